"""Who belongs where, as a file lists it, and its alignment with a graph's nodes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.names import find_rows
from mmsbkit.io import limits
from mmsbkit.io.cells import NUMBER, parse_names, unprotect
from mmsbkit.io.errors import listed

NO_LABEL = frozenset({"", "NA", "N/A", "#N/A", "nan", "NaN", "None", "NULL", "null"})


class Members(NamedTuple):
    """Entry e gives the node `names[rows[e]]` the weight `weights[e]` in `columns[e]`."""

    names: np.ndarray | None
    """None if the file names no nodes, and `rows` are the graph's own."""
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    k: int


def from_labels(
    names: Sequence[str] | np.ndarray | None,
    labels: Sequence[str] | np.ndarray,
    weights: np.ndarray | None = None,
) -> Members:
    """Members from pairs of a node and a community. Communities are sorted by their labels."""
    import pandas as pd

    codes, found = pd.factorize(np.array(labels, dtype=object))
    texts = [_plain(str(label)) for label in found]
    place = {text: at for at, text in enumerate(sorted(set(texts) - NO_LABEL, key=_natural))}
    columns = np.array([place.get(text, -1) for text in texts], dtype=int)[codes]
    rows, nodes = (np.arange(len(codes)), None) if names is None else number_names(names)
    known = columns >= 0
    values = np.ones(len(codes)) if weights is None else weights
    return Members(nodes, rows[known], columns[known], values[known], len(place))


def from_dense(names: np.ndarray | None, matrix: np.ndarray) -> Members:
    """Members from a matrix with a row for each of `names`."""
    rows, columns = np.nonzero(matrix > 0)
    return Members(names, rows, columns, matrix[rows, columns], matrix.shape[1])


def number_names(cells: Sequence[str] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position of each cell among the distinct names, and those names."""
    import pandas as pd

    rows, found = pd.factorize(np.array(cells, dtype=object))
    return rows, parse_names([unprotect(str(name)) for name in found])


def _plain(label: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", label)


def _natural(label: str) -> tuple[float, list[str], str]:
    """Numbers by value, then text with c2 before c10."""
    value = float(label.replace(",", ".")) if NUMBER.fullmatch(label) else np.inf
    parts = re.split(r"(\d+)", label.casefold())
    return value, [part.zfill(20) if part.isdecimal() else part for part in parts], label


def align(members: Members, nodes: np.ndarray) -> np.ndarray:
    """The (n, K) matrix in the order of `nodes`, each row summing to 1 or to 0."""
    names, rows, columns, weights, k = members
    if not len(rows):
        raise ValueError("the file gives no node a community")
    limits.check_cells(len(nodes), k)
    if names is not None:
        found = find_rows(nodes, names)
        labelled = np.unique(rows)
        absent = names[labelled[found[labelled] < 0]].tolist()
        if len(absent) == len(labelled):
            raise ValueError(
                f"none of the file's members ({listed(absent, 3)}) is a node of the graph "
                f"({listed(nodes[:3].tolist())}, ...)"
            )
        if absent:
            warn(
                f"dropped {len(absent):,} of {len(labelled):,} members for not being in the "
                f"graph: {listed(absent, 3)}",
                InputWarning,
            )
        rows = found[rows]
    kept = rows >= 0
    matrix = np.zeros((len(nodes), k))
    np.maximum.at(matrix, (rows[kept], columns[kept]), weights[kept])
    sums = matrix.sum(axis=1, keepdims=True)
    if (np.abs(sums[sums > 0] - 1) < 5e-7).all():
        return matrix  # Dividing by a rounding error would break a fit's ties.
    return np.divide(matrix, sums, out=matrix, where=sums > 0)
