"""One exact Metropolis update of every row of theta, in time linear in the edges.

Non-edges couple all rows, so accepting them all at once would not be a valid kernel. But proposing
them all at once is, if no proposal looks at another row's current value. So each row takes a few
Hamiltonian steps under a *guide*: a cheap likeness of its likelihood at the starting fit. Then one
pass in node order accepts or rejects where it ended, by the ratio of the true likelihood to the
guide, with the other rows as they stand. The guide affects how often rows move, and nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array, short_sum
from mmsbkit.mcmc import coordinates
from mmsbkit.mcmc.acceptance import likelihood_changes
from mmsbkit.mcmc.coordinates import Chart
from mmsbkit.mcmc.target import Target
from mmsbkit.model.likelihood import likelihood_field
from mmsbkit.model.pairs import FLOOR, absence_slope
from mmsbkit.refinement.edges import shares

_TRANSITIONS, _LEAPFROG_STEPS = 3, 4


class Guide(NamedTuple):
    """For each row, the log likelihood sum over k of counts log(theta + offsets) + tilt theta.

    At the starting fit it has the true gradient, and about the true curvature and skew. Every
    field has shape (n, K).
    """

    counts: Array
    offsets: Array
    tilt: Array


def make_guide(target: Target, theta: Array, values: Array) -> tuple[Guide, Array]:
    """The guide, and how many pure neighbours would tell as much about each row."""
    adjacency, rates, weights = target.adjacency, target.rates(values), target.weights[:, None]

    def term(theta_i: Array, y_j: Array) -> tuple[Array, ...]:
        p, u = shares(theta_i, y_j)
        return u, u**2, (u - 1) ** 2 * absence_slope(jnp.minimum(p, 0.95), target.order)

    first, second, curvature = adjacency.edge_sums(term, theta, theta @ rates)
    offsets = jnp.maximum(first / (second + FLOOR) - theta, 1e-6)
    counts = curvature / (1 - theta + 1e-3) * (theta + offsets) ** 2
    x = weights * theta
    gradient = weights * likelihood_field(x @ rates, x, adjacency, target.order) @ rates
    information = jnp.sum(curvature * (theta + 0.5 / jnp.sqrt(curvature + 1)), axis=1)
    information /= max(len(rates) - 1, 1)
    return Guide(counts, offsets, gradient - counts / (theta + offsets)), information


def step(
    key: Array,
    x: Array,
    rates: Array,
    alpha: Array,
    step_sizes: Array,
    target: Target,
    guide: Guide,
    chart: Chart,
) -> tuple[Array, Array, Array]:
    """The new x, and for each row the chance of acceptance under the guide and in the end."""
    propose_key, accept_key = jax.random.split(key)

    def guided(x: Array) -> Array:
        theta = jnp.exp(coordinates.log_theta(x, chart))
        likelihood = guide.counts * jnp.log(theta + guide.offsets) + guide.tilt * theta
        return short_sum(likelihood)[:, 0]

    proposal, guide_chances = _wander(
        propose_key, x, step_sizes, lambda x: guided(x) + coordinates.log_prior(x, chart, alpha)
    )
    weights = target.weights[:, None]
    old, new = (weights * jnp.exp(coordinates.log_theta(z, chart)) for z in (x, proposal))
    expected = guided(proposal) - guided(x)
    needed = expected - jax.random.exponential(accept_key, expected.shape, x.dtype)
    changes = likelihood_changes(target, old, new, rates, needed)
    chances = jnp.exp(jnp.minimum(changes - expected, 0))
    return jnp.where((changes > needed)[:, None], proposal, x), guide_chances, chances


def _wander(
    key: Array, x: Array, step_sizes: Array, log_density: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """A few Hamiltonian transitions of independent rows. Together they are still reversible."""
    momentum_key, size_key, accept_key = jax.random.split(key, 3)
    shape, gradient = (_TRANSITIONS, len(x), 1), jax.grad(lambda x: log_density(x).sum())
    momenta = jax.random.normal(momentum_key, (_TRANSITIONS, *x.shape), x.dtype)
    sizes = step_sizes[:, None] * jax.random.uniform(size_key, shape, x.dtype, 0.6, 1.4)
    bars = -jax.random.exponential(accept_key, shape, x.dtype)

    def transition(
        state: tuple[Array, Array], draw: tuple[Array, ...]
    ) -> tuple[tuple[Array, Array], Array]:
        (x, value), (momentum, size, bar) = state, draw

        def leapfrog(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = state[0] + size / 2 * state[1]
            momentum = state[1] + size * gradient(middle)
            return middle + size / 2 * momentum, momentum

        proposal, final = lax.fori_loop(0, _LEAPFROG_STEPS, leapfrog, (x, momentum))
        proposed = log_density(proposal)[:, None]
        gain = proposed - value + short_sum(momentum**2 - final**2) / 2
        gain = jnp.where(jnp.isfinite(gain), gain, -jnp.inf)
        state = jnp.where(gain > bar, proposal, x), jnp.where(gain > bar, proposed, value)
        return state, jnp.exp(jnp.minimum(gain[:, 0], 0))

    (x, _), chances = lax.scan(transition, (x, log_density(x)[:, None]), (momenta, sizes, bars))
    return x, chances.mean(axis=0)
