"""Graphs with known memberships that break the model, each in its own way."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np

import mmsbkit as mk

Breaker = Callable[[np.random.Generator, np.ndarray, np.ndarray], np.ndarray]
"""From memberships and the model's probabilities to an adjacency matrix, or its upper half."""


def _independent(rng: np.random.Generator, theta: np.ndarray, P: np.ndarray) -> np.ndarray:
    upper = np.triu(rng.random(P.shape) < P, 1)
    return upper | upper.T


def _join(A: np.ndarray, members: np.ndarray) -> None:
    for i, j in combinations(members, 2):
        A[i, j] = True


def _cliques(
    rng: np.random.Generator, theta: np.ndarray, P: np.ndarray, share: float
) -> np.ndarray:
    """A share of the nodes each join five of their neighbours into a clique."""
    A = (drawn := _independent(rng, theta, P)).copy()
    for row in drawn[rng.random(len(A)) < share]:
        _join(A, rng.permutation(np.flatnonzero(row))[:5])
    return A


def _papers(rng: np.random.Generator, theta: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Each paper has a field, and two to six authors, drawn by their memberships in it."""
    A, (n, k) = np.zeros(P.shape, bool), theta.shape
    for field in rng.choice(k, int(P.sum() / 6), p=theta.mean(axis=0)):
        chances = theta[:, field] / theta[:, field].sum()
        _join(A, rng.choice(n, rng.integers(2, 7), replace=False, p=chances))
    return A


def _closure(rng: np.random.Generator, theta: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Twice over, each node introduces two of its neighbours."""
    A = _independent(rng, theta, P)
    for _ in range(2):
        for row in A | A.T:
            _join(A, rng.permutation(np.flatnonzero(row))[:2])
    return A


def _geometry(rng: np.random.Generator, theta: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Nodes lie on a circle, and three edges in ten join near neighbours on it."""
    apart = np.abs(np.subtract.outer(*[rng.random(len(P))] * 2))
    return _independent(rng, theta, P * (0.7 + 7.5 * (np.minimum(apart, 1 - apart) < 0.02)))


def _hubs(rng: np.random.Generator, theta: np.ndarray, P: np.ndarray) -> np.ndarray:
    """Degrees have a heavy tail, and a hundredth of the nodes also link to anyone."""
    weights = np.minimum(1 + rng.pareto(2, len(P)), 10) / 1.9
    A = _independent(rng, theta, P * np.outer(weights, weights))
    A[: len(P) // 100] |= rng.random((len(P) // 100, len(P))) < 0.15
    return A


VIOLATIONS: dict[str, Breaker] = {
    "none": _independent,
    "a tenth close cliques": partial(_cliques, share=0.1),
    "four tenths close cliques": partial(_cliques, share=0.4),
    "co-authorship": _papers,
    "triadic closure": _closure,
    "geometry": _geometry,
    "hubs": _hubs,
}


def draw(
    name: str, seed: int, n: int = 400, rho: float = 0.05, alpha: float = 0.1, k: int = 3
) -> tuple[mk.Graph, np.ndarray]:
    """A graph with B = I, drawn without the package's simulator, and its memberships."""
    rng = np.random.default_rng(seed)
    theta = rng.dirichlet(np.full(k, alpha), n)
    A = VIOLATIONS[name](rng, theta, rho * theta @ theta.T)
    return mk.as_graph((A | A.T) & ~np.eye(n, dtype=bool)), theta
