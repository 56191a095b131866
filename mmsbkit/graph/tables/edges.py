"""Tables with one edge in each row."""

import re

import numpy as np

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.build import Entries
from mmsbkit.graph.names import listed, number_nodes
from mmsbkit.graph.tables.cells import number_texts, parse_numbers
from mmsbkit.graph.tables.headers import edge_columns, header_word, is_time_header, known_ends
from mmsbkit.graph.tables.options import CHOOSE, Options
from mmsbkit.graph.tables.slips import doubt_names
from mmsbkit.graph.tables.table import Body

_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?|\d\d?:\d\d(:.*)?")


def edge_entries(body: Body, options: Options) -> Entries:
    """The entries in the two columns of ends and any column of weights."""
    notes = " ".join(body.table.notes).lower()
    if notes.startswith("% bip") and not options.columns:
        raise ValueError(
            "the file declares a bipartite network, whose two columns number different nodes; "
            f"if they are the same nodes, {CHOOSE}"
        )
    chosen = _choose_columns(body, options)
    first, second, *rest = body.columns(chosen[:2], chosen[2:], strict=not options.columns)
    for column in (first, second):
        if column.dtype == object:
            body.refuse(column == "", "an edge needs two nodes, but one is missing")
    sources, targets, nodes = (number_nodes if body.table.typed else number_texts)(first, second)
    if nodes.dtype == object and not body.table.typed:
        doubt_names(body, sources, targets, nodes, body.header is None and options.header is None)
    weights = _weights(body, options, rest[0]) if rest else None
    directed = notes.startswith(("% asym", "# directed")) or _says_directed(body)
    return Entries(sources, targets, nodes, weights, directed)


def _choose_columns(body: Body, options: Options) -> list[int]:
    if found := options.positions(body):
        if len(found) not in (2, 3) or len(set(found)) < len(found):
            raise ValueError(
                f"columns must be a source, a target and any weight, not {options.columns}"
            )
        return found
    filled = [position for position in range(body.width) if body.sampled(position)]
    if body.width < 2 or (len(filled) < 2 and not body.header):
        raise ValueError(
            f"{body.place(0)}: an edge needs two nodes, but found only "
            f"{listed(body.sample[0].cells)}; if that is two, set the option 'delimiter'"
        )
    if body.header:
        return _headed_columns(body, body.header, options)
    if len(filled) > 2 and _starts_with_times(body, filled):
        raise ValueError(f"the first column looks like times, not nodes; {CHOOSE}")
    weight = filled[2] if len(filled) > 2 and body.is_numeric(filled[2], share=0.5) else None
    if weight is None and options.weighted and len(filled) > 2:
        raise ValueError(f"column {filled[2] + 1} does not hold weights; {CHOOSE}")
    if ignored := [position + 1 for position in filled[2:] if position != weight]:
        warn(
            f"read the first two columns as nodes and ignored column {listed(ignored)}; if that "
            f"is wrong, {CHOOSE}",
            InputWarning,
        )
    return filled[: 2 if weight is None else 3]


def _headed_columns(body: Body, header: list[str], options: Options) -> list[int]:
    source, target, weight = edge_columns(padded := header + [""] * (body.width - len(header)))
    unused = (cell for at, cell in enumerate(header) if at not in (source, target, weight))
    others = [cell for cell in unused if cell and not is_time_header(cell)]
    if known_ends(header) is None and any(is_time_header(padded[end]) for end in (source, target)):
        raise ValueError(f"the columns {listed(header)} do not include two of nodes; {CHOOSE}")
    numeric = any(body.is_numeric(header.index(cell)) for cell in others)
    if options.weighted and weight is None and numeric:
        raise ValueError(f"no column is called weight, only {listed(others)}; {CHOOSE}")
    if others and known_ends(header) is None:
        warn(
            f"read columns {source + 1} and {target + 1} as nodes and ignored {listed(others)}; "
            f"if that is wrong, {CHOOSE}",
            InputWarning,
        )
    return [source, target] if weight is None else [source, target, weight]


def _starts_with_times(body: Body, filled: list[int]) -> bool:
    first, second, third = (body.sampled(position) for position in filled[:3])
    if all(map(_DATE.fullmatch, first)):
        return not all(map(_DATE.fullmatch, second))
    epochs = all(re.fullmatch(r"[12]\d{9}(\d{3})?(\.\d+)?", cell) for cell in first)
    return epochs and all(len(cell) < 9 for cell in second + third)


def _weights(body: Body, options: Options, cells: np.ndarray) -> np.ndarray | None:
    decimal = options.decimal or body.table.decimal
    if not options.weighted and decimal is None and cells.dtype == object:
        decimal = "," if any("," in cell and "." not in cell for cell in map(str, cells)) else None
    advice = "; to ignore the weights, set the option 'columns' to the source and the target"
    weights = parse_numbers(cells, body.place, decimal, advice)
    if not body.header and not options.columns and _look_like_times(weights, options):
        if options.weighted:
            raise ValueError(f"the third column looks like timestamps, not weights; {CHOOSE}")
        warn(
            f"ignored the third column, which looks like timestamps; if it is not, {CHOOSE}",
            InputWarning,
        )
        return None
    if (empty := np.isnan(weights)).any():
        if options.weighted:
            body.refuse(empty, "the weight is missing")
        place = body.place(int(empty.argmax()))
        warn(f"kept the edges without a weight, the first being on {place}", InputWarning)
        weights[empty] = 1
    return weights


def _look_like_times(values: np.ndarray, options: Options) -> bool:
    """Whether the values are Unix times, dates such as 20240131, years, or a clock from zero."""
    known = values[values > 0]
    if not len(known):
        return False
    years = known.min() >= 1900 and known.max() <= 2100 and not (known % 1).any()
    if years or known.min() >= 1e7:
        return True
    counts_up = len(values) >= 10 and values[0] == 0 and values[-1] > 1
    return counts_up and not options.weighted and bool((np.diff(values) >= 0).all())


def _says_directed(body: Body) -> bool:
    """Whether Gephi's column Type calls an edge directed."""
    words = [header_word(cell) for cell in body.header or ()]
    return "type" in words and "directed" in map(str.lower, body.sampled(words.index("type")))
