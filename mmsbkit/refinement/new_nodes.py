"""Memberships of nodes that a fit has not seen, from their edges to nodes that it has."""

import numpy as np
import scipy.sparse as sp

from mmsbkit.model import Params

_STEPS, _TOLERANCE = 2000, 1e-5
_PAIRS_PER_BLOCK = 1 << 20
_SERIES_LIMIT = 0.1
"""Up to this P, two terms of the series for non-edges are within 1%."""


def place_new_nodes(
    params: Params, alpha: np.ndarray, edges: sp.csr_array
) -> tuple[np.ndarray, bool]:
    """Memberships for the rows of `edges`, each on its own, and whether they all settled."""
    m, n = edges.shape
    exact = params.degree_weights is None and params.rho > _SERIES_LIMIT
    step = max(1, _PAIRS_PER_BLOCK // n if exact else m)
    blocks = [_place(params, alpha, edges[at : at + step], exact) for at in range(0, m, step)]
    theta = np.concatenate([np.empty((0, len(alpha))), *(rows for rows, _ in blocks)])
    return theta, all(settled for _, settled in blocks)


def _place(
    params: Params, alpha: np.ndarray, edges: sp.csr_array, exact: bool
) -> tuple[np.ndarray, bool]:
    """Each row's posterior mode in log-ratio coordinates, which is close to its mean."""
    weights, degrees = params.degree_weights, np.diff(edges.indptr)[:, None]
    y = params.rho * params.theta.astype(float) @ params.B
    y = y.clip(1e-12, 0.999 if weights is None else None)
    totals, squares = y.sum(axis=0) if weights is None else weights @ y, y.T @ y
    rows, neighbours = np.repeat(np.arange(edges.shape[0]), degrees[:, 0]), y[edges.indices]

    def over_edges(values: np.ndarray) -> np.ndarray:
        return sp.csr_array((values, edges.indices, edges.indptr), shape=edges.shape) @ y

    theta = np.tile(alpha / alpha.sum(), (edges.shape[0], 1))
    for _ in range(_STEPS):
        p = np.einsum("ek,ek->e", theta[rows], neighbours)
        if weights is not None:  # The new node's weight is whatever matches its degree.
            field = degrees * totals / (theta @ totals)[:, None]
        elif exact:
            field = 1 / (1 - theta @ y.T) @ y - over_edges(1 / (1 - p))
        else:
            field = totals + theta @ squares - over_edges(1 + p)
        # Non-edges are observations too: damping by their curvature keeps dense cases stable.
        damping = over_edges(1 / (1 - p) - 1).sum(axis=1, keepdims=True) if exact else 0
        mean_field = np.sum(theta * field, axis=1, keepdims=True)
        up = alpha + theta * (over_edges(1 / p) + mean_field + damping)
        moved = up / (alpha.sum() + degrees + np.maximum(field, 0) + damping)
        previous, theta = theta, moved / moved.sum(axis=1, keepdims=True)
        if settled := np.abs(theta - previous).max() < _TOLERANCE:
            break
    return np.where(degrees > 0, theta, alpha / alpha.sum()), settled
