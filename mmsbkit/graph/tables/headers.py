"""What the headers of a table say about its columns."""

import re
from collections.abc import Sequence
from typing import Any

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
