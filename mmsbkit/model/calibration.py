"""A curve from the model's probabilities to the share of such pairs that are linked.

A real network is denser at its centres than memberships and degree weights can make it, and
sparser at its fringe. The curve is a logistic regression over the graph's pairs, on log p, p and
log(1 - p).
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit

from mmsbkit.graph.unobserved import entries_at
from mmsbkit.model.dyads.rates import PairRates

_PAIRS = 40_000
"""At most this many edges are used, and as many other pairs."""
_LEAST, _MOST = 1e-9, 0.98
_FINENESS = 20
_SLACK = 0.02
"""The share by which a sample of pairs may miss their sum."""


def calibrated(chances: np.ndarray, curve: np.ndarray) -> np.ndarray:
    return expit(_features(chances) @ curve)


def fit_curve(
    matrix: sp.csr_array, rates: PairRates, needed: bool, rng: np.random.Generator
) -> np.ndarray | None:
    """The coefficients of a curve that rises, and adds up to the edges over all pairs.

    It is None if not `needed`, and if the model's probabilities between linked nodes add up
    already. They have seen the edges, so a curve would only make them too sure.
    """
    picks = np.arange(0, matrix.nnz, matrix.nnz // _PAIRS + 1)
    edges = np.searchsorted(matrix.indptr, picks, side="right") - 1, matrix.indices[picks]
    ways = 1 + (rates.dyads.kind == "undirected")
    rows, columns, inclusion = rates.sample(rng, rates.scale_for(ways * _PAIRS))
    others = entries_at(matrix, rows, columns) == 0
    rows, columns, stands_for = rows[others], columns[others], ways / inclusion[others]
    chances = [rates.chances(*pairs) for pairs in (edges, (rows, columns))]
    x, linked = _features(np.concatenate(chances)), np.arange(len(picks) + len(rows)) < len(picks)
    weights = np.r_[np.full(len(picks), 1 / len(picks)), stands_for / matrix.nnz]
    sources, targets = (
        np.diff(matrix.indptr) > 0,
        np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0,
    )
    expected = weights * np.r_[chances[0], chances[1] * sources[rows] * targets[columns]]
    if not needed and abs(expected.sum() - 1) < _SLACK + 1 / matrix.nnz**0.5:
        return None
    # Pairs with all but the same probability are pooled, which leaves a few hundred rows.
    cells = 2 * np.round(_FINENESS * (x[:, 1] + x[:, 3])) + linked
    cells, places = np.unique(cells, return_inverse=True)
    sums = np.column_stack([np.bincount(places, weights * column) for column in x.T])
    x, linked, weights = sums / sums[:, :1], cells % 2, sums[:, 0]
    start, ridge = np.array([0.0, 1, 0, 1]), 1 / matrix.nnz  # The identity is worth one edge.

    def loss(curve: np.ndarray) -> tuple[float, np.ndarray]:
        logits, away = x @ curve, (curve - start) * [0, 1, 1, 1]
        value = weights @ (np.logaddexp(0, logits) - linked * logits) + ridge * away @ away / 2
        return value, (weights * (expit(logits) - linked)) @ x + ridge * away

    bounds = [(None, None), (0.1, None), (0, None), (0, None)]
    return minimize(loss, start, jac=True, method="TNC", bounds=bounds, tol=1e-10).x


def _features(chances: np.ndarray) -> np.ndarray:
    chances = np.asarray(chances, float)
    logs = np.log(chances + _LEAST), -np.log(1 - _MOST * chances)
    return np.column_stack([np.ones(len(chances)), logs[0], chances, logs[1]])
