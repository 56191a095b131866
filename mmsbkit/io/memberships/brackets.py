"""Memberships as programs print them: [1, 2, 3], 0: {'a', 'b'}, c(1, 2), or a list of such."""

import re

import numpy as np

from mmsbkit.io.memberships.lists import share_known
from mmsbkit.io.memberships.members import Members, from_labels, from_sets
from mmsbkit.io.source import Source

_QUOTED = r""""(?:[^"\n])*+"|'(?:[^'\n])*+'"""
_GROUP = re.compile(rf"[\[({{]((?:{_QUOTED}|[^\[\](){{}}])*+)[\])}}]")
_ITEM = re.compile(rf"{_QUOTED}|[^\s,;:]+")
_WRAPPER = re.compile(r"np\.\w+\(([^()]*)\)")
_NOISE = re.compile(r"\b(frozenset|set|array|list|c)(?=\()|dtype=\w+|[\[\](){}=]|->")
Group = tuple[str, list[str]]


def bracketed_groups(source: Source, nodes: np.ndarray) -> list[Group]:
    """What stands before each pair of brackets, and the items inside. Empty for any other file."""
    start = source.data[:4096]
    if b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return []
    if not re.search(rb"[\[({]", start) or re.match(rb"\s*[<*%]|[^\[]*graph\s*\[|\w+def>", start):
        return []
    text = re.sub(r"(?m)^[ \t]*#.*", "", source.text.decode())
    text = re.sub(r'"([\[({][^\n]*[\])}])"', lambda cell: cell[1].replace('""', '"'), text)
    text, end = _WRAPPER.sub(r"\1", text), 0
    groups: list[Group] = []
    for found in _GROUP.finditer(text):
        *above, before = _NOISE.sub(" ", text[end : found.start()]).split("\n")
        if sum(bool(_items(line)) for line in above) > (not groups):  # Only a header has none.
            return []
        groups.append((" ".join(_items(before)), _items(found[1])))
        end = found.end()
    if _items(_NOISE.sub(" ", text[end:])):
        return []
    if all(len(items) == 1 and " " in title for title, items in groups):
        return []  # Labels such as Law (LLB).
    bracketed = (str(name) for name in nodes.tolist() if nodes.dtype == object)
    if any(re.search(r"[\[({]", name) and name in text for name in bracketed):
        return []  # The brackets are part of names.
    return groups


def _items(text: str) -> list[str]:
    """Commas separate items if there are any, so that a name may have spaces."""
    if "," in text and not re.search("[\"']", text):
        return [item for part in text.split(",") if (item := part.strip(" \t\n:"))]
    return [item[1:-1] if item[0] == item[-1] in "\"'" else item for item in _ITEM.findall(text)]


def from_groups(groups: list[Group], format: str | None, nodes: np.ndarray) -> Members:
    """Members from each community's nodes, or from each node's communities."""
    titles, lists = [title for title, _ in groups], [items for _, items in groups]
    inside = {item for items in lists for item in items}
    if format is None and all(titles):
        known = share_known(titles, nodes), share_known(inside, nodes)
        by_node = known[0] > known[1] or (known[0] == known[1] > 0 and len(titles) > len(inside))
        format = "lists" if by_node else None
    if format == "lists":
        names = [title for title, items in groups for _ in items]
        return from_labels(names, [item for items in lists for item in items])
    return from_sets(lists)
