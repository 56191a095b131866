"""Writing a graph in the format that the file's name asks for."""

import os
from collections.abc import Callable
from typing import Any

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph import Graph, as_graph
from mmsbkit.graph.graph import count_unobserved
from mmsbkit.io.formats import formats
from mmsbkit.io.formats.format import Fitted, check_fit
from mmsbkit.io.source import PathLike, check_output, is_stream, suffix_of


def write_graph(graph: Any, path: PathLike, *, fit: Fitted | None = None) -> None:
    """Write a graph as .gexf, .graphml, .mtx, .npz, or an edge list (.csv, .tsv, .txt, .edges).

    Add .gz, .bz2 or .xz to compress text. With `fit`, the nodes of a .gexf or .graphml file carry
    their memberships, ready for Gephi. An edge list warns if it leaves out isolated nodes. Only
    .mtx and .npz keep unobserved pairs, as NaN, and the others warn.
    "-" is standard output, which gets CSV.

    >>> import tempfile, mmsbkit as mk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph([[0, 1, 0], [1, 0, 0], [0, 0, 0]], f"{folder}/graph.gexf")
    ...     mk.read_graph(f"{folder}/graph.gexf").n_nodes
    3
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path, which comes second, must be a file name, not {type(path).__name__}")
    if fit is None:
        return graph_writer(path)(as_graph(graph), path)
    check_fit(fit)
    return graph_writer(path, with_fit=True)(as_graph(graph), path, fit)


def graph_writer(path: PathLike, *, with_fit: bool = False) -> Callable[..., None]:
    """The writer that the suffix picks, or an error if it could not write `path`."""
    check_output(path)
    able = {end: f for f in formats() for end in f.writes if f.holds_fit or not with_fit}
    format = able.get(suffix := suffix_of(path) or ".csv" * is_stream(path))
    if not (format and format.write) or (format.binary and not str(path).lower().endswith(suffix)):
        what = "a graph with memberships" if with_fit else "a graph"
        raise ValueError(f"cannot write {path}: the name of {what} ends in {', '.join(able)}")
    write = format.write

    def checked(graph: Graph, *rest: Any) -> None:
        if not format.holds_missing and (count := count_unobserved(graph)):
            warn(
                f"{path} cannot mark the {count:,} unobserved pairs, which will read as non-edges; "
                ".mtx and .npz keep them",
                InputWarning,
            )
        write(graph, *rest)

    return checked
