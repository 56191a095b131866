"""Warnings of names in an edge list that are more likely a header, a footer or a slip."""

import re
import unicodedata

import numpy as np

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.names import listed, shown
from mmsbkit.graph.tables.cells import INTEGER, is_number
from mmsbkit.graph.tables.table import Body

_UNSEEN = re.compile("[\u00ad\u200b\u2060]|\x1b\\[[\\d;]*m|\\.0*(?=\0)")


def doubt_names(
    body: Body, sources: np.ndarray, targets: np.ndarray, nodes: np.ndarray, may_be_header: bool
) -> None:
    """Warn of the first doubt about text names. They are kept as they are in any case."""

    def place(row: int) -> str:
        return body.place(int(((sources == row) | (targets == row)).argmax()))

    odd = [row for row, name in enumerate(nodes) if not INTEGER.fullmatch(name)]
    if twins := _find_twins(nodes):
        warn(
            f"{place(twins[1])} has {nodes[twins[1]]!a}, which is nearly {nodes[twins[0]]!a} "
            f"of {place(twins[0])}; they were kept as two nodes",
            InputWarning,
        )
    elif odd and (
        len(odd) <= min(2, len(nodes) // 4)
        or all(is_number(nodes[row]) and not nodes[row].isdecimal() for row in odd)
    ):
        warn(
            f"{place(odd[0])} has the node {shown(nodes[odd[0]])}, which is not written as a "
            "plain whole number, so all names were kept as text",
            InputWarning,
        )
    elif may_be_header and len(sources) > 2:
        pair = [sources[0], targets[0]]
        if not (np.isin(sources[1:], pair).any() or np.isin(targets[1:], pair).any()):
            warn(
                f"line {body.start} was read as an edge, but {listed(nodes[pair])} occur nowhere "
                "else; set the option 'header' to say whether it is a header",
                InputWarning,
            )


def folded(names: list[str]) -> list[str]:
    """Names without the differences of case, spacing and Unicode form that readers overlook."""
    text = unicodedata.normalize("NFKC", "\0".join(names) + "\0").casefold()
    return _UNSEEN.sub("", text.replace("\u2019", "'").replace("  ", " ")).split("\0")[:-1]


def _find_twins(nodes: np.ndarray) -> tuple[int, int] | None:
    names = folded(nodes.tolist())
    seen: dict[str, int] = {}
    for row, name in enumerate(names if len(set(names)) < len(names) else ()):
        if seen.setdefault(name, row) != row and (len(name) > 1 or name.isdecimal()):
            return seen[name], row
    return None
