"""The schedule of refinement: steps on the nodes, alternating with placing the simplex."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmsbkit.linalg import Adjacency, like, to_host
from mmsbkit.model.pairs import POISSON, cheapest_order
from mmsbkit.model.params import Params, interior
from mmsbkit.refinement import cavity, placement
from mmsbkit.spectral.spread import spread_memberships

_ROUNDS = 6
_CLEARLY_FULL = 0.25
"""A start whose B has a larger off-diagonal correlation is not forced through a diagonal B."""
_NEGLIGIBLE = 0.02
_MATERIAL = 0.25
"""The least move of a face, in posterior standard deviations, that makes B leave the diagonal."""


class Stage(NamedTuple):
    """Refinement between two steps."""

    state: cavity.State
    free: cavity.Free
    diagonal: bool
    info: cavity.Info = cavity.Info(np.inf, np.inf, np.nan)
    converged: bool = False


def init(
    adjacency: Adjacency,
    degrees: np.ndarray,
    start: Params,
    uninformed: np.ndarray,
    *,
    weighted: bool,
    alpha: np.ndarray | None,
    structure: str,
) -> Stage:
    """Move a start inside the simplex, and scale its rates to the number of edges."""
    theta, k = np.asarray(start.theta), len(start.B)
    # A start that is silent on all nodes is no reason to hold any of them still.
    uninformed = (uninformed & ~uninformed[degrees > 0].all()) | (degrees == 0)
    if degrees[uninformed].any():
        theta, uninformed = to_host(
            spread_memberships(adjacency, like(adjacency, theta), ~uninformed)
        )
    diagonal = structure == "diagonal" or _off_diagonal(start.B) < _CLEARLY_FULL

    theta = interior(theta, degrees)
    weights = (degrees + 1) / (degrees + 1).mean() if weighted else None
    totals = theta.sum(axis=0, dtype=float) if weights is None else weights @ theta
    rates = np.maximum(start.B, np.eye(k) * (0.01 * np.max(start.B) + 1e-9))
    rates = np.diag(np.diag(rates)) if diagonal else rates
    rates *= degrees.sum() / (totals @ rates @ totals)
    parts = (
        theta,
        np.broadcast_to(1 + degrees[:, None] / 3, theta.shape),
        rates if weighted else np.minimum(rates, cavity.MAX_RATE),
        np.full(k, 1 / k) if alpha is None else alpha,
        weights,
        np.zeros_like(theta),
        np.ones((len(theta), 1)),
    )
    state = cavity.State(*like(adjacency, parts))
    return Stage(
        state, cavity.Free(like(adjacency, ~uninformed), alpha is None, diagonal), diagonal
    )


def steps(
    adjacency: Adjacency, stage: Stage, rng: np.random.Generator, *, structure: str, tol: float
) -> Iterator[Stage]:
    """The stage after each step, until one has converged."""
    k = len(stage.state.rates)
    sample = placement.sample_nodes(rng, np.asarray(stage.free.nodes), k)
    before = placed = np.asarray(stage.state.theta)
    for round_ in range(_ROUNDS if k > 1 else 0):
        for stage in _settle(adjacency, stage, 3 * tol):  # noqa: B020
            yield stage._replace(converged=False)
        theta = np.asarray(stage.state.theta)
        if round_ and np.linalg.norm(theta - before) < np.linalg.norm(theta - placed):
            break  # The steps undid most of the last move, and would undo it again.
        # Rates that scale on their own would go on to turn the simplex, slowly and for no gain.
        stage = stage._replace(free=stage.free._replace(each_rate=False))
        # Leaving a diagonal B takes strong evidence. Once it is left, half as much will do.
        leaving = round_ == 0 and stage.diagonal and structure != "full"
        if (moved := _place(adjacency, stage, sample, structure, 1 if leaving else 0.5)) is None:
            break
        stage, before, placed = moved, theta, np.asarray(moved.state.theta)
    yield from _settle(adjacency, stage, tol)


def _settle(adjacency: Adjacency, stage: Stage, tol: float) -> Iterator[Stage]:
    order, settled = _order(stage.state), False
    while not settled:
        state, info = cavity.step(
            adjacency, stage.state, stage.free, order=order, diagonal=stage.diagonal
        )
        settled = float(info.change) < tol
        yield (stage := stage._replace(state=state, info=info, converged=settled))


def _place(
    adjacency: Adjacency, stage: Stage, sample: np.ndarray, structure: str, strictness: float
) -> Stage | None:
    """The stage with its simplex moved, if the evidence asks for that."""
    state, k, forced = stage.state, len(stage.state.rates), structure == "diagonal"
    lines = placement.measure_lines(adjacency, state, sample, order=_order(state))
    lines, rates, alpha = to_host((lines, state.rates, state.alpha))
    transform, gain = placement.best_placement(lines, rates, alpha.sum(), forced)
    gain *= len(np.unique(sample))  # A small sample is padded with repeats.
    # With many edges a trivial move can be significant, so it must also matter.
    least = strictness * _MATERIAL * float(stage.info.uncertainty)
    if not (np.abs(transform - np.eye(k)).max() > least and gain > strictness * k * k):
        return None
    state = placement.apply_placement(state, like(adjacency, transform), forced)
    rates = to_host(state.rates)
    diagonal = structure != "full" and _off_diagonal(rates) < _NEGLIGIBLE
    state = state._replace(rates=like(adjacency, rates * np.eye(k))) if diagonal else state
    return stage._replace(state=state, diagonal=diagonal)


def _order(state: cavity.State) -> int | None:
    """The series for non-edges is cut where it errs by under 0.5%."""
    if state.weights is not None:
        return POISSON
    n, k = state.theta.shape
    return cheapest_order(n, k, float(np.asarray(state.rates).max()), 5e-3)


def _off_diagonal(rates: np.ndarray) -> float:
    """The largest off-diagonal entry, relative to the diagonal entries beside it."""
    scale = np.sqrt(np.maximum(np.diag(rates), 1e-12 * np.max(rates)) + 1e-30)
    return float(np.max((rates - np.diag(np.diag(rates))) / np.outer(scale, scale)))
