"""The schedule of refinement: steps on the nodes, alternating with placing the simplex."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmsbkit.linalg import TwoWay, like, to_host
from mmsbkit.model.pairs import POISSON, cheapest_order
from mmsbkit.refinement import cavity, placement
from mmsbkit.refinement.pair_effects import PairRegression
from mmsbkit.refinement.placement_loss import moved_rates
from mmsbkit.refinement.start import matching_of
from mmsbkit.refinement.state import MAX_RATE, Side, State

_ROUNDS = 6
"""Six moves of the farthest reach take a face across the whole simplex."""
_NEGLIGIBLE = 0.02
"""Smaller entries of B, relative to their communities' largest, are within the penalty's slack."""
_MATERIAL = 0.25
"""The least move of a face, in posterior standard deviations, that makes B leave the diagonal."""


class Stage(NamedTuple):
    """Refinement between two steps."""

    state: State
    free: cavity.Free
    info: cavity.Info = cavity.Info(np.inf, np.inf, np.nan)
    converged: bool = False
    priors: tuple[Callable[["Stage"], "Stage"], ...] = ()
    """What brings each node's own prior up to date, before each step."""
    pending: bool = False
    """Whether one of those needs further steps."""
    regression: PairRegression | None = None
    """Of any covariates of pairs."""
    coefficients: Any = None

    def exposed(self, adjacency: Any) -> Any:
        """The adjacency with the multipliers that those now give."""
        if self.regression is None:
            return adjacency
        counted = self.state.dispersion is not None
        return self.regression.exposed(adjacency, self.coefficients, counted)

    def with_sides(self, sides: Iterable[Side]) -> "Stage":
        return self._replace(state=self.state._replace(sides=tuple(sides)))


def steps(
    adjacency: Any, stage: Stage, rng: np.random.Generator, *, structure: str, tol: float
) -> Iterator[Stage]:
    """The stage after each step, until one has converged."""
    samples = tuple(
        placement.sample_nodes(rng, np.asarray(side.free), len(side.alpha))
        for side in stage.state.sides
    )
    before = placed = _memberships(stage)
    for round_ in range(_ROUNDS if min(stage.state.rates.shape) > 1 else 0):
        for stage in settle(adjacency, stage, 3 * tol):  # noqa: B020
            yield stage._replace(converged=False)
        theta = _memberships(stage)
        if round_ and np.linalg.norm(theta - before) < np.linalg.norm(theta - placed):
            break  # The steps undid most of the last move, and would undo it again.
        # Rates that scale on their own would go on to turn the simplex, slowly and for no gain.
        stage = stage._replace(free=stage.free._replace(each_rate=False))
        # Leaving a diagonal B takes strong evidence. Once it is left, half as much will do.
        leaving = round_ == 0 and stage.state.matching is not None and structure != "full"
        if (moved := _place(adjacency, stage, samples, structure, 1 if leaving else 0.5)) is None:
            break
        stage, before, placed = moved, theta, _memberships(moved)
    yield from settle(adjacency, stage, tol)


def _memberships(stage: Stage) -> np.ndarray:
    return np.concatenate([np.asarray(side.theta).ravel() for side in stage.state.sides])


def settle(adjacency: Any, stage: Stage, tol: float) -> Iterator[Stage]:
    """Steps with the simplex where it is."""
    order, settled = series_order(stage.state), False
    while not settled:
        for update in stage.priors:
            stage = update(stage)
        moved = 0.0
        if stage.regression is not None:
            coefficients, moved = stage.regression.step(stage.state, stage.coefficients)
            stage = stage._replace(coefficients=coefficients)
        state, info = cavity.step(stage.exposed(adjacency), stage.state, stage.free, order=order)
        settled = max(float(info.change), moved / 2) < tol and not stage.pending
        yield (stage := stage._replace(state=state, info=info, converged=settled))


def _place(
    adjacency: Any, stage: Stage, samples: tuple[np.ndarray, ...], structure: str, strictness: float
) -> Stage | None:
    """The stage with its simplices moved, if the evidence asks for that."""
    state, forced = stage.state, structure == "diagonal"
    sides, rates, both = list(state.sides), np.asarray(state.rates), len(state.sides) == 1
    measured = to_host(
        placement.measure_lines(stage.exposed(adjacency), state, samples, order=series_order(state))
    )
    # With many edges a trivial move can be significant, so it must also matter.
    least, any_moved = strictness * _MATERIAL * float(stage.info.uncertainty), False
    for index, (lines, sample) in enumerate(zip(measured, samples)):
        k, alpha0 = len(rates), np.asarray(sides[index].alpha).sum()
        transform, gain = placement.best_placement(lines, rates, alpha0, forced, both)
        gain *= len(np.unique(sample))  # A small sample is padded with repeats.
        if np.abs(transform - np.eye(k)).max() > least and gain > strictness * k * k:
            sides[index] = placement.apply_placement(sides[index], like(adjacency, transform))
            rates, any_moved = np.maximum(moved_rates(rates, transform, both), 0), True
        rates = rates if both else rates.T
    if not any_moved:
        return None

    two_way = isinstance(adjacency, TwoWay)
    rates = rates if two_way else (rates + rates.T) / 2
    rates = rates if series_order(state) == POISSON else np.minimum(rates, MAX_RATE)
    matching = None if structure == "full" else matching_of(rates, _NEGLIGIBLE, two_way, forced)
    rates, matching = like(adjacency, (rates if matching is None else rates * matching, matching))
    return stage._replace(state=state._replace(sides=tuple(sides), rates=rates, matching=matching))


def series_order(state: State) -> int | None:
    """The series for non-edges is cut where it errs by under 0.5%."""
    if not state.bernoulli:
        return POISSON
    n, k = min(len(side.theta) for side in state.sides), max(state.rates.shape)
    return cheapest_order(n, k, float(np.asarray(state.rates).max()), 5e-3)
