"""Memberships and edge lists as CSV."""

import re
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph import Graph
from mmsbkit.io.atomic import check_output, suffix_of, text_output
from mmsbkit.io.cells import protect
from mmsbkit.io.errors import PathLike, listed
from mmsbkit.io.saved import check_fit
from mmsbkit.result.fit import Fit

_NEEDS_QUOTES = re.compile(r'[",;|\t\n\r]|^[\s#%/]|\s$')
_OTHER_FORMATS = (".xlsx", ".xls", ".npz", ".npy", ".mat", ".gexf", ".graphml", ".json", ".parquet")
_BLOCK = 2**16


def write_memberships(fit: Fit, path: PathLike) -> None:
    """Write `fit.to_frame()` as UTF-8 CSV, or with tabs if the name ends in .tsv.

    A name that a spreadsheet would run as a formula gets an apostrophe, which the readers remove.

    >>> import pathlib, tempfile, mmsbkit as mk
    >>> fit = mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_memberships(fit, f"{folder}/memberships.csv")
    ...     pathlib.Path(folder, "memberships.csv").read_text().splitlines()[0]
    'node,community_0,community_1'
    """
    check_fit(fit)
    write_table(fit.nodes, fit.theta, path)


def write_table(nodes: np.ndarray, theta: Any, path: PathLike) -> None:
    """Write an (n, K) matrix with a row for each node, in digits that read back exactly."""
    theta = np.asarray(theta)
    if theta.ndim != 2 or len(theta) != len(nodes):
        raise ValueError(f"theta must have a row for each of {len(nodes):,} nodes: {theta.shape}")
    check_table_output(path)
    mark, names = "\t" if suffix_of(path) == ".tsv" else ",", _cells(nodes)
    with text_output(path) as file:
        file.write(mark.join(["node", *(f"community_{c}" for c in range(theta.shape[1]))]) + "\n")
        for start in range(0, len(theta), _BLOCK):
            block = slice(start, start + _BLOCK)
            _write_rows(file, mark, [names[block], *theta[block].T.astype(str)])


def check_table_output(path: PathLike) -> None:
    """Raise now if `write_table` could not write `path`."""
    check_output(path)
    if suffix_of(path) in _OTHER_FORMATS:
        raise ValueError(f"cannot write {path}: memberships are written as .csv or .tsv")


def write_edge_list(graph: Graph, path: PathLike) -> None:
    """Write each edge once, under the header that Gephi knows."""
    if isolated := int((graph.degrees == 0).sum()):
        warn(
            f"an edge list cannot hold nodes without an edge, so {isolated:,} of them are not in "
            f"{path}; .graphml, .gexf, .mtx and .npz keep them",
            InputWarning,
        )
    mark, names = "," if suffix_of(path) == ".csv" else "\t", _cells(graph.nodes)
    edges = upper_entries(graph)
    with text_output(path) as file:
        file.write(mark.join(["source", "target", "weight"][: 2 + graph.weighted]) + "\n")
        for start in range(0, edges.nnz, _BLOCK):
            block = slice(start, start + _BLOCK)
            weights = [edges.data[block].astype(str)] if graph.weighted else []
            _write_rows(file, mark, [names[edges.row[block]], names[edges.col[block]], *weights])


def upper_entries(graph: Graph) -> sp.coo_array:
    """Each edge once, with any loops."""
    return sp.triu(graph.to_scipy(), format="coo")


def name_texts(nodes: np.ndarray) -> list[str]:
    """Names as text, provided that they can still be told apart."""
    texts = [str(name) for name in nodes.tolist()]
    if nodes.dtype == object and (len(set(texts)) < len(texts) or "" in texts):
        raise ValueError(
            "some node names are empty or the same as text, as 1 and '1' are; only .npz and .mtx "
            "files keep them apart"
        )
    return texts


def _cells(nodes: np.ndarray) -> np.ndarray:
    texts = name_texts(nodes)
    if nodes.dtype == object:
        if odd := [text for text in texts if re.search("[\r\0\ufeff]", text)]:
            warn(f"control characters in {listed(odd, 3)} will not read back", InputWarning)
        texts = [protect(text) for text in texts]
        texts = ['"' + t.replace('"', '""') + '"' if _NEEDS_QUOTES.search(t) else t for t in texts]
    return np.array(texts, dtype=object)


def _write_rows(file: IO[str], mark: str, columns: list[np.ndarray]) -> None:
    file.write("\n".join(map(mark.join, zip(*(column.tolist() for column in columns)))) + "\n")
