"""Placing the simplex: the part of B that the likelihood cannot see.

For any M with rows that sum to 1, (theta M, M^-1 B M^-T) gives the same P. So the likelihood is
flat along M, and maximising the posterior shrinks the simplex until B is diagonal. Only the prior
tells M: the nodes must fill the simplex up to its faces, as Dirichlet draws do.

We maximise a marginal likelihood of M. On the line from corner k through a node, a Dirichlet has
theta_k ~ Beta(alpha_k, alpha0 - alpha_k), whatever the line. The node's likelihood along it is
integrated against that prior by quadrature, and the logs are added over nodes and lines.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

from mmsbkit.linalg import Adjacency, dot, edge_sums, full_precision
from mmsbkit.model.pairs import absence_slope
from mmsbkit.refinement.cavity import MAX_RATE, State, absence_field, shares

_BIN_EDGES = np.sin(np.linspace(0, np.pi / 4, 21)[1:]) ** 2
"""Upper edges of the quadrature's bins on [0, 1/2]: finest at the face, where the prior spikes."""
_LINES = 9000
_UNIT = 0.1
"""Entries of M are optimised in this unit, which puts them on the scale of log alpha0."""
_REACH = 0.3
"""The farthest that a face moves inwards in one round."""


class Lines(NamedTuple):
    """For a sample of nodes, the log likelihood of moving theta_k by t along its line.

    That is slope * t + sum over the two kinds of count * (log(1 + rate t) - rate t). The kinds are
    the edges that pull towards corner k and those that pull away. Unlike a parabola, this keeps the
    skew of small counts. Each field has shape (nodes, K), behind an axis of kinds for the last two.
    """

    theta: Array
    slope: Array
    counts: Array
    rates: Array


@partial(jax.jit, static_argnames="order")
@full_precision
def measure_lines(adjacency: Adjacency, state: State, sample: Array, *, order: int | None) -> Lines:
    """Summarise the likelihood of the nodes in `sample`, in one pass over the edges."""

    def term(theta_i: Array, y_j: Array) -> tuple[Array, ...]:
        p, u = shares(theta_i, y_j)
        slope, gain, loss = absence_slope(p, order), jnp.maximum(u - 1, 0), jnp.maximum(1 - u, 0)
        return u - 1, *(part * slope for part in (y_j, gain, loss, gain**2, loss**2))

    pull, on_edges, *moments = edge_sums(adjacency, term, state.theta, state.theta @ state.rates)
    field = absence_field(state, adjacency.degrees, on_edges, order)[sample]
    theta, sums = state.theta[sample], jnp.stack([moment[sample] for moment in moments])
    first, second, rest = sums[:2] + 1e-6, sums[2:] + 1e-9, 1 - theta + 1e-6
    slope = pull[sample] - field + dot(theta, field)
    signs = jnp.array([1, -1])[:, None, None]
    return Lines(theta, slope / rest, first**2 / second, signs * second / first / rest)


