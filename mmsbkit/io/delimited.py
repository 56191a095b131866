"""Telling apart the three kinds of delimited text: edge lists, adjacency lists and matrices."""

import re

from mmsbkit.graph import Graph
from mmsbkit.graph.tables import WEIGHT_HEADERS, header_word, known_ends
from mmsbkit.io.adjacency_list import looks_like_adjacency_list, read_adjacency_list
from mmsbkit.io.body import Body, find_body
from mmsbkit.io.cells import is_number
from mmsbkit.io.edge_list import read_edge_list
from mmsbkit.io.matrix_table import (
    find_labels,
    looks_like_matrix,
    read_matrix_table,
    refuse_labels_on_the_right,
)
from mmsbkit.io.options import Options
from mmsbkit.io.table import Table

_DICTIONARY = re.compile(rb"(?<=[ \t,;])\{(?:'[^\n]*)?\}[ \t]*$", re.MULTILINE)
_WEIGHT = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")


def read_delimited(table: Table, format: str | None, options: Options) -> Graph:
    """A Graph from a table, in the given format or the one that its rows suggest."""
    if format == "adjlist":
        start = table.sample[1].line if options.header and len(table.sample) > 1 else 1
        return read_adjacency_list(table.rows(start), options)
    if options.columns:
        format = format or "edgelist"
    if format != "edgelist":
        if (index := find_labels(table)) is not None:
            return read_matrix_table(table, table.sample[index], options)
        refuse_labels_on_the_right(table)

    def is_header(cells: list[str]) -> bool:
        return options.names_header(cells) or _is_edge_header(cells, table)

    body = find_body(table, options.header, is_header)
    headed = body.header is not None and is_header(body.header)
    if format is None and not headed and looks_like_adjacency_list(table):
        return read_delimited(table, "adjlist", options)
    if format == "matrix" or (format is None and looks_like_matrix(body)):
        return read_matrix_table(table, table.sample[_top(body)], options)
    return read_edge_list(body, options)


def _top(body: Body) -> int:
    """The place in the table's sample of the header, or else of the first row."""
    first = len(body.table.sample) - len(body.sample)
    return max(first - (body.header is not None), 0)


def _is_edge_header(cells: list[str], table: Table) -> bool:
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    if len(cells) > max(row.span for row in table.sample[-3:]):
        return False
    if (ends := known_ends(cells)) is None:
        return len(cells) > 2 and any(header_word(c) in WEIGHT_HEADERS[:2] for c in cells)
    # The headers user1 and user2 are nodes in a file that goes on to user3.
    stem = re.sub(r"[\W_]*[\dab]$", "", cells[ends[0]], flags=re.IGNORECASE)
    kin = re.compile(re.escape(stem) + r"[\W_]*(\d+|[a-zA-Z])")
    others = (cell for row in table.sample if row.cells != cells for cell in row.cells)
    return stem == cells[ends[0]] or not any(map(kin.fullmatch, others))


def without_dictionaries(text: bytes) -> bytes:
    """Replace the attributes that networkx writes after an edge, {'weight': 2}, by the weight."""
    if not _DICTIONARY.search(text[: 2**14]):
        return text
    return _DICTIONARY.sub(lambda found: w[1] if (w := _WEIGHT.search(found[0])) else b"1", text)
