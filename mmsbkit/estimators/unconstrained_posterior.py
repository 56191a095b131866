"""The posterior as an unconstrained log density, for BlackJAX and other samplers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from scipy.linalg import helmert
from scipy.special import logit

from mmsbkit._checks import Seed
from mmsbkit.estimators.inputs import bernoulli_graph
from mmsbkit.estimators.posterior import make_target
from mmsbkit.linalg import full_precision
from mmsbkit.mcmc.target import Target, alpha_log_density
from mmsbkit.model import Params
from mmsbkit.model.params import from_rates
from mmsbkit.result.fit import Fit

Position = dict[str, Array]


class UnconstrainedPosterior(NamedTuple):
    """What a gradient-based sampler needs."""

    log_density: Callable[[Position], Array]
    """Up to a constant, Jacobians included. It is a pytree that holds the graph: pass it to your
    jitted function as an argument, since a large graph compiles slowly as a captured constant."""
    position: Position
    """A finite start: "theta", (n, K - 1) isometric log ratios; "rates", logits of the free entries
    of rho B; and, if alpha is sampled, "log_alpha"."""
    to_params: Callable[[Position], Params]
    """Maps one position back. Use `jax.vmap` for many."""


def unconstrained_posterior(
    graph: Any, fit: Fit, *, structure: str = "auto", alpha: Any = None, seed: Seed = 0
) -> UnconstrainedPosterior:
    """The posterior of `sample_posterior`, with its options, in unconstrained coordinates.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(600, 3, rho=0.5)
    >>> log_density, position, to_params = unconstrained_posterior(graph, mk.geonmf(graph, 3))
    >>> bool(jnp.isfinite(log_density(position))), to_params(position).theta.shape
    (True, (600, 3))
    """
    target, theta, values = make_target(bernoulli_graph(graph), fit, structure, alpha, seed)
    position = {
        "theta": np.log(theta) @ helmert(theta.shape[1]).T,
        "rates": logit(values / float(target.ceiling)),
    }
    if target.infer_alpha:
        position["log_alpha"] = np.log(target.alpha)
    to_params = _to_params if np.all(target.weights == 1) else _to_weighted_params
    return UnconstrainedPosterior(
        Partial(_log_density, target),
        {name: jnp.asarray(value, theta.dtype) for name, value in position.items()},
        Partial(to_params, target),
    )


def _constrain(target: Target, position: Position) -> tuple[Array, Array]:
    """log theta, and the free entries of rho B."""
    basis = helmert(len(target.alpha)).astype(position["theta"].dtype)
    log_theta = jax.nn.log_softmax(position["theta"] @ basis)
    return log_theta, target.ceiling * jax.nn.sigmoid(position["rates"])


@jax.jit
@full_precision
def _log_density(target: Target, position: Position) -> Array:
    log_theta, values = _constrain(target, position)
    log_alpha = position["log_alpha"] if target.infer_alpha else jnp.log(target.alpha)
    logits = position["rates"]
    return (
        target.log_likelihood(jnp.exp(log_theta), values)
        + alpha_log_density(log_alpha, len(log_theta), log_theta.sum(axis=0))
        + jnp.sum(jax.nn.log_sigmoid(logits) + jax.nn.log_sigmoid(-logits))
    )


@full_precision
def _to_params(target: Target, position: Position) -> Params:
    log_theta, values = _constrain(target, position)
    return from_rates(jnp.exp(log_theta), target.rates(values))


def _to_weighted_params(target: Target, position: Position) -> Params:
    return _to_params(target, position)._replace(degree_weights=target.weights)
