"""The schedule of refinement: steps on the nodes, alternating with placing the simplex."""

from typing import Any

import jax
import numpy as np

from mmsbkit._checks import check_alpha
from mmsbkit.graph import Graph
from mmsbkit.inference import cavity, facets
from mmsbkit.inference.progress import Run
from mmsbkit.inference.starts import interior
from mmsbkit.linalg import float_dtype
from mmsbkit.model.pairs import POISSON, cheapest_order
from mmsbkit.model.params import Params
from mmsbkit.spectral.spread import spread_memberships

_ROUNDS = 6
_CLEARLY_FULL = 0.25
"""A start whose B has a larger off-diagonal correlation is not forced through a diagonal B."""
_NEGLIGIBLE = 0.02
_MATERIAL = 0.25
"""The least move of a face, in posterior standard deviations, that makes B leave the diagonal."""

_spread = jax.jit(spread_memberships)


class Solver:
    """Holds the state between steps, so that it outlives a Ctrl-C."""

    def __init__(
        self,
        graph: Graph,
        start: Params,
        uninformed: np.ndarray,
        weighted: bool,
        alpha: Any,
        structure: str,
        budget: int,
    ) -> None:
        theta, degrees, k = np.asarray(start.theta), graph.degrees, len(start.B)
        # A start that is silent on all nodes is no reason to hold any of them still.
        uninformed = (uninformed & ~uninformed[degrees > 0].all()) | (degrees == 0)
        if degrees[uninformed].any():
            theta, uninformed = jax.device_get(_spread(graph.adjacency, theta, ~uninformed))
        self.adjacency, self.structure, self.budget = graph.adjacency, structure, budget
        self.diagonal = structure == "diagonal" or _off_diagonal(start.B) < _CLEARLY_FULL
        self.informed, self.uncertainty = ~uninformed, np.inf
        self.free = cavity.Free(jax.device_put(self.informed), alpha is None, self.diagonal)

        theta = interior(theta, degrees)
        weights = (degrees + 1) / (degrees + 1).mean() if weighted else None
        totals = theta.sum(axis=0, dtype=float) if weights is None else weights @ theta
        rates = np.maximum(start.B, np.eye(k) * (0.01 * np.max(start.B) + 1e-9))
        rates = np.diag(np.diag(rates)) if self.diagonal else rates
        rates *= degrees.sum() / (totals @ rates @ totals)
        parts = (
            theta,
            np.broadcast_to(1 + degrees[:, None] / 3, theta.shape),
            rates if weighted else np.minimum(rates, cavity.MAX_RATE),
            check_alpha(1 / k if alpha is None else alpha, k),
            weights,
            np.zeros_like(theta),
            np.ones((len(theta), 1)),
        )
        self.state = cavity.State(*jax.tree.map(lambda part: part.astype(float_dtype()), parts))

    def solve(self, run: Run, tol: float, rng: np.random.Generator) -> bool:
        """Returns whether the steps converged within the budget."""
        k = len(self.state.rates)
        sample = facets.sample_nodes(rng, self.informed, k)
        for round_ in range(_ROUNDS if k > 1 else 0):
            if not self._iterate(run, 3 * tol):
                return False
            # Rates that scale on their own would go on to turn the simplex, slowly and for no gain.
            self.free = self.free._replace(each_rate=False)
            # Leaving a diagonal B takes strong evidence. Once it is left, half as much will do.
            leaving = round_ == 0 and self.diagonal and self.structure != "full"
            if not self._place(sample, strictness=1 if leaving else 0.5):
                break
        return self._iterate(run, tol)

    def _iterate(self, run: Run, tol: float) -> bool:
        order = self._order()
        while run.steps < self.budget:
            self.state, info = cavity.step(
                self.adjacency, self.state, self.free, order=order, diagonal=self.diagonal
            )
            run.advance(change=info.change, alpha0=info.alpha0)
            self.uncertainty = float(info.uncertainty)
            if float(info.change) < tol:
                return True
        return False

    def _place(self, sample: np.ndarray, strictness: float) -> bool:
        """Move the simplex if the evidence asks for it, and say whether it moved."""
        k, forced = len(self.state.rates), self.structure == "diagonal"
        lines = facets.measure_lines(self.adjacency, self.state, sample, order=self._order())
        lines, rates, alpha = jax.device_get((lines, self.state.rates, self.state.alpha))
        transform, gain = facets.best_placement(jax.device_put(lines), rates, alpha.sum(), forced)
        gain *= min(len(sample), self.informed.sum())  # A small sample is padded with repeats.
        # With many edges a trivial move can be significant, so it must also matter.
        material = np.abs(transform - np.eye(k)).max() > strictness * _MATERIAL * self.uncertainty
        if not (material and gain > strictness * k * k):
            return False
        state = facets.apply_placement(self.state, transform, forced)
        rates = jax.device_get(state.rates)
        self.diagonal = self.structure != "full" and _off_diagonal(rates) < _NEGLIGIBLE
        self.state = state._replace(rates=rates * np.eye(k, dtype=bool)) if self.diagonal else state
        return True

    def _order(self) -> int | None:
        """The series for non-edges is cut where it errs by under 0.5%."""
        if self.state.weights is not None:
            return POISSON
        n, k = self.state.theta.shape
        return cheapest_order(n, k, float(np.asarray(self.state.rates).max()), 5e-3)


def _off_diagonal(rates: np.ndarray) -> float:
    """The largest off-diagonal entry, relative to the diagonal entries beside it."""
    scale = np.sqrt(np.maximum(np.diag(rates), 1e-12 * np.max(rates)) + 1e-30)
    return float(np.max((rates - np.diag(np.diag(rates))) / np.outer(scale, scale)))
