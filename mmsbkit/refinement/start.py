"""From any estimate to the state that refinement starts in, and back to parameters."""

from typing import Any

import numpy as np

from mmsbkit.linalg import (
    Adjacency,
    Array,
    TwoWay,
    best_assignment,
    directions,
    folded,
    kernel,
    like,
    namespace,
    to_host,
)
from mmsbkit.model.exposure import exposed_totals
from mmsbkit.model.params import AnyParams, from_rates, general, interior, targets
from mmsbkit.refinement.state import MAX_RATE, Side, State
from mmsbkit.spectral.spread import spread_memberships

_CLEARLY_FULL = 0.25
"""A spectral B is blurred by about this much. With larger entries it is not taken for diagonal."""


def matching_of(rates: np.ndarray, limit: float, two_way: bool, forced: bool) -> np.ndarray | None:
    """The pattern of a B in which each community links to just one, if `rates` is within `limit`.

    Entries are measured against the matched ones of their row and their column.
    """
    if forced or rates.shape[0] != rates.shape[1]:
        return np.eye(len(rates)) if forced else None
    pattern = np.eye(len(rates))[best_assignment(rates) if two_way else slice(None)]
    matched = np.maximum(rates, 1e-12 * rates.max() + 1e-30) * pattern
    scales = np.sqrt(np.outer(matched.sum(axis=1), matched.sum(axis=0)))
    return pattern if (rates * (1 - pattern) / scales).max() < limit else None


def init(
    adjacency: Any,
    start: AnyParams,
    uninformed: list[np.ndarray],
    *,
    weighted: bool,
    dispersion: float | None,
    alphas: list[np.ndarray | None],
    structure: str,
    poisson: bool = False,
) -> State:
    """Move a start inside the simplex, and scale its rates to the number of edges.

    `uninformed` and `alphas` have an entry for each side. Counts need a first `dispersion`.
    """
    start, two_way = general(start), isinstance(adjacency, TwoWay)
    degrees = [np.asarray(edges.degrees, dtype=float) for edges in directions(adjacency)]
    if start.target_theta is None:
        sides = [_side(folded(adjacency), start.theta, uninformed[0], sum(degrees), alphas[0])]
    else:
        thetas = start.theta, start.target_theta
        sides = [_side(None, *parts) for parts in zip(thetas, uninformed, degrees, alphas)]

    rates = np.asarray(start.B, dtype=float)
    limit = 0 if structure == "pure" else _CLEARLY_FULL  # Pure nodes' rates are not blurred.
    matching = matching_of(rates, limit, two_way, structure == "diagonal")
    # Every community needs some rate. A full B gets it on the diagonal, or in every entry.
    least = np.eye(len(rates)) if matching is None and not two_way else matching
    rates = np.maximum(rates, (0.01 * rates.max() + 1e-9) * (0.1 if least is None else least))
    rates = rates if matching is None else rates * matching
    coverages = [_coverage(edges) for edges in directions(adjacency)]
    weights = None
    if weighted:
        weights = tuple(
            (d + 1) / (d.mean() * c / np.mean(c) + 1) for d, c in zip(degrees, coverages)
        )
    totals = [
        sides[end].theta.sum(axis=0, dtype=float)
        if weights is None
        else weights[end] @ sides[end].theta
        for end in (0, -1)
    ]
    rates *= degrees[0].sum() / (totals[0] @ rates @ totals[1]) / np.mean(coverages[0])
    state = State(
        tuple(sides),
        rates,
        matching,
        weights,
        _array(dispersion),
        _array(np.inf if poisson else None),
    )
    return like(
        adjacency, state._replace(rates=np.minimum(rates, MAX_RATE)) if state.bernoulli else state
    )


@kernel()
def _mean_exposures(edges: Adjacency) -> Array:
    ones = namespace(edges).ones((edges.n_columns, 1), edges.degrees.dtype)
    return exposed_totals(ones, edges)[:, 0] / edges.n_columns


def _coverage(edges: Adjacency) -> Any:
    return 1.0 if edges.exposure is None else np.asarray(_mean_exposures(edges), float)


def _side(
    linked: Any, theta: Any, uninformed: np.ndarray, degrees: Any, alpha: np.ndarray | None
) -> Side:
    """`linked` is the graph among this side's nodes, if there is one."""
    theta, k = np.asarray(theta), np.shape(theta)[1]
    # A start that is silent on all nodes is no reason to hold any of them still.
    silent = linked is None or k == 1 or uninformed[degrees > 0].all()
    uninformed = (uninformed & (not silent)) | (degrees == 0)
    if degrees[uninformed].any():
        theta, uninformed = to_host(spread_memberships(linked, like(linked, theta), ~uninformed))
    return Side(
        theta=interior(theta, degrees),
        concentration=np.broadcast_to(1 + degrees[:, None] / 3, theta.shape),
        alpha=np.full(k, 1 / k) if alpha is None else alpha,
        free=~uninformed,
        last_move=np.zeros_like(theta),
        pace=np.ones((len(theta), 1)),
    )


def resume(adjacency: Any, params: AnyParams, alphas: list[np.ndarray], poisson: bool) -> State:
    """The state of refined parameters, exactly as they stand. It can be measured, not stepped."""
    full, ends = general(params), len(directions(adjacency))
    thetas = [theta for theta in (full.theta, full.target_theta) if theta is not None]
    sides = tuple(
        Side(np.maximum(theta, 1e-9), None, np.asarray(alpha), None, None, None)
        for theta, alpha in zip(thetas, alphas)
    )
    weights = (
        None if full.degree_weights is None else (full.degree_weights, targets(full)[1])[:ends]
    )
    rates, dispersion = full.rho / full.unit * full.B, _array(full.dispersion)
    return like(
        adjacency,
        State(sides, rates, None, weights, dispersion, _array(np.inf if poisson else None)),
    )


def _array(value: Any) -> np.ndarray | None:
    return None if value is None else np.array(value)


def to_params(state: State, two_way: bool, unit: float) -> AnyParams:
    """The parameters that a state stands for, on the host and in the graph's own units."""
    state = to_host(state)
    weights: Any = state.weights or (None,)
    params = from_rates(np.ascontiguousarray(state.sides[0].theta), state.rates, weights[0])
    if not two_way and state.dispersion is None:
        return params
    return general(params)._replace(
        rho=float(params.rho) * unit,
        target_theta=np.ascontiguousarray(state.sides[1].theta) if len(state.sides) > 1 else None,
        target_weights=weights[-1] if two_way else None,
        dispersion=state.dispersion,
        unit=unit,
    )
