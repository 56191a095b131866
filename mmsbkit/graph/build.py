"""The one policy by which any list of entries becomes a Graph.

The model is undirected, unweighted and has no loops. So a pair is an edge if it has a positive
entry in either direction; repeats are merged; loops and zero entries are dropped, and their nodes
kept. With `weighted=True`, repeats add up, the larger direction wins and the diagonal stays.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.graph import Graph, wrap
from mmsbkit.linalg.adjacency import MAX_INDEX


class Entries(NamedTuple):
    """Edges as their source gives them, with their ends as positions in `nodes`."""

    sources: np.ndarray
    targets: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray | None = None
    directed: bool = False
    """Whether the source treats (i, j) and (j, i) as different, as a matrix does."""
    weighted: bool = False
    """Whether the weights are kept when the user does not say."""


def matrix_entries(matrix: Any, nodes: np.ndarray | None = None) -> Entries:
    """The entries of a dense or sparse square matrix. Probabilities count as weighted."""
    if not sp.issparse(matrix):
        matrix = np.asarray(matrix)
        if matrix.dtype == np.float16:
            matrix = matrix.astype(np.float32)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"an adjacency matrix must be square, not of shape {matrix.shape}; "
            "pass a list of edges as a pandas DataFrame"
        )
    check_node_count(matrix.shape[0])
    if not sp.issparse(matrix):
        check_weights(matrix)
    found = sp.coo_array(matrix)
    check_weights(values := found.data)
    shares = bool(((values > 0) & (values < 1)).any() and values.max() <= 1 + 1e-6)
    names = np.arange(matrix.shape[0]) if nodes is None else nodes
    return Entries(found.row, found.col, names, values, directed=True, weighted=shares)


def fold(entries: Entries, *, weighted: bool | None = None) -> Graph:
    """A Graph from entries, with one warning that lists any changes."""
    sources, targets, nodes, weights, directed, _ = entries
    weighted = entries.weighted if weighted is None else weighted
    n = len(nodes)
    check_node_count(n)
    if len(sources) and (
        min(sources.min(), targets.min()) < 0 or max(sources.max(), targets.max()) >= n
    ):
        raise ValueError(f"an edge refers to a node outside the {n:,} that the graph has")
    changes: dict[str, int] = {}
    keep = np.ones(len(sources), dtype=bool)
    if weights is not None:
        check_weights(weights)
        keep = weights > 0
        changes["dropped {} of weight zero"] = len(keep) - int(keep.sum())
    if not weighted:
        loops = keep & (sources == targets)
        keep &= ~loops
        changes["dropped {} from a node to itself"] = int(loops.sum())
    if not keep.all():
        sources, targets = sources[keep], targets[keep]
        weights = None if weights is None else weights[keep]
    if not (sources != targets).any():
        raise ValueError("the graph has no edges between distinct nodes")

    if weighted:
        values = np.ones(len(sources)) if weights is None else weights.astype(float)
    else:
        values = np.ones(len(sources), dtype=bool)
        changes["ignored the weights of {}"] = 0 if weights is None else int((weights != 1).sum())
    rows, columns = sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False)
    given = sp.csr_array((values, (rows, columns)), shape=(n, n))
    changes["merged the repeats of {}"] = len(values) - given.nnz
    matrix = given.maximum(given.T.tocsr())

    one_way = matrix.nnz - given.nnz
    if directed:
        changes["ignored the direction of {}"] = one_way
    elif one_way:  # A list with every edge in both directions is a convention, not a repeat.
        diagonal = np.count_nonzero(given.diagonal()) if weighted else 0
        changes["merged the repeats of {}"] += (given.nnz - diagonal - one_way) // 2
    if weighted and (both := given.minimum(given.T)).nnz:
        gaps = (matrix.multiply(both > 0) - both).data
        unequal = int((gaps > 1e-6 * values.max()).sum())
        changes["kept the larger of two weights for {}"] = unequal // 2

    graph = wrap(matrix, nodes)
    made = [text.format(f"{c:,} edge{'s' * (int(c) > 1)}") for text, c in changes.items() if c]
    if made:
        warn(f"{'; '.join(made)}. Result: {graph!r}", InputWarning)
    return graph


def check_node_count(n: int) -> None:
    """Refuse more nodes than 32-bit indices can address."""
    if n > MAX_INDEX:
        raise ValueError(f"{n:,} nodes are too many: 32-bit indices allow {MAX_INDEX:,}")


def check_weights(weights: np.ndarray) -> None:
    """Refuse entries that are not finite, non-negative real numbers."""
    if weights.dtype.kind not in "biuf":
        raise TypeError(f"entries must be real numbers, not of type {weights.dtype}")
    if not np.isfinite(weights).all():
        cause = "NaN" if np.isnan(weights).any() else "infinite"
        raise ValueError(f"the graph has {cause} entries")
    if (weights < 0).any():
        raise ValueError(f"the graph has negative entries, down to {weights.min():g}")
