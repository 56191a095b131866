"""Conversion of matrices, tables and other libraries' graphs to a Graph."""

import os
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.build import Entries, fold, matrix_entries
from mmsbkit.graph.graph import Graph
from mmsbkit.graph.names import name_array
from mmsbkit.graph.tables import Columns, Options
from mmsbkit.graph.tables.frame import frame_entries


def as_graph(obj: Any, *, weighted: bool | None = None, columns: Columns | None = None) -> Graph:
    """Check `obj` and return it as a Graph, keeping node names.

    Takes SciPy sparse matrices and arrays, NumPy and JAX arrays, networkx and igraph graphs, and
    pandas edge tables or labelled matrices. Directions, repeats, loops and weights are dropped,
    with one `InputWarning` that says what changed.

    Args:
        obj: The graph. For a matrix, node i is row i.
        weighted: Whether to keep weights and the diagonal. By default they are kept only for a
            matrix of edge probabilities: entries in [0, 1], some strictly between.
        columns: The source, the target and any weight of a table, as in `read_graph`.

    >>> import networkx as nx
    >>> graph = as_graph(nx.Graph([("ann", "bo"), ("bo", "cy")]))
    >>> graph.nodes.tolist(), graph.n_edges
    (['ann', 'bo', 'cy'], 2)
    """
    options = Options(weighted=weighted, columns=columns)
    if isinstance(obj, Graph) and weighted in (None, obj.weighted):
        return obj
    return fold(_entries(obj, options), weighted=weighted)


def _entries(obj: Any, options: Options) -> Entries:
    if _is_instance(obj, "pandas", "DataFrame"):
        return frame_entries(obj, options)
    if isinstance(obj, Graph):
        return matrix_entries(obj.to_scipy(), obj.nodes)
    if isinstance(obj, str | os.PathLike):
        raise TypeError(f"{str(obj)!r} looks like a file name: read it with read_graph first")
    if _is_instance(obj, "networkx", "Graph"):
        row_of = {node: row for row, node in enumerate(obj)}
        edges = list(obj.edges(data="weight"))
        pairs = [(row_of[u], row_of[v]) for u, v, _ in edges]
        return _listed_entries(obj, obj, pairs, [weight for _, _, weight in edges])
    if _is_instance(obj, "igraph", "Graph"):
        names = obj.vs["name"] if "name" in obj.vs.attributes() else range(obj.vcount())
        if len(set(names)) < obj.vcount():
            raise ValueError("the vertex attribute 'name' has repeats, so it cannot name nodes")
        weights = obj.es["weight"] if obj.is_weighted() else [1] * obj.ecount()
        return _listed_entries(obj, names, obj.get_edgelist(), weights)
    if sp.issparse(obj) or hasattr(obj, "__array__") or isinstance(obj, list | tuple):
        return matrix_entries(obj)
    raise TypeError(
        f"cannot make a graph from {type(obj).__name__}: pass a square matrix, a networkx or "
        "igraph graph, or a pandas table of edges"
    )


def _is_instance(obj: Any, module: str, name: str) -> bool:
    """`isinstance` that does not import the library: without it there can be no such object."""
    return module in sys.modules and isinstance(obj, getattr(sys.modules[module], name))


def _listed_entries(graph: Any, names: Any, pairs: list[Any], weights: list[Any]) -> Entries:
    try:
        values = np.array([1 if weight is None else weight for weight in weights], dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the edge attribute 'weight' is not numeric: {error}") from None
    sources, targets = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return Entries(sources, targets, name_array(names), values, graph.is_directed())
