"""Choosing and checking the matrix in a file, and the note of names that we leave beside it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.graph.build import Entries, matrix_entries
from mmsbkit.graph.names import listed
from mmsbkit.io.source import limits, parsing
from mmsbkit.io.source.arrays import decode_names, encode

GRAPH_HEADER = "mmsbkit_graph"


def note(graph: Graph) -> str:
    """The names, and whether the graph is weighted, as JSON."""
    nodes = encode(graph.nodes.tolist(), {}, "graph.nodes")
    return json.dumps({"nodes": nodes, "weighted": graph.weighted})


def choose_matrix(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    """The name of the given variable, or of the only square matrix."""
    if variable is not None:
        if variable not in shapes:
            raise ValueError(f"there is no variable {variable!r}, only {listed(shapes)}")
        return variable
    square = [name for name, s in shapes.items() if len(s) == 2 and s[0] == s[1] > 1]
    if len(square) > 1:
        raise ValueError(
            f"several matrices are square: set the option 'variable' to one of {listed(square)}"
        )
    if not square:
        found = listed(f"{name}: {' by '.join(map(str, s))}" for name, s in shapes.items())
        raise ValueError(f"an adjacency matrix must be square, but the file has {found}")
    return square[0]


def checked_entries(matrix: Any, *, first: int = 0, noted: bytes | None = None) -> Entries:
    """Entries of a matrix that cannot be trusted. Nodes are as `noted`, or count from `first`."""
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"entries must be real numbers, not of type {matrix.dtype}")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    if sp.issparse(matrix):
        limits.check_declared(matrix.shape[0], matrix.data.size)
        if hasattr(matrix, "check_format"):
            with parsing("sparse matrix"):
                matrix.check_format(full_check=True)
    else:
        matrix = matrix.astype(matrix.dtype.newbyteorder("="), copy=False)
    entries = matrix_entries(matrix, np.arange(matrix.shape[0]) + first)
    if noted is None:
        return entries
    with parsing("note of node names"):
        header = json.loads(noted)
        nodes = decode_names(header["nodes"], matrix.shape[0])
        return entries._replace(nodes=nodes, weighted=bool(header["weighted"]))
