"""Memberships of nodes that a fit has not seen, from their edges to nodes that it has."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._warnings import warn
from mmsbkit.graph.incidence import incidence
from mmsbkit.model import Fit

_STEPS, _TOLERANCE = 2000, 1e-5
_PAIRS_PER_BLOCK = 1 << 20
_SERIES_LIMIT = 0.1
"""Up to this P, two terms of the series for non-edges are within 1%."""


def transform(fit: Fit, new_edges: Any) -> tuple[np.ndarray, np.ndarray]:
    """The new nodes' names and memberships. Each is placed on its own, with the fit held fixed."""
    names, edges = incidence(fit.nodes, new_edges)
    if lonely := int((np.diff(edges.indptr) == 0).sum()):
        warn(f"{lonely} of the new nodes have no edge to a known node, and get the prior mean")
    exact = fit.params.degree_weights is None and fit.rho > _SERIES_LIMIT
    step = max(1, _PAIRS_PER_BLOCK // len(fit.nodes) if exact else len(names))
    blocks = [
        _place(fit, edges[start : start + step], exact) for start in range(0, len(names), step)
    ]
    return names, np.concatenate([np.empty((0, fit.k)), *blocks])


def _place(fit: Fit, edges: sp.csr_array, exact: bool) -> np.ndarray:
    """Each row's posterior mode in log-ratio coordinates, which is close to its mean."""
    weights, degrees = fit.params.degree_weights, np.diff(edges.indptr)[:, None]
    alpha = np.asarray(fit.info.get("alpha", np.full(fit.k, 1 / fit.k)), dtype=float)
    y = fit.rho * fit.theta.astype(float) @ fit.B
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
        if np.abs(theta - previous).max() < _TOLERANCE:
            break
    else:
        warn(f"the memberships of some new nodes did not settle in {_STEPS} steps")
    return np.where(degrees > 0, theta, alpha / alpha.sum())
