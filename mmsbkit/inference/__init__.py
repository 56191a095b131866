"""Likelihood-based inference: refinement, variational inference and MCMC."""

from mmsbkit.inference.handoff import unconstrained_posterior
from mmsbkit.inference.refinement import refine
from mmsbkit.inference.sampling import sample_posterior
from mmsbkit.inference.stochastic import svi
from mmsbkit.inference.variational_posterior import variational_draws

__all__ = ["refine", "sample_posterior", "svi", "unconstrained_posterior", "variational_draws"]
