"""Writing a graph in the format that the file's name asks for."""

import io
import json
import os
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph, as_graph
from mmsbkit.io.arrays import GRAPH_HEADER, json_array, write_npz
from mmsbkit.io.atomic import atomic_path, check_output, suffix_of, text_output
from mmsbkit.io.csv_output import upper_entries, write_edge_list
from mmsbkit.io.encoded import encode
from mmsbkit.io.errors import PathLike
from mmsbkit.io.gephi import write_xml
from mmsbkit.io.saved import check_fit
from mmsbkit.result.fit import Fit

ATTRIBUTE_SUFFIXES = (".gexf", ".graphml")
SUFFIXES = (*ATTRIBUTE_SUFFIXES, ".csv", ".tsv", ".txt", ".edges", ".edgelist", ".mtx", ".npz")


def write_graph(graph: Any, path: PathLike, *, fit: Fit | None = None) -> None:
    """Write a graph as .gexf, .graphml, .mtx, .npz, or an edge list (.csv, .tsv, .txt, .edges).

    Add .gz, .bz2 or .xz to compress text. With `fit`, the nodes of a .gexf or .graphml file carry
    their memberships, ready for Gephi. An edge list warns if it leaves out isolated nodes.

    >>> import tempfile, mmsbkit as mk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph([[0, 1, 0], [1, 0, 0], [0, 0, 0]], f"{folder}/graph.gexf")
    ...     mk.read_graph(f"{folder}/graph.gexf").n_nodes
    3
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path, which comes second, must be a file name, not {type(path).__name__}")
    graph = as_graph(graph)
    if fit is not None:
        check_fit(fit)
    suffix = check_graph_output(path, with_fit=fit is not None)
    if suffix in ATTRIBUTE_SUFFIXES:
        write_xml(graph, path, fit)
    elif suffix == ".mtx":
        _write_matrix_market(graph, path)
    elif suffix == ".npz":
        _write_sparse(graph, path)
    else:
        write_edge_list(graph, path)


def check_graph_output(path: PathLike, *, with_fit: bool = False) -> str:
    """The suffix that picks the format, or an error if `write_graph` could not write `path`."""
    check_output(path)
    suffix, allowed = suffix_of(path), ATTRIBUTE_SUFFIXES if with_fit else SUFFIXES
    if suffix not in allowed or (suffix == ".npz" and not str(path).lower().endswith(suffix)):
        what = "a graph with memberships" if with_fit else "a graph"
        raise ValueError(f"cannot write {path}: the name of {what} ends in {', '.join(allowed)}")
    return suffix


def _header(graph: Graph) -> dict[str, Any]:
    return {"nodes": encode(graph.nodes.tolist(), {}, "graph.nodes"), "weighted": graph.weighted}


def _write_matrix_market(graph: Graph, path: PathLike) -> None:
    from scipy.io import mmwrite

    content = io.BytesIO()
    mmwrite(
        content,
        sp.coo_array(upper_entries(graph).T),
        comment=f"{GRAPH_HEADER} {json.dumps(_header(graph))}",
        field="real" if graph.weighted else "pattern",
        symmetry="symmetric",
    )
    with text_output(path) as file:
        file.write(content.getvalue().decode())


def _write_sparse(graph: Graph, path: PathLike) -> None:
    """The layout of `scipy.sparse.save_npz`, with the names beside it."""
    matrix = graph.to_scipy()
    arrays = {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    arrays |= {"format": np.array(b"csr"), "_is_array": True}
    with atomic_path(path) as temporary:
        write_npz(arrays | {GRAPH_HEADER: json_array(_header(graph))}, temporary)
