"""Memberships of nodes that a fit has not seen, from their edges to nodes that it has."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.model import counts
from mmsbkit.model.params import AnyParams, general, targets, transposed

_STEPS, _TOLERANCE = 2000, 1e-5
_PAIRS_PER_BLOCK = 1 << 20
_SERIES_LIMIT = 0.1
"""Up to this P, two terms of the series for non-edges are within 1%."""


class _Direction(NamedTuple):
    """The known nodes at the far end of one direction's edges."""

    y: np.ndarray
    """(n, K) each one's rate with a pure member of each community."""
    weights: np.ndarray | None
    dispersion: float | None
    exact: bool
    """Whether non-edges are summed one by one."""


def place_new_nodes(
    params: AnyParams, priors: np.ndarray, edges: list[sp.csr_array]
) -> tuple[np.ndarray, bool]:
    """Memberships for the rows of `edges`, each on its own, and whether they all settled.

    `edges` holds those that the new nodes send and, if known, those that they receive. `priors`
    has their Dirichlet parameters.
    """
    ends = [_direction(own) for own in (params, transposed(params))[: len(edges)]]
    if ends[0].dispersion is not None:
        edges = [matrix / general(params).unit for matrix in edges]
    m, n = edges[0].shape
    step = max(1, _PAIRS_PER_BLOCK // n if ends[0].exact else m)
    blocks = [
        _place(priors[at : at + step], ends, [matrix[at : at + step] for matrix in edges])
        for at in range(0, m, step)
    ]
    theta = np.concatenate([priors[:0], *(rows for rows, _ in blocks)])
    return theta, all(settled for _, settled in blocks)


def _direction(params: AnyParams) -> _Direction:
    full, (phi, weights) = general(params), targets(params)
    plain = weights is None and full.dispersion is None
    y = full.rho / full.unit * phi.astype(float) @ full.B.T
    exact = plain and full.rho > _SERIES_LIMIT
    return _Direction(y.clip(1e-12, 0.999 if plain else None), weights, full.dispersion, exact)


def _place(
    priors: np.ndarray, ends: list[_Direction], edges: list[sp.csr_array]
) -> tuple[np.ndarray, bool]:
    """Each row's posterior mode in log-ratio coordinates, which is close to its mean."""
    sizes = priors.sum(axis=1, keepdims=True)
    theta, gradients = priors / sizes, list(map(_Gradient, ends, edges))
    for _ in range(_STEPS):
        pull, field, damping = map(sum, zip(*(terms(theta) for terms in gradients)))
        events, mean_field = (np.sum(theta * part, axis=1, keepdims=True) for part in (pull, field))
        up = priors + theta * (pull + mean_field + damping)
        moved = up / (sizes + events + np.maximum(field, 0) + damping)
        previous, theta = theta, moved / moved.sum(axis=1, keepdims=True)
        if settled := np.abs(theta - previous).max() < _TOLERANCE:
            break
    linked = sum(np.diff(matrix.indptr) for matrix in edges) > 0
    return np.where(np.reshape(linked, (-1, 1)), theta, priors / sizes), settled


class _Gradient:
    """What one direction's edges pull, and its non-edges cost, for given memberships."""

    def __init__(self, end: _Direction, edges: sp.csr_array) -> None:
        self.end, self.edges, y = end, edges, end.y
        self.totals, self.squares = (
            y.sum(axis=0) if end.weights is None else end.weights @ y,
            y.T @ y,
        )
        self.rows = np.repeat(np.arange(edges.shape[0]), np.diff(edges.indptr))
        self.neighbours, self.strengths = y[edges.indices], edges.sum(axis=1)

    def over_edges(self, values: np.ndarray) -> np.ndarray:
        edges = self.edges
        return sp.csr_array((values, edges.indices, edges.indptr), shape=edges.shape) @ self.end.y

    def __call__(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | int]:
        y, weights, dispersion, exact = self.end
        p, events = np.einsum("ek,ek->e", theta[self.rows], self.neighbours), 1
        expected = theta @ self.totals
        if dispersion is not None:
            sizes = (
                1
                if weights is None
                else (self.strengths / expected)[self.rows] * weights[self.edges.indices]
            )
            events = counts.events(p * sizes, np.maximum(self.edges.data, 1), dispersion)[0]
        pull = self.over_edges(events / p)
        if weights is not None:  # The new node's weight is whatever matches its degree.
            return pull, (np.sum(theta * pull, axis=1) / expected)[:, None] * self.totals, 0
        if dispersion is not None:
            return pull, self.totals * counts.events_per_unit(dispersion), 0
        if not exact:
            return pull, self.totals + theta @ self.squares - self.over_edges(1 + p), 0
        # Non-edges are observations too: damping by their curvature keeps dense cases stable.
        damping = self.over_edges(1 / (1 - p) - 1).sum(axis=1, keepdims=True)
        return pull, 1 / (1 - theta @ y.T) @ y - self.over_edges(1 / (1 - p)), damping
