"""A logistic regression on a pair's communities and short paths, learnt on held-out pairs.

The graph's edges are held out a twentieth at a time, and set against pairs without an edge. So an
edge is never evidence for itself, and the result is the chance of an edge given the other pairs.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit

from mmsbkit.graph.kinds import Kind
from mmsbkit.links.paths import Paths
from mmsbkit.model.params import AnyParams, targets

OfPairs = Callable[[np.ndarray, np.ndarray], np.ndarray]

_FOLD, _EDGES = 0.05, 6000
"""The share of the edges that is held out at once, and the most that are learnt from."""
_OTHERS = 6
"""The pairs that are drawn for each held-out edge: uniformly, and by walks of 2 and of 3 steps."""

_BALANCE = 3.0
"""For ranking, the pairs without an edge weigh at most this many times the edges."""
_RIDGE = 10.0
_PRODUCTS = 0.3
"""Products of features enter at this scale, so that the ridge holds them ten times as firmly."""


class Predictor:
    def __init__(
        self,
        matrix: sp.csr_array,
        kind: Kind,
        params: AnyParams,
        seed: int,
        observed: OfPairs,
        multipliers: OfPairs | None,
    ) -> None:
        """`matrix` holds ones, and has no loops. `multipliers` come from covariates of pairs."""
        self._observed, self._multipliers = observed, multipliers
        self._matrix, self._kind, self._params = matrix, kind, params
        self._rng = np.random.default_rng(seed)
        x, linked, weights = map(np.concatenate, zip(*self._examples()))
        self._centre, self._scale = x.mean(axis=0), x.std(axis=0) + 1e-9
        balance = min(_BALANCE * weights[linked].sum() / (weights[~linked].sum() + 1e-9), 1)
        terms = self._terms(x)
        self._ranking = _logistic(terms, linked, np.where(linked, 1, balance) * weights, _RIDGE)
        self._curve = _logistic(_two_slopes(terms @ self._ranking), linked, weights, 0.1)

    def __call__(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The chance of an edge. A pair that has one is held out first."""
        logits, linked = np.zeros(len(i)), self._matrix[i, j] > 0
        parts = [(np.flatnonzero(~linked), self._matrix)] if not linked.all() else []
        for fold in self._folds(np.flatnonzero(linked)):
            parts.append((fold, self._without(i[fold], j[fold])))
        for at, matrix in parts:
            x = self._features(Paths(matrix, self._kind), i[at], j[at])[0]
            pieces = np.array_split(x, len(x) // 50_000 + 1)
            logits[at] = np.concatenate([self._terms(piece) @ self._ranking for piece in pieces])
        return expit(_two_slopes(logits) @ self._curve)

    def _examples(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each fold: features, whether each pair is linked, and its weight."""
        rng, (n, m) = self._rng, self._matrix.shape
        rows, columns = (
            sp.triu(self._matrix) if self._kind == "undirected" else self._matrix
        ).nonzero()
        for fold in self._folds(rng.permutation(len(rows))[:_EDGES]):
            paths = Paths(self._without(rows[fold], columns[fold]), self._kind)
            steps = np.resize([0, 2, 3], count := _OTHERS * max(len(fold), 50))
            i = rng.integers(n, size=count)
            j = np.where(steps == 0, rng.integers(m, size=count), paths.wander(i, steps, rng))
            kept = (j >= 0) & ((i != j) | (self._kind == "bipartite"))
            kept[kept] = (self._matrix[i[kept], j[kept]] == 0) & self._observed(i[kept], j[kept])
            i, j = np.r_[rows[fold], i[kept]], np.r_[columns[fold], j[kept]]
            x, walks = self._features(paths, i, j)
            linked, drawn = np.arange(len(i)) < len(fold), count / 3 * (1 / m + walks) / n
            yield x, linked, np.where(linked, 1, len(fold) / self._matrix.nnz / drawn)

    def _folds(self, items: np.ndarray) -> list[np.ndarray]:
        size = max(_FOLD * self._matrix.nnz / (1 + (self._kind == "undirected")), 1)
        count = int(np.ceil(len(items) / size))
        return np.array_split(self._rng.permutation(items), count) if count else []

    def _without(self, i: np.ndarray, j: np.ndarray) -> sp.csr_array:
        gone = sp.csr_array((np.ones(len(i), np.float32), (i, j)), self._matrix.shape)
        return self._matrix - (gone + gone.T if self._kind == "undirected" else gone).sign()

    def _features(
        self, paths: Paths, i: np.ndarray, j: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of the paths, and the log of the rate between the two ends' communities.

        The fit has seen the held-out edges. So each end takes its shares of edges afresh from the
        memberships of its remaining neighbours, with one more of the average.
        """
        x, walks = paths.features(i, j)
        thetas, matrix = (self._params.theta, targets(self._params)[0]), paths.matrix
        sent, received = (
            (edges @ theta + theta.mean(axis=0)) / (edges.sum(axis=1)[:, None] + 1)
            for edges, theta in ((matrix, thetas[1]), (matrix.T, thetas[0]))
        )
        blocks = thetas[0].T @ (matrix @ thetas[1]) + 1e-9
        sizes = np.outer(blocks.sum(axis=1), blocks.sum(axis=0)) / blocks.sum()
        # A sender reaches target communities, and a receiver is reached from source communities.
        lifts = np.einsum("ek,ek->e", received[j] @ (blocks / sizes), sent[i])
        others = [np.log(self._multipliers(i, j) + 1e-30)] if self._multipliers else []
        return np.column_stack([x, np.log(lifts + 1e-3), *others]), walks

    def _terms(self, x: np.ndarray) -> np.ndarray:
        """The standardised features and their products, after a constant."""
        x = np.column_stack([np.ones(len(x)), ((x - self._centre) / self._scale).clip(-5, 5)])
        first, second = np.triu_indices(x.shape[1])
        return x[:, first] * x[:, second] * np.where(first, _PRODUCTS, 1)


def _two_slopes(logits: np.ndarray) -> np.ndarray:
    """Terms for a curve with one slope below zero, and another above."""
    return np.column_stack([np.ones(len(logits)), logits, np.logaddexp(logits, 0)])


def _logistic(x: np.ndarray, y: np.ndarray, weights: np.ndarray, ridge: float) -> np.ndarray:
    """Newton's method, with a ridge on all coefficients but the first."""
    found, penalty = np.zeros(x.shape[1]), np.r_[1e-3, np.full(x.shape[1] - 1, ridge)]

    def loss(at: np.ndarray) -> tuple[float, np.ndarray]:
        logits = x @ at
        value = weights @ (np.logaddexp(0, logits) - y * logits) + penalty @ at**2 / 2
        return value, (weights * (expit(logits) - y)) @ x + penalty * at

    def hessian(at: np.ndarray) -> np.ndarray:
        p = expit(x @ at)
        return (x.T * (weights * p * (1 - p))) @ x + np.diag(penalty)

    return minimize(loss, found, jac=True, hess=hessian, method="trust-exact", tol=1e-3).x
