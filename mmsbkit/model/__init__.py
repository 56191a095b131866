"""The model: its parameters, simulator, likelihood and conditions for identifiability."""

from mmsbkit.model.identifiability import check_identifiability
from mmsbkit.model.likelihood import log_likelihood, log_likelihood_error_bound, log_prior
from mmsbkit.model.params import Params, edge_probabilities
from mmsbkit.model.simulator import simulate

__all__ = [
    "Params",
    "check_identifiability",
    "edge_probabilities",
    "log_likelihood",
    "log_likelihood_error_bound",
    "log_prior",
    "simulate",
]
