"""Conversion of matrices, tables and other libraries' graphs to a Graph."""

import os
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import check_flag
from mmsbkit.graph.build import check_node_count, check_weights, from_entries
from mmsbkit.graph.graph import Graph
from mmsbkit.graph.names import name_array
from mmsbkit.graph.tables import from_frame


def as_graph(obj: Any, *, weighted: bool | None = None) -> Graph:
    """Check `obj` and return it as a Graph, keeping node names.

    Takes SciPy sparse matrices and arrays, NumPy and JAX arrays, networkx and igraph graphs, and
    pandas edge tables or labelled matrices. Directions, repeats, loops and weights are dropped,
    with one `InputWarning` that says what changed.

    Args:
        obj: The graph. For a matrix, node i is row i.
        weighted: Whether to keep weights and the diagonal. By default they are kept only for a
            matrix of edge probabilities: entries in [0, 1], some strictly between.

    >>> import networkx as nx
    >>> graph = as_graph(nx.Graph([("ann", "bo"), ("bo", "cy")]))
    >>> graph.nodes.tolist(), graph.n_edges
    (['ann', 'bo', 'cy'], 2)
    """
    weighted = None if weighted is None else check_flag("weighted", weighted)
    if isinstance(obj, Graph):
        if weighted is None or weighted == obj.weighted:
            return obj
        return from_matrix(obj.to_scipy(), obj.nodes, weighted=weighted)
    if isinstance(obj, str | os.PathLike):
        raise TypeError(f"{str(obj)!r} looks like a file name: read it with read_graph first")
    if _is_instance(obj, "networkx", "Graph"):
        return _from_networkx(obj, bool(weighted))
    if _is_instance(obj, "igraph", "Graph"):
        return _from_igraph(obj, bool(weighted))
    if _is_instance(obj, "pandas", "DataFrame"):
        if len(obj.index) == len(obj.columns) and set(obj.index) == set(obj.columns):
            if not obj.index.is_unique:
                raise ValueError("the matrix's row labels repeat, so they cannot name nodes")
            return from_matrix(obj[obj.index].to_numpy(), name_array(obj.index), weighted=weighted)
        return from_frame(obj, bool(weighted))
    if sp.issparse(obj) or hasattr(obj, "__array__") or isinstance(obj, list | tuple):
        return from_matrix(obj, weighted=weighted)
    raise TypeError(
        f"cannot make a graph from {type(obj).__name__}: pass a square matrix, a networkx or "
        "igraph graph, or a pandas table of edges"
    )


def _is_instance(obj: Any, module: str, name: str) -> bool:
    """`isinstance` that does not import the library: without it there can be no such object."""
    return module in sys.modules and isinstance(obj, getattr(sys.modules[module], name))


def from_matrix(
    matrix: Any, nodes: np.ndarray | None = None, *, weighted: bool | None = None
) -> Graph:
    """A Graph from a dense or sparse square matrix."""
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
    entries = sp.coo_array(matrix)
    values = entries.data
    check_weights(values)
    if weighted is None:
        weighted = bool(((values > 0) & (values < 1)).any() and values.max() <= 1 + 1e-6)
    names = np.arange(matrix.shape[0]) if nodes is None else nodes
    return from_entries(entries.row, entries.col, values, names, directed=True, weighted=weighted)


def _from_networkx(graph: Any, weighted: bool) -> Graph:
    row_of = {node: row for row, node in enumerate(graph)}
    edges = list(graph.edges(data="weight", default=1))
    ends = np.array([(row_of[u], row_of[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2)
    weights = _weights([weight for _, _, weight in edges])
    return from_entries(
        ends[:, 0],
        ends[:, 1],
        weights,
        name_array(graph),
        directed=graph.is_directed(),
        weighted=weighted,
    )


def _from_igraph(graph: Any, weighted: bool) -> Graph:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if len(set(names)) < graph.vcount():
        raise ValueError("the vertex attribute 'name' has repeats, so it cannot name nodes")
    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    weights = _weights(graph.es["weight"]) if graph.is_weighted() else None
    return from_entries(
        ends[:, 0],
        ends[:, 1],
        weights,
        name_array(names),
        directed=graph.is_directed(),
        weighted=weighted,
    )


def _weights(values: list[Any]) -> np.ndarray:
    try:
        return np.array([1 if value is None else value for value in values], dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the edge attribute 'weight' is not numeric: {error}") from None
