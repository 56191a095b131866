"""The effects of covariates of pairs: a Poisson regression, with the communities as its offset."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.graph import Store, stored
from mmsbkit.linalg import exposed, to_host
from mmsbkit.model import counts
from mmsbkit.model.dyads.cells import Dyads, multipliers, products
from mmsbkit.model.dyads.design import PRIOR_SPREAD
from mmsbkit.refinement.state import State

_LONGEST = 3.0
"""The most that one Newton step changes a log rate."""
_FARTHEST = 600.0
"""Beyond this, the log of rho at covariates of zero would overflow."""


class PairRegression:
    """On the entries of one matrix. Coefficients are the constant's, and then the covariates'.

    The constant keeps the mean multiplier at 1, so that rates stay on the scale of the density.
    """

    def __init__(self, dyads: Dyads, matrix: sp.csr_array, store: Store) -> None:
        self.dyads, self._store, self._matrix = dyads, store, matrix
        edges = sp.coo_array(matrix)
        self._ends = edges.row, edges.col
        self._entries = edges.data * dyads.observed(*self._ends)
        self._x = dyads.design.at(*self._ends)
        self._made: tuple[Any, Any] = None, ()
        sizes = dyads.masses(*(np.ones((size, 1)) for size in dyads.shape))
        self._used = sizes > 0
        # Newton's method works on covariates that are centred, and have a range of 1.
        cells, sizes = dyads.cells[self._used], sizes[self._used]
        centre, self.ranges = sizes @ cells / sizes.sum(), np.r_[1, np.ptp(cells[:, 1:], axis=0)]
        _require_distinct(dyads.design.names, (cells - centre)[:, 1:] * np.sqrt(sizes)[:, None])
        self._basis = np.diag(1 / self.ranges)
        self._basis[0, 1:] = -(centre / self.ranges)[1:]
        self._cells = cells @ self._basis

    def step(self, state: State, coefficients: np.ndarray) -> tuple[np.ndarray, float]:
        """One Newton step, and its length in standard errors."""
        sides, rates, _, weights, dispersion, *_ = to_host(state)
        x, z = (
            sides[end].theta.astype(float) * (1 if weights is None else weights[end][:, None])
            for end in (0, -1)
        )
        y, events, share = x @ rates, self._entries, 1.0
        masses = self.dyads.masses(y, z)[self._used]
        if dispersion is not None:
            means = products(y, z, *self._ends) * multipliers(self._x, coefficients) + 1e-30
            found = counts.events(means, np.maximum(events, 1), np.float64(dispersion))
            events, share = found[0] * (events > 0), found[1].sum() / found[0].sum()

        now = np.linalg.solve(self._basis, coefficients)
        expected = masses * multipliers(self._cells, now)
        expected *= events.sum() / expected.sum()
        precision = np.r_[0, np.full(len(now) - 1, PRIOR_SPREAD**-2)]
        gradient = events @ self._x @ self._basis - expected @ self._cells - precision * now
        information = share * (self._cells.T * expected) @ self._cells + np.diag(precision)
        move = np.linalg.solve(information, gradient)
        now += move / max(abs(move[1:]).sum() / _LONGEST, 1)
        now[0] -= np.log(masses @ multipliers(self._cells, now) / masses.sum())
        if abs((coefficients := self._basis @ now)[0]) > _FARTHEST:
            far = self.dyads.design.names[abs(self._basis[0] * now)[1:].argmax()]
            raise ValueError(f"the pair covariate {far!r} is too far from zero: subtract its mean")
        return coefficients, float(np.sqrt(max(gradient @ move, 0)))

    def exposed(self, adjacency: Any, coefficients: np.ndarray, counted: bool) -> Any:
        """The adjacency of this regression's matrix, with the exposures of these coefficients."""
        if self._made[0] is not coefficients:
            found = self.dyads.exposures(coefficients, self._store, adjacency)
            if counted:
                matrix = self._matrix.astype(float)
                matrix.data = multipliers(self._x, coefficients)
                ways = (matrix, matrix.T.tocsr())[: len(found)]
                found = [e._replace(on_edges=stored(m, self._store)) for e, m in zip(found, ways)]
            self._made = coefficients, tuple(found)
        return exposed(adjacency, self._made[1])


def _require_distinct(names: list[str], centred: np.ndarray) -> None:
    """Refuse covariates whose effects no graph could tell."""
    lengths = np.linalg.norm(centred, axis=0)
    if (constant := ~(np.ptp(np.sign(centred), axis=0) > 1)).any():
        raise ValueError(
            f"the pair covariate {names[constant.argmax()]!r} is the same for all observed pairs"
        )
    values, vectors = np.linalg.eigh((centred / lengths).T @ (centred / lengths))
    if values[0] < 1e-9:
        tied = ", ".join(repr(name) for name, part in zip(names, vectors[:, 0]) if abs(part) > 1e-3)
        raise ValueError(f"the pair covariates {tied} are collinear: leave one out")
