"""Refinement between two steps, for one graph or for its layers."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mmsbkit.linalg import namespace
from mmsbkit.refinement import cavity
from mmsbkit.refinement.pair_effects import PairRegression
from mmsbkit.refinement.state import Side, State


class Stage(NamedTuple):
    state: State
    free: cavity.Free
    info: cavity.Info = cavity.Info(np.inf, np.inf, np.nan)
    converged: bool = False
    priors: tuple[Callable[[Any], Any], ...] = ()
    """What brings each node's own prior up to date, from a stage to a stage, before each step."""
    pending: bool = False
    """Whether one of those needs further steps."""
    regression: PairRegression | None = None
    """Of any covariates of pairs."""
    coefficients: Any = None
    layers: tuple[Any, ...] = ()
    """A stage for each, if there are layers. Then `state` matters only for its sides."""
    time: bool = False
    """Whether each layer has memberships of its own. Those of `state` are their means."""

    def exposed(self, adjacency: Any) -> Any:
        """The adjacency with the multipliers that the covariates of pairs now give."""
        if self.regression is None:
            return adjacency
        counted = self.state.dispersion is not None
        return self.regression.exposed(adjacency, self.coefficients, counted)

    def with_sides(self, sides: Iterable[Side]) -> "Stage":
        return self._replace(state=self.state._replace(sides=tuple(sides)))

    def each(self) -> list["Stage"]:
        """The stage of each layer, with whatever it shares; or just this one."""
        if not self.time:
            return [layer.with_sides(self.state.sides) for layer in self.layers] or [self]
        return [
            layer.with_sides(
                own._replace(alpha=side.alpha, multiplier=side.multiplier, known=side.known)
                for own, side in zip(layer.state.sides, self.state.sides)
            )
            for layer in self.layers
        ]

    def with_each(self, stages: list["Stage"]) -> "Stage":
        """Undo `each`."""
        if not self.layers:
            return stages[0]
        sides = stages[0].state.sides
        if self.time:
            sides = tuple(map(_mean, self.state.sides, zip(*(each.state.sides for each in stages))))
        return self._replace(layers=tuple(stages), state=stages[0].state._replace(sides=sides))


def _mean(side: Side, times: tuple[Side, ...]) -> Side:
    """Over the times at which a node has edges. Its spread is that of one time."""
    xp, seen = namespace(side), [own.free[:, None] + 1e-6 for own in times]
    counts = [own.free.sum() for own in times]

    def mean(values: Iterable[Any], weights: list[Any]) -> Any:
        total = sum(weight * value for weight, value in zip(weights, values))
        return xp.asarray(total / sum(weights), side.theta.dtype)

    return side._replace(
        theta=mean((own.theta for own in times), seen),
        concentration=mean((own.concentration for own in times), seen),
        alpha=mean((own.alpha for own in times), counts),
    )
