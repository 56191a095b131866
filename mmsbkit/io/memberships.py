"""Reading known memberships from a file of any format."""

from typing import Any

import numpy as np

from mmsbkit._checks import check_choice
from mmsbkit.graph import as_graph
from mmsbkit.io.arrays import read_npy
from mmsbkit.io.decoding import to_utf8
from mmsbkit.io.errors import PathLike, naming
from mmsbkit.io.member_attributes import read_attribute
from mmsbkit.io.member_lists import LIST_FORMATS
from mmsbkit.io.member_tables import check_unnamed, read_members
from mmsbkit.io.members import Members, align, from_dense, from_labels
from mmsbkit.io.options import Columns, Options
from mmsbkit.io.reading import PARSERS
from mmsbkit.io.saved import decode_fit
from mmsbkit.io.sheets import read_sheet
from mmsbkit.io.source import binary_format, read_source, text_format
from mmsbkit.io.table import Table
from mmsbkit.result.fit import Fit

FORMATS = ("rows", "table", *LIST_FORMATS)


def read_memberships(
    path: PathLike,
    graph: Any,
    *,
    format: str | None = None,
    attribute: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    header: bool | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    names: str | None = None,
) -> np.ndarray:
    r"""Read known communities as an (n, K) matrix with rows in the order of `graph.nodes`.

    A row sums to 1, or is zero for a node without a community. Members that are not in the graph
    are dropped with an `InputWarning`. Options not listed here are those of `read_graph`.

    Args:
        path: A table or list in text or xlsx, a graph file with node attributes, or a saved fit.
        graph: A graph, or a Fit.
        format: What a line holds: "rows" (node, community, any weight), "table" (node, a weight
            for each community), "lists" (node, its communities), "circles" (a community's name,
            its members) or "communities" (members only).
        attribute: The node attribute of a graph file that holds the communities.
        columns: The node, the community and any weight; for "table", the node and the weights.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ego.circles")
    ...     _ = path.write_text("family 0 1\nwork 1\n")
    ...     read_memberships(path, [[0, 1, 1], [1, 0, 0], [1, 0, 0]]).tolist()
    [[1.0, 0.0], [0.5, 0.5], [0.0, 0.0]]
    """
    return memberships_for(
        path,
        (graph if isinstance(graph, Fit) else as_graph(graph)).nodes,
        format=format,
        attribute=attribute,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        comments=comments,
        header=header,
        columns=columns,
        sheet=sheet,
        names=names,
    )


def memberships_for(
    path: PathLike, nodes: np.ndarray, *, format: str | None = None, **options: Any
) -> np.ndarray:
    """`read_memberships` for an array of node names."""
    if format is not None:
        check_choice("format", format, FORMATS)
    checked = Options(**options)
    with naming(path):
        return align(_read(path, nodes, format, checked), nodes)


def read_named_memberships(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """The node names and the matrix of a saved fit, or of a table as `write_table` writes it."""
    with naming(path):
        members = _read(path, np.empty(0, dtype=object), "table", Options())
        assert members.names is not None  # Unnamed rows are refused when there are no nodes.
        return members.names, align(members, members.names)


def _read(path: PathLike, nodes: np.ndarray, format: str | None, options: Options) -> Members:
    source = read_source(path)
    binary = binary_format(source)
    if binary == "npz":
        fit = decode_fit(source.data)
        return from_dense(fit.nodes, fit.theta)
    if binary == "npy":
        return _from_array(read_npy(source.data), nodes)
    if binary == "xlsx":
        table = read_sheet(source.data, options.sheet, edges=False)
        return read_members(table, format, nodes, options)
    text = b"" if binary else to_utf8(source.data, options.encoding)
    kind = binary or text_format(text)
    if kind in PARSERS:
        return read_attribute(PARSERS[kind](text.decode()), nodes, options)
    if kind is not None:
        raise ValueError(f"memberships are not read from .{kind} files; save them as CSV")
    if source.name.endswith(".circles"):
        format = format or "circles"
    elif ".cmty" in source.name:
        format = format or "communities"
    return read_members(Table(text, options.delimiter, options.comments), format, nodes, options)


def _from_array(array: np.ndarray | None, nodes: np.ndarray) -> Members:
    if array is None or array.ndim not in (1, 2):
        raise ValueError("the array must be a label or a row of numbers for each node, unpickled")
    check_unnamed(len(array), nodes)
    if array.ndim == 1:
        return from_labels(None, array.astype(str))
    if array.dtype.kind not in "biuf" or not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError("memberships must be finite, non-negative numbers")
    return from_dense(None, array.astype(float))
