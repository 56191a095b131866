"""Edge tables: which columns hold the two ends and the weight."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmsbkit.graph.build import from_entries
from mmsbkit.graph.graph import Graph
from mmsbkit.graph.names import name_array

END_HEADERS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("citing", "cited"),
    ("follower", "followee"),
    ("u", "v"),
    ("i", "j"),
    ("s", "t"),
)
WEIGHT_HEADERS = ("weight", "weights", "edgeweight", "w", "value", "count")
_TIME_HEADER = re.compile(r"t|ts|year|day|when|(unix|start|end)?(time|date)\w*|(created|updated)at")
_PAIRED = re.compile(r"(.+?)[\W_]*1|(.+?)[\W_]+a|(.+?[a-z])A")


def header_word(header: Any) -> str:
    """A header in lower case, without spaces and punctuation."""
    return "".join(filter(str.isalnum, str(header).lower()))


def is_time_header(header: Any) -> bool:
    """Whether a header announces times or dates."""
    return bool(_TIME_HEADER.fullmatch(header_word(header)))


def known_ends(headers: Sequence[Any]) -> tuple[int, int] | None:
    """Positions of a pair such as from and to, FromNodeId and ToNodeId, or gene1 and gene2."""
    words = [header_word(header) for header in headers]
    bare = [re.sub(r"^(node|id)|(node)?(id|name)?$", "", word) for word in words]
    for spelling in (words, bare):
        for source, target in END_HEADERS:
            if source in spelling and target in spelling:
                return spelling.index(source), spelling.index(target)
    for position, header in enumerate(headers):
        if _PAIRED.fullmatch(str(header).strip()) and not words[position].isdecimal():
            stem = words[position][:-1]
            second, third = "23" if words[position][-1] == "1" else "bc"
            if stem + second in words and stem + third not in words:
                return position, words.index(stem + second)
    return None


def edge_columns(headers: Sequence[Any]) -> tuple[int, int, int | None]:
    """Positions of the source, target and weight columns.

    The ends are a known pair of headers, in any order and case, or else the first two columns
    that are not the weight, a time or a row number. Only a column named as a weight is one, so a
    timestamp never is.
    """
    words = [header_word(header) for header in headers]
    weight = next((words.index(word) for word in WEIGHT_HEADERS if word in words), None)
    if ends := known_ends(headers):
        return *ends, weight
    others = [position for position in range(len(words)) if position != weight]
    if len(others) < 2:
        raise ValueError(f"an edge table needs two columns of nodes, but has {list(headers)}")
    others.sort(key=lambda at: words[at] in ("", "unnamed0", "index") or is_time_header(words[at]))
    return min(others[:2]), max(others[:2]), weight


def from_frame(frame: Any, weighted: bool) -> Graph:
    """A Graph from a pandas table with one edge per row."""
    source, target, weight = edge_columns(list(frame.columns))
    ends = frame.iloc[:, [source, target]]
    if (missing := ends.isna().any(axis=1)).any():
        raise ValueError(f"row {missing.idxmax()!r} of the edge table has a missing (NaN) node")
    if frame.shape[1] > 2 and len(frame) > 3 and frame.isin([0, 1]).all(axis=None):
        raise ValueError(
            f"this {frame.shape[0]} by {frame.shape[1]} table of 0 and 1 is no edge list; an "
            "adjacency matrix must be square, with the same labels on rows and columns"
        )
    try:
        weights = None if weight is None else frame.iloc[:, weight].to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"column {frame.columns[weight]!r} is not numeric: {error}") from None
    sources, targets, nodes = number_nodes(ends.iloc[:, 0].to_numpy(), ends.iloc[:, 1].to_numpy())
    return from_entries(sources, targets, weights, nodes, weighted=weighted)


def number_nodes(
    sources: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions of both ends, and the names: integers ascending, others by first appearance."""
    if sources.dtype.kind == targets.dtype.kind == "i" and len(sources):
        low, high = min(sources.min(), targets.min()), max(sources.max(), targets.max())
        if low >= 0 and high < min(8 * len(sources), 2**31):  # A table beats hashing.
            present = np.zeros(int(high) + 1, dtype=bool)
            present[sources] = present[targets] = True
            rows = np.cumsum(present, dtype=np.int32) - 1
            return rows[sources], rows[targets], np.flatnonzero(present).astype(np.int64)

    import pandas as pd

    dtype = sources.dtype if sources.dtype == targets.dtype else object
    ends = np.empty(2 * len(sources), dtype=dtype)
    ends[0::2], ends[1::2] = sources, targets
    codes, uniques = pd.factorize(ends)
    nodes = name_array(uniques)
    if nodes.dtype.kind == "i":
        order = np.argsort(nodes)
        nodes, codes = nodes[order], np.argsort(order).astype(np.int32)[codes]
    return codes[0::2], codes[1::2], nodes
