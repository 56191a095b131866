"""Time as a prior: a node borrows pseudo-counts from its other times, as far as it has stayed.

What one time's edges say of a node is summed up as the pseudo-counts that turn its prior into its
posterior. They pass along the times, and each step lets through what its chance of a jump allows.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from mmsbkit.linalg import like, short_max, short_sum, to_host
from mmsbkit.model.simulator import DRIFT
from mmsbkit.refinement import changes
from mmsbkit.refinement.changes import Changes
from mmsbkit.refinement.stage import Stage
from mmsbkit.refinement.state import Side

_FIRST_RATES = np.array([0.85, 0.05, 0.1])
_EVERY = 4
"""Steps between two searches for changes."""
_SETTLED = 0.005
"""They end once the chances of a jump change by less than this, on average."""
_MOST_SEARCHES = 12


class History:
    """Brings the times' priors up to date. The stage's own sides are their means."""

    def __init__(self) -> None:
        self.found: list[Changes] = []
        self._last: list[Side] = []
        self.begin([])

    def begin(self, adjacencies: list[Any]) -> None:
        """Search afresh, on these graphs."""
        self.adjacencies, self._steps, self._searches, self._settled = adjacencies, 0, 0, False

    def __call__(self, stage: Stage) -> Stage:
        layers = stage.each()
        if not self._settled and not self._steps % _EVERY:
            self._search(layers)
        self._steps += 1
        columns = list(zip(*(to_host(layer.state.sides) for layer in layers)))
        before, self._last = self._last or [own[0] for own in columns], [own[0] for own in columns]
        rows = zip(*map(_borrowing, columns, before, self.found))
        layers = [layer.with_sides(like(layer.state, own)) for layer, own in zip(layers, rows)]
        return stage._replace(layers=tuple(layers), pending=stage.pending or not self._settled)

    def _search(self, layers: list[Stage]) -> None:
        edges = [layer.exposed(own) for layer, own in zip(layers, self.adjacencies)]
        states, before = [layer.state for layer in layers], self.found
        guesses = [each.rates for each in before] or [_FIRST_RATES] * len(states[0].sides)
        self.found = [changes.find(edges, states, *pair) for pair in enumerate(guesses)]
        gaps = [abs(a.chances[2] - b.chances[2]).mean() for a, b in zip(before, self.found)]
        self._searches += 1
        self._settled = max(gaps, default=1) < _SETTLED or self._searches >= _MOST_SEARCHES


def information(side: Side) -> np.ndarray:
    """(n, 1) how many draws of a community a node's own edges are worth.

    Near a face, that is at least what takes the prior's mean down to the posterior's.
    """
    spread, prior = side.theta * (1 - side.theta) + 1e-9, side.prior
    own = np.maximum(side.concentration - prior / side.theta, 0)
    least = short_max(prior / side.theta) - short_sum(prior)
    return side.free[:, None] * np.maximum(short_sum(spread * own) / short_sum(spread), least)


def said(side: Side, size: np.ndarray) -> np.ndarray:
    """(n, K) the pseudo-counts, `size` in all, that turn a node's prior into its posterior."""
    prior = side.prior
    return side.free[:, None] * np.maximum(side.theta * (short_sum(prior) + size) - prior, 0)


def _borrowing(sides: tuple[Side, ...], last: Side, found: Changes) -> list[Side]:
    """One side at each time, under its new prior, and with memberships that have followed it.

    `last` has the part of the prior that all times shared in the step before.
    """
    fields = {name: getattr(last, name) for name in ("alpha", "multiplier", "known")}
    before = [side._replace(**fields) for side in sides]
    sizes = list(map(information, before))
    sites = list(map(said, before, sizes))
    base = short_sum(sides[0].shared_prior)

    def passed(order: range, beyond: list[Any]) -> tuple[list[Any], list[Any]]:
        """What reaches each time from those before it in `order`, and its size."""
        counts, totals = [0 * sites[0]] * len(sides), [0 * sizes[0]] * len(sides)
        for old, now in pairwise(order):
            stay, drift, _ = found.chances[:, min(old, now), :, None]
            total, there = totals[old] + sizes[old], base + sizes[now] + beyond[now]
            # The share of the posterior mean that the counts decide, over the three moves.
            loose = total * DRIFT / (total + DRIFT)
            share = stay * total / (total + there) + drift * loose / (loose + there)
            totals[now] = there * share / np.maximum(1 - share, 1e-6)
            counts[now] = (counts[old] + sites[old]) * (totals[now] / (total + 1e-12))
        return counts, totals

    onward, back = range(len(sides)), range(len(sides) - 1, -1, -1)
    past, totals = passed(onward, passed(back, [0] * len(sides))[1])
    moved = []
    for side, old, own, *both in zip(sides, before, sites, past, passed(back, totals)[0]):
        new = side._replace(history=sum(both))
        theta = (new.prior + own) / short_sum(new.prior + own)
        curved = np.maximum(old.concentration - old.prior / old.theta, 0)
        moved.append(new._replace(theta=theta, concentration=new.prior / theta + curved))
    return moved