def sample_nodes(rng: np.random.Generator, free: np.ndarray, k: int) -> np.ndarray:
    """Nodes to measure. Their number depends on n and K alone, so that one compilation serves."""
    return np.resize(rng.permutation(np.flatnonzero(free)), min(len(free), max(_LINES // k, 600)))


def best_placement(
    lines: Lines, rates: np.ndarray, alpha0: float, diagonal: bool
) -> tuple[np.ndarray, float]:
    """The best M, and the log marginal likelihood per node that it gains over the identity."""
    k = len(rates)
    # A face may move outwards by what would zero B's entry, plus the gap to the nearest nodes.
    # Beyond that lie negative probabilities, where the summaries in `lines` mean nothing.
    gaps = np.quantile(np.asarray(lines.theta), 0.25, axis=0)
    diagonals = np.add.outer(np.diag(rates), np.diag(rates))
    outwards = np.minimum(rates / (diagonals + 1e-30) + gaps, _REACH)
    start = np.concatenate([[np.log(alpha0)], np.zeros(k * k)])

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = _loss(x.astype(lines.theta.dtype), lines, rates, diagonal)
        return float(value), np.asarray(gradient, dtype=float)

    def solve(start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, float]:
        bounds = [(-5, 5), *zip(lower.ravel() / _UNIT, upper.ravel() / _UNIT)]
        options = {"maxfun": 40, "ftol": 1e-5}
        result = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return result.x, result.fun

    start, before = solve(start, 0 * outwards, 0 * outwards)
    best, after = solve(start, np.full((k, k), -min(_REACH, 1 / k)), outwards)
    return np.asarray(_transform(best[1:].reshape(k, k))), before - after


@jax.jit
@full_precision
def apply_placement(state: State, transform: Array, diagonal: Array) -> State:
    """Carry a state into the new simplex. Nodes that would fall outside stop short of the face."""
    margin = 0.3 * jnp.minimum(state.theta, 1 / state.concentration)
    theta = jnp.maximum(state.theta @ transform, margin)
    theta /= theta.sum(axis=1, keepdims=True)
    rates = jnp.maximum(_moved_rates(state.rates, transform), 0)
    rates = jnp.where(diagonal, jnp.diag(jnp.diag(rates)), (rates + rates.T) / 2)
    if state.weights is None:
        rates = jnp.minimum(rates, MAX_RATE)
    return state._replace(theta=theta, rates=rates)


def _transform(shifts: Array | np.ndarray) -> Array:
    return jnp.eye(len(shifts)) + _UNIT * (shifts - jnp.diag(shifts.sum(axis=1)))


def _moved_rates(rates: Array, transform: Array) -> Array:
    inverse = jnp.linalg.inv(transform)
    return inverse @ rates @ inverse.T


@jax.jit
@jax.value_and_grad
@full_precision
def _loss(x: Array, lines: Lines, rates: Array, diagonal: Array) -> Array:
    """Minus the log marginal likelihood per node, plus a penalty that keeps B allowed."""
    theta, k = lines.theta, len(rates)
    alpha0, transform = jnp.exp(x[0]), _transform(x[1:].reshape(k, k))
    others = 1 - jnp.eye(k)
    # Along line k the new coordinate runs from `foot`, on the old face, to M_kk, at the old corner.
    foot = theta @ (transform * others) / jnp.maximum(theta @ others, 1e-9)
    span = jnp.maximum(jnp.diag(transform) - foot, 0.05)

    mean = jnp.clip(theta.mean(axis=0) @ transform, 1e-3, 1 - 1e-3)[:, None]
    log_masses, points = _beta_quadrature(alpha0 * mean, alpha0 * (1 - mean))
    t = (points - foot[..., None]) / span[..., None] - theta[..., None]
    curves = lines.counts[..., None] * _log1p_less_linear(lines.rates[..., None] * t)
    evidence = jax.nn.logsumexp(log_masses + lines.slope[..., None] * t + curves.sum(0), axis=-1)

    moved = _moved_rates(rates / rates.max(), transform)
    forbidden = jnp.where(diagonal, moved * others, jnp.minimum(moved, 0))
    return 1e3 * jnp.sum(forbidden**2) - evidence.mean(axis=0).sum()


def _beta_quadrature(a: Array, b: Array) -> tuple[Array, Array]:
    """Log masses and centres of bins under Beta(a, b), exact in the singular factor at each end."""

    def half(a: Array, b: Array) -> tuple[Array, Array]:
        def log_integrals(power: Array) -> Array:
            rises = jnp.log(-jnp.expm1(-power * np.diff(np.log(_BIN_EDGES))))
            return power * np.log(_BIN_EDGES) + jnp.pad(rises, ((0, 0), (1, 0))) - jnp.log(power)

        centres = jnp.exp(log_integrals(a + 1) - log_integrals(a))
        return log_integrals(a) + (b - 1) * jnp.log1p(-centres), centres

    (low, low_centres), (high, high_centres) = half(a, b), half(b, a)
    return jax.nn.log_softmax(jnp.hstack([low, high])), jnp.hstack([low_centres, 1 - high_centres])


def _log1p_less_linear(x: Array) -> Array:
    """log(1 + x) - x, continued as a parabola below -0.9 so that it is finite everywhere."""
    safe = jnp.maximum(x, -0.9)
    beyond = 10 * (x - safe)
    return jnp.log1p(safe) + beyond - beyond**2 / 2 - x
