"""Parameters that a refined fit leaves plausible.

A fit holds posterior means, which vary less than the memberships and weights behind the graph.
Graphs drawn from the means have too few triangles and too even degrees. So each simulation draws
every node's memberships and weights afresh, from an approximation to their posterior.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mmsbkit.checking.weights import likelihood, weight_draws
from mmsbkit.linalg import Array, directions, dot, kernel, namespace, to_host
from mmsbkit.model.params import GeneralParams
from mmsbkit.model.simulator import draw_dirichlet
from mmsbkit.refinement.edges import Edge, scaled, sum_over_edges
from mmsbkit.refinement.schedule import series_order
from mmsbkit.refinement.shared import coverage, expected_total
from mmsbkit.refinement.state import State, by_side, views

_SPREAD_ERROR, _DENSITY_ERROR, _DISPERSION_ERROR = 0.3, 0.003, 0.04
"""The relative errors allowed for in the posterior variances, in rho and in the dispersion. They do
not shrink as a graph grows, so without them a large graph would test the approximation."""
_DENSITY_BIAS = 0.02
"""The posterior of rho is centred on the number of edges, and a fit misses that by less than this
and a standard error. A larger difference is left for the check to find."""


def plausible_params(
    rng: np.random.Generator,
    adjacency: Any,
    state: State,
    params: GeneralParams,
    kept: tuple[np.ndarray, np.ndarray],
    mutual: float = 0.0,
) -> Iterator[GeneralParams]:
    """Endless draws for the `kept` rows and columns. `state` stands for `params`.

    If what a node sends and receives has a correlation of `mutual`, so do its weights' errors.
    """
    sums = to_host(_evidence(adjacency, state, order=series_order(state)))
    view = views(adjacency, state)[0]
    total = float(view.edges.degrees.sum())
    slack = _DENSITY_BIAS + (2 / len(sums) / total) ** 0.5
    rho = params.rho * np.clip(total / float(expected_total(view)), 1 - slack, 1 + slack)
    state = to_host(state)
    sides = [
        (side.theta[rows].astype(float), _variance_share(side.theta, side.alpha, own[0])[rows])
        for side, own, rows in zip(state.sides, by_side(state, sums), kept)
    ]
    ends = range(len(sums) if state.weights is not None else 0)
    found = [likelihood(rng, state, end, sums[end][1:], kept[end]) for end in ends]
    # A node that sends much tends to receive much, so its two weights have one joint prior.
    groups = [found] if found and directions(adjacency)[0].square else [[own] for own in found]
    streams = [weight_draws(rng, group) for group in groups]
    while True:
        spread, density, scatter = rng.lognormal(
            0, [_SPREAD_ERROR, _DENSITY_ERROR, _DISPERSION_ERROR]
        )
        thetas = [_draw_memberships(rng, theta, share * spread) for theta, share in sides]
        drawn = [weights for stream in streams for weights in next(stream)]
        for end, own in enumerate(found):  # What a node's edges pin down is its expected degree.
            drawn[end] *= (sides[-end][0] @ own.typical) / (thetas[-end] @ own.typical)
        if mutual and state.weights is not None:
            tied = drawn[0] * (state.weights[1] / state.weights[0])[kept[0]]
            drawn[1] = np.where(rng.random(len(tied)) < mutual, tied, drawn[1])
        yield params._replace(
            theta=thetas[0],
            target_theta=thetas[1] if len(thetas) > 1 else None,
            degree_weights=drawn[0] if drawn else None,
            target_weights=drawn[1] if len(drawn) > 1 else None,
            rho=rho * density,
            dispersion=None if params.dispersion is None else max(params.dispersion * scatter, 1),
        )


@kernel("order")
def _evidence(adjacency: Any, state: State, *, order: int | None) -> list[tuple[Array, ...]]:
    """For each direction's rows: the curvature in theta, events, their information, exposure."""
    xp = namespace(adjacency)

    def term(edge: Edge, _: Array) -> tuple[Array, ...]:
        curvature = scaled(edge.lift**2, edge.information)
        return scaled(edge.u, edge.events), curvature, xp.ones_like(edge.p) * edge.information

    found = []
    for view in views(adjacency, state):
        _, pull, curvature, information, *_ = sum_over_edges(view, state.dispersion, order, term)
        events = dot(view.own.theta, pull)[:, 0]
        exposure = xp.ones_like(events) * (1 if state.weights is None else coverage(view))
        found.append((curvature, events, information[:, 0], exposure))
    return found


def _variance_share(theta: np.ndarray, alpha: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """(n, 1) each row's posterior variance, over the most that its mean allows."""
    most = theta * (1 - theta) + 1e-12
    concentration = alpha / theta + curvature * theta / (1 - theta + 1e-5)
    return (most / (concentration + 1)).sum(axis=1, keepdims=True) / most.sum(axis=1, keepdims=True)


def _draw_memberships(rng: np.random.Generator, theta: np.ndarray, share: np.ndarray) -> np.ndarray:
    return draw_dirichlet(rng, theta * (1 / share.clip(1e-9, 0.99) - 1), len(theta))
