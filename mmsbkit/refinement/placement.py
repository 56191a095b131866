"""Placing the simplex: the part of B that the likelihood cannot see.

For any M with rows that sum to 1, (theta M, M^-1 B M^-T) gives the same P. So the likelihood is
flat along M, and maximising the posterior shrinks the simplex until B is diagonal. Only the prior
tells M: the nodes must fill the simplex up to its faces, as Dirichlet draws do.

We maximise a marginal likelihood of M. On the line from corner k through a node, a Dirichlet has
theta_k ~ Beta(alpha_k, alpha0 - alpha_k), whatever the line. The node's likelihood along it is
integrated against that prior by quadrature, and the logs are added over nodes and lines.
"""

import numpy as np
from scipy.optimize import minimize

from mmsbkit.linalg import Adjacency, Array, dot, kernel, namespace
from mmsbkit.model.pairs import absence_slope
from mmsbkit.refinement.cavity import MAX_RATE, State, absence_field, shares
from mmsbkit.refinement.placement_loss import UNIT, Lines, loss, moved_rates, to_transform

_LINES = 9000
_REACH = 0.3
"""The farthest that a face moves inwards in one round."""


@kernel("order")
def measure_lines(adjacency: Adjacency, state: State, sample: Array, *, order: int | None) -> Lines:
    """Summarise the likelihood of the nodes in `sample`, in one pass over the edges."""

    xp = namespace(adjacency)

    def term(theta_i: Array, y_j: Array) -> tuple[Array, ...]:
        p, u = shares(theta_i, y_j)
        slope, gain, loss = absence_slope(p, order), xp.maximum(u - 1, 0), xp.maximum(1 - u, 0)
        return u - 1, *(part * slope for part in (y_j, gain, loss, gain**2, loss**2))

    pull, on_edges, *moments = adjacency.edge_sums(term, state.theta, state.theta @ state.rates)
    field = absence_field(state, adjacency.degrees, on_edges, order)[sample]
    theta, sums = state.theta[sample], xp.stack([moment[sample] for moment in moments])
    first, second, rest = sums[:2] + 1e-6, sums[2:] + 1e-9, 1 - theta + 1e-6
    slope = pull[sample] - field + dot(theta, field)
    signs = xp.array([1, -1], theta.dtype)[:, None, None]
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

    first: list[float] = []

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(x, lines, rates, diagonal)
        first[:] = first or [value]
        return value - first[0], gradient  # Near zero, so that `ftol` is absolute.

    def solve(start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, float]:
        bounds = [(-5, 5), *zip(lower.ravel() / UNIT, upper.ravel() / UNIT)]
        # A gain counts from K^2 nats in all, so a step that adds a hundredth of that is the last.
        options = {"maxfun": 40, "ftol": 0.01 * k * k / len(lines.theta)}
        result = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return result.x, result.fun

    start, before = solve(start, 0 * outwards, 0 * outwards)
    best, after = solve(start, np.full((k, k), -min(_REACH, 1 / k)), outwards)
    return to_transform(best[1:].reshape(k, k)), before - after


@kernel()
def apply_placement(state: State, transform: Array, diagonal: Array) -> State:
    """Carry a state into the new simplex. Nodes that would fall outside stop short of the face."""
    xp = namespace(state)
    margin = 0.3 * xp.minimum(state.theta, 1 / state.concentration)
    theta = xp.maximum(state.theta @ transform, margin)
    theta /= theta.sum(axis=1, keepdims=True)
    rates = xp.maximum(moved_rates(state.rates, transform), 0)
    rates = xp.where(diagonal, xp.diag(xp.diag(rates)), (rates + rates.T) / 2)
    if state.weights is None:
        rates = xp.minimum(rates, MAX_RATE)
    return state._replace(theta=theta, rates=rates)
