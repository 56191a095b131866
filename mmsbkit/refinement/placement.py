"""Placing the simplex: the part of B that the likelihood cannot see.

For any M with rows that sum to 1, (theta M, M^-1 B M^-T) gives the same P. So the likelihood is
flat along M, and maximising the posterior shrinks the simplex until B is diagonal. Only the prior
tells M: the nodes must fill the simplex up to its faces, as Dirichlet draws do.

We maximise a marginal likelihood of M. On the line from corner k through a node, a Dirichlet has
theta_k ~ Beta(alpha_k, alpha0 - alpha_k), whatever the line. The node's likelihood along it is
integrated against that prior by quadrature, and the logs are added over nodes and lines.
"""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from mmsbkit.linalg import Array, dot, kernel, namespace
from mmsbkit.refinement.edges import Edge, scaled, sum_over_edges
from mmsbkit.refinement.placement_loss import UNIT, Lines, loss, to_transform
from mmsbkit.refinement.state import Side, State, by_side, views

_LINES = 9000
_REACH = 0.3
"""The farthest that a face moves inwards in one round."""


@kernel("order")
def line_sums(
    adjacency: Any, state: State, samples: tuple[Array, ...], *, order: int | None
) -> list[tuple[Array, ...]]:
    """What `summarise` takes, for each side's sample of nodes, in one pass over the edges."""
    xp = namespace(adjacency)

    def term(edge: Edge, _: Array) -> tuple[Array, ...]:
        gain, loss = xp.maximum(edge.lift, 0), xp.maximum(-edge.lift, 0)
        moments = (scaled(part, edge.information) for part in (gain, loss, gain**2, loss**2))
        return scaled(edge.u, edge.events), *moments

    sums = []
    for at, view in enumerate(views(adjacency, state)):
        view = view._replace(edges=view.edges.only(samples[min(at, len(state.sides) - 1)]))
        sums.append(sum_over_edges(view, state.dispersion, order, term))
    each = zip(state.sides, by_side(state, sums), samples)
    return [tuple(part[rows] for part in (side.theta, *own[:6])) for side, own, rows in each]


def summarise(theta: np.ndarray, *sums: np.ndarray) -> Lines:
    """The likelihood of each node along its lines."""
    field, pull, *moments = sums
    first, second = np.stack(moments[:2]) + 1e-6, np.stack(moments[2:]) + 1e-9
    slope, rest = pull - field - dot(theta, pull - field), 1 - theta + 1e-6
    signs = np.array([1, -1], theta.dtype)[:, None, None]
    return Lines(theta, slope / rest, first**2 / second, signs * second / first / rest)


def sample_nodes(rng: np.random.Generator, free: np.ndarray, k: int) -> np.ndarray:
    """Nodes to measure. Their number depends on n and K alone, so that one compilation serves."""
    return np.resize(rng.permutation(np.flatnonzero(free)), min(len(free), max(_LINES // k, 600)))


def best_placement(
    lines: Lines, rates: np.ndarray, alpha0: float, diagonal: bool, both: bool
) -> tuple[np.ndarray, float]:
    """The best M, and the log marginal likelihood per node that it gains over the identity.

    M acts on the rows of `rates`, or on `both` rows and columns if roles are shared. They have a
    first axis of layers.
    """
    k = rates.shape[1]
    # A face may move outwards by what would zero B's entry, plus the gap to the nearest nodes.
    # Beyond that lie negative probabilities, where the summaries in `lines` mean nothing.
    gaps = np.quantile(np.asarray(lines.theta), 0.25, axis=0)
    rooms = [np.mean([_room(part) for part in (own, own.T)[: 1 + both]], axis=0) for own in rates]
    room = np.min(rooms, axis=0) / (1 + both)
    outwards = np.minimum(room + gaps, _REACH)
    start = np.concatenate([[np.log(alpha0)], np.zeros(k * k)])

    first: list[float] = []

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(x, lines, rates, diagonal, both)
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


def _room(rates: np.ndarray) -> np.ndarray:
    """[a, b]: how much of row b can be taken from row a, judged where row b is largest."""
    return rates[:, rates.argmax(axis=1)] / (rates.max(axis=1) + 1e-30)


@kernel()
def apply_placement(side: Side, transform: Array) -> Side:
    """Carry a side into the new simplex. Nodes that would fall outside stop short of the face."""
    xp = namespace(side)
    margin = 0.3 * xp.minimum(side.theta, 1 / side.concentration)
    theta = xp.maximum(side.theta @ transform, margin)
    history = None if side.history is None else xp.maximum(side.history @ transform, 0)
    return side._replace(theta=theta / theta.sum(axis=1, keepdims=True), history=history)
