"""Memberships of nodes that a fit has not seen, from their edges to nodes that it has."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.build import check_weights
from mmsbkit.graph.names import find_rows, name_array, require_rows
from mmsbkit.model import Fit
from mmsbkit.model.predict import pair_ends

_STEPS, _TOLERANCE = 2000, 1e-5
_PAIRS_PER_BLOCK = 1 << 20
_SERIES_LIMIT = 0.1
"""Up to this P, two terms of the series for non-edges are within 1%."""


def transform(fit: Fit, new_edges: Any) -> tuple[np.ndarray, np.ndarray]:
    """The new nodes' names and memberships. Each is placed on its own, with the fit held fixed."""
    names, edges = _incidence(fit.nodes, new_edges)
    if lonely := int((np.diff(edges.indptr) == 0).sum()):
        warn(f"{lonely} of the new nodes have no edge to a known node, and get the prior mean")
    exact = fit.params.degree_weights is None and fit.rho > _SERIES_LIMIT
    step = max(1, _PAIRS_PER_BLOCK // len(fit.nodes) if exact else len(names))
    blocks = [
        _place(fit, edges[start : start + step], exact) for start in range(0, len(names), step)
    ]
    return names, np.concatenate([np.empty((0, fit.k)), *blocks])


def _incidence(nodes: np.ndarray, new_edges: Any) -> tuple[np.ndarray, sp.csr_array]:
    """The new names, and a boolean matrix with a row for each and a column for each known node."""
    shape: Any = getattr(new_edges, "shape", ())
    if sp.issparse(new_edges) or (
        len(shape) == 2 and shape[1] == len(nodes) > 2 and not hasattr(new_edges, "iloc")
    ):
        matrix = sp.csr_array(new_edges if sp.issparse(new_edges) else np.asarray(new_edges))
        if matrix.shape[1] != len(nodes):
            raise ValueError(
                f"the matrix needs a column for each known node, {len(nodes):,} in all, not {shape}"
            )
        check_weights(matrix.data)
        return np.arange(matrix.shape[0]), matrix > 0

    if isinstance(new_edges, Mapping):
        names, lists = name_array(new_edges), [list(ends) for ends in new_edges.values()]
        rows = np.repeat(np.arange(len(names)), [len(ends) for ends in lists])
        columns = require_rows(nodes, [end for ends in lists for end in ends])
    else:
        ends = np.column_stack([end.astype(object) for end in pair_ends(new_edges)])
        known = find_rows(nodes, ends.ravel()).reshape(-1, 2)
        if (both := (known >= 0).all(axis=1)).any():
            raise ValueError(
                f"the edge {tuple(ends[both.argmax()])} joins two nodes that the fit already has"
            )
        names, linked = name_array(dict.fromkeys(ends[known < 0])), (known >= 0).any(axis=1)
        if not linked.all():
            warn(f"ignored {int((~linked).sum())} edges between two new nodes", InputWarning)
        rows, columns = find_rows(names, ends[linked][known[linked] < 0]), known[linked].max(axis=1)
    entries = np.ones(len(rows), dtype=bool)
    return names, sp.csr_array((entries, (rows, columns)), shape=(len(names), len(nodes)))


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
