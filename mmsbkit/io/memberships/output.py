"""Memberships as CSV."""

from typing import Any

import numpy as np

from mmsbkit.io.formats.format import Fitted, check_fit
from mmsbkit.io.source import PathLike, check_output, suffix_of
from mmsbkit.io.text.output import name_cells, write_columns

_OTHER_FORMATS = (".xlsx", ".xls", ".npz", ".npy", ".mat", ".gexf", ".graphml", ".json", ".parquet")


def write_memberships(fit: Fitted, path: PathLike) -> None:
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
    check_table_output(path)
    columns = {f"community_{at}": column for at, column in enumerate(np.asarray(theta).T)}
    mark = "\t" if suffix_of(path) == ".tsv" else ","
    write_columns({"node": name_cells(nodes)} | columns, mark, path)


def check_table_output(path: PathLike) -> None:
    """Raise now if `write_table` could not write `path`."""
    check_output(path)
    if suffix_of(path) in _OTHER_FORMATS:
        raise ValueError(f"cannot write {path}: memberships are written as .csv or .tsv")
