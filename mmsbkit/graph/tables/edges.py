"""Tables with one edge in each row, and the slips in them that deserve a warning."""

from dataclasses import replace

import numpy as np

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.build import Entries
from mmsbkit.graph.names import factorize, find_rows, listed, shown
from mmsbkit.graph.tables import weights
from mmsbkit.graph.tables.cells import INTEGER, folded, is_number, parse_names
from mmsbkit.graph.tables.ends import choose_ends
from mmsbkit.graph.tables.headers import MODE_HEADERS, header_word, known_ends
from mmsbkit.graph.tables.options import CHOOSE, Options
from mmsbkit.graph.tables.table import Body


def edge_entries(body: Body, options: Options) -> Entries:
    """The entries in the two columns of ends and any column of weights."""
    chosen, telling, sure = options.positions(body), [], True
    if not chosen:
        pair, sure = choose_ends(body, two_mode=bool(options.bipartite))
        chosen = [*pair, *weights.choose_weight(body, list(pair), options)]
        telling = weights.telling_columns(body, weights.spare_columns(body, chosen))
    elif len(chosen) not in (2, 3) or len(set(chosen)) < len(chosen):
        raise ValueError(f"columns must be a source, a target and any weight: {options.columns}")
    arrows = _direction_column(body)
    wanted = chosen[:2], chosen[2:] + telling + arrows * bool(options.directed), not options.columns
    ends, rest = body.edges(*wanted)
    labels = [body.labels()[at] for at in chosen[:2]]
    if not sure and len(ends[0]) > 3 < body.width and {*map(str, ends[2][:3])} == {"0", "1"}:
        raise ValueError(
            f"columns {chosen[0] + 1} and {chosen[1] + 1} hold only 0 and 1, as in a matrix, but "
            f"the table is not one; remove any column that is no node's, or {CHOOSE}"
        )
    two_mode = tuple(label.rstrip("_") for label in labels) == MODE_HEADERS
    if body.table.typed:
        _doubt_labels(labels, ends[2])
    elif ends[2].dtype == object:
        if body.header and not set(labels).isdisjoint(ends[2]):  # A node is called "source".
            ends, rest = (body := replace(body, repeats_header=False)).edges(*wanted)
        told = not (options.bipartite or two_mode) and _doubt_names(body, *ends)
        if not told and body.header is None and options.header is None:
            _doubt_first_row(body, *ends)
    columns = dict(zip(wanted[1], rest))
    spare = {at: columns[at] for at in telling}
    found = weights.weigh_spare(body, ends, spare, len(chosen) > 2, bool(options.bipartite))
    if found is not None:
        chosen.append(found)
    if not sure:
        _warn_of_ignored(body, chosen)
    values = weights.read_weights(body, options, columns[chosen[2]]) if chosen[2:] else None
    entries = Entries(*ends, values, _says_directed(body, arrows))
    if options.directed and arrows:
        codes, words = factorize(columns[arrows[0]])
        mutual = np.array([str(word).lower() == "undirected" for word in words])[codes]
        entries = entries._replace(mutual=mutual)
    return entries._replace(kind="bipartite") if two_mode else entries


def _warn_of_ignored(body: Body, chosen: list[int]) -> None:
    if spare := weights.spare_columns(body, chosen):
        named, header = weights.is_named(body), body.labels()
        ignored = listed((named and header[at]) or at + 1 for at in spare)
        warn(
            f"read columns {chosen[0] + 1} and {chosen[1] + 1} as nodes and ignored "
            f"{'' if named else 'column '}{ignored}; if that is wrong, {CHOOSE}",
            InputWarning,
        )


def _direction_column(body: Body) -> list[int]:
    """Gephi's column Type, if there is one."""
    typed = [at for at, cell in enumerate(body.header or ()) if header_word(cell) == "type"]
    return [
        at for at in typed if {"directed", "undirected"} & set(map(str.lower, body.sampled(at)))
    ]


def _says_directed(body: Body, arrows: list[int]) -> bool:
    """Whether SNAP's first comment, or Gephi's column Type, calls the edges directed."""
    typed = any("directed" in map(str.lower, body.sampled(at)) for at in arrows)
    return typed or "".join(body.table.notes).lower().startswith("# directed")


def _doubt_names(body: Body, sources: np.ndarray, targets: np.ndarray, nodes: np.ndarray) -> bool:
    """Warn of the first doubt about text names, if there is one. They are kept as they are."""

    def place(row: int) -> str:
        return body.place(int(((sources == row) | (targets == row)).argmax()))

    odd = [row for row, whole in enumerate(map(INTEGER.fullmatch, nodes)) if not whole]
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
    elif len(nodes) == 2 * len(sources) > 6 and len(odd) in (len(sources), len(sources) + 1):
        warn(
            "every row pairs a new number with a new name, as a table of nodes does, but the rows "
            "were read as edges",
            InputWarning,
        )
    else:
        return False
    return True


def _doubt_first_row(
    body: Body, sources: np.ndarray, targets: np.ndarray, nodes: np.ndarray
) -> None:
    """Warn if the first edge may be a header that we do not know."""
    pair = [sources[0], targets[0]]
    if len(sources) > 2 and not any(np.isin(end[1:], pair).any() for end in (sources, targets)):
        warn(
            f"line {body.start} was read as an edge, but {listed(nodes[pair])} occur nowhere "
            "else; set the option 'header' to say whether it is a header",
            InputWarning,
        )


def _doubt_labels(labels: list[str], nodes: np.ndarray) -> None:
    """Warn if a DataFrame's first edge seems to have become its header."""
    if not known_ends(labels) and min(find_rows(nodes, parse_names(labels))) >= 0:
        warn(
            f"the columns are called {listed(labels)}, like nodes; if that is the first edge, read "
            "the file with header=None, or with read_graph",
            InputWarning,
        )


def _find_twins(nodes: np.ndarray) -> tuple[int, int] | None:
    names = folded(nodes.tolist())
    seen: dict[str, int] = {}
    for row, name in enumerate(names if len(set(names)) < len(names) else ()):
        if seen.setdefault(name, row) != row and (len(name) > 1 or name.isdecimal()):
            return seen[name], row
    return None
