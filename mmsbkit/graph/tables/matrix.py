"""Tables that are adjacency matrices, with or without labels."""

from itertools import chain

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.build import Entries, matrix_entries
from mmsbkit.graph.names import listed
from mmsbkit.graph.tables.cells import MISSING, is_number, parse_names, parse_numbers, unprotect
from mmsbkit.graph.tables.headers import WEIGHT_HEADERS, header_word, is_time_header, known_ends
from mmsbkit.graph.tables.options import Options
from mmsbkit.graph.tables.slips import folded
from mmsbkit.graph.tables.table import SAMPLE, Body, Row, Table

_ZERO = ("0", "", "0.0")


def find_labels(table: Table) -> int | None:
    """The place in the sample of a row of labels that the first column repeats."""
    for index, row in enumerate(table.sample[:20]):
        below = table.sample[index + 1 :]
        firsts, labels = [other.cells[0] for other in below], set(row.cells)
        if len(below) < 2 or len(set(firsts)) < len(firsts) or not labels.issuperset(firsts):
            continue
        if len(table.sample) < SAMPLE and len(row.cells) - len(below) not in (0, 1):
            continue
        if len(row.cells) <= 3 and is_number(row.cells[0]):
            continue  # Three edges with weights.
        cells = (cell for other in below[:5] for cell in other.cells[1:])
        if sum(is_number(cell) or not cell for cell in cells) >= len(below[0].cells) - 1 and (
            len(labels) == len(row.cells) and max(r.span for r in below) > len(below)
        ):
            return index
    return None


def refuse_labels_on_the_right(table: Table) -> None:
    """Name the cause for a square block of numbers with a word at the end of each row."""
    rows = [row.cells for row in table.sample if is_number(row.cells[0])]
    n = len(rows[0]) - 1 if rows else 0
    if n < 3 or (len(rows) != n and not (len(table.sample) == SAMPLE and n > len(rows))):
        return
    if any(len(row) != n + 1 or is_number(row[-1]) or not is_number(row[-2]) for row in rows):
        return
    hollow = all(row[index] in _ZERO for index, row in enumerate(rows))
    if hollow or {row[-1] for row in rows} <= set(table.sample[0].cells[:-1]):
        raise ValueError(
            "the table looks like a matrix with its labels in the last column; move them to the "
            "first, or if it lists edges, set the option 'columns' to the source and the target"
        )


def looks_like_matrix(body: Body) -> bool:
    """Whether a table is a block of numbers, square or not, rather than a list of edges."""
    header, width = body.header, body.width
    if width < 3 or "".join(body.table.notes).startswith(("% sym", "% asym")):
        return False
    named = (header_word(cell) in WEIGHT_HEADERS or is_time_header(cell) for cell in header or ())
    if header and (known_ends(header) or any(named)):
        return False
    if not all(body.is_numeric(position, share=0.7) for position in range(1, min(width, 12))):
        return False
    if width > 4 or not body.is_numeric(0, share=0.3):
        return True
    rows = [row.cells for row in body.sample]
    if not (header or rows[0][0]) or (len(rows) == width + 1 and rows[0] == list("0123")[:width]):
        return width > 3 or set(chain(*rows[1:])) <= {"0", "1"}
    values = body.sampled_numbers(list(range(width)))
    if values.shape == (width, width) and not values.diagonal().any():
        return width == 4 or bool((values == values.T).all() or values.max() <= 1)
    inner = values[:, 1:] if header else values
    return len(rows) > 1 and bool(((inner >= 0) & (inner <= 1)).all())


def square_entries(table: Table, top: Row, options: Options) -> Entries:
    """The entries of the square table whose first row, of labels or of numbers, is `top`."""
    below = [row for row in table.sample if row.line > top.line]
    if not below:
        raise ValueError(f"an adjacency matrix must be square, not 1 by {len(top.cells)}")
    count = sum(1 for _ in table.rows(below[0].line))
    width = max(len(row.cells) for row in (top, *below))
    labels, sided = _margins(top, below, count, options.header)
    n = count if labels else count + 1
    across = len(labels) if labels else width - sided
    if across != n:
        raise ValueError(
            f"the table is a {n:,} by {across:,} matrix, but an adjacency matrix must be square; "
            "if it lists edges, set the option 'columns' to the source and the target"
        )
    names, matrix = _numbers(table, (below[0] if labels else top).line, n, labels, sided, options)
    if labels and sided:
        across_labels, side_labels = labels, names
        if set(labels) != set(names) and len(set(folded(names))) == n:
            across_labels, side_labels = folded(labels), folded(names)
        if odd := sorted(set(across_labels) ^ set(side_labels)):
            raise ValueError(f"the matrix's rows and columns have different labels: {listed(odd)}")
        place = {label: position for position, label in enumerate(across_labels)}
        matrix = matrix[:, [place[name] for name in side_labels]]
    names = names or labels or []
    if len(set(names)) < len(names):
        raise ValueError("the matrix's labels repeat, so they cannot name nodes")
    nodes = parse_names([unprotect(name) for name in names]) if names else None
    return matrix_entries(matrix, nodes)


def _margins(
    top: Row, below: list[Row], count: int, header: bool | None
) -> tuple[list[str] | None, bool]:
    """The labels above the columns if there are any, and whether rows start with a label."""
    cells, firsts = top.cells, [row.cells[0] for row in below]
    distinct = len(set(firsts)) == len(firsts)
    worded = distinct and not any(map(is_number, firsts))
    echoed = distinct and set(firsts) <= set(cells) and len(set(cells)) == len(cells)
    if header is None:
        named = not any(is_number(cell) or cell.lower() in MISSING for cell in cells[1:])
        counted = count == len(cells) == len(set(cells)) and not worded
        cornered = (echoed and not is_number(cells[0])) or (distinct and not cells[0])
        header = named or counted or cornered
    if not header:
        return None, worded
    if distinct and len(below[0].cells) > len(cells):
        return cells, True  # R writes no corner.
    sided = worded or not cells[0] or (echoed and count < len(cells))
    return cells[sided:], sided


def _numbers(
    table: Table, start: int, n: int, labels: list[str] | None, sided: bool, options: Options
) -> tuple[list[str], sp.csr_array]:
    """The labels at the side, and the numbers. An empty cell is zero."""
    names, lines, columns, texts, ends = [], [], [], [], [0]
    place = {label: position for position, label in enumerate(labels or ())}
    for index, (line, cells, span) in enumerate(table.rows(start)):
        if not len(cells) <= n + sided <= span:
            raise ValueError(f"line {line}: expected {n + sided:,} fields but found {len(cells):,}")
        if sided:
            names.append(cells.pop(0))
        own = place.get(names[-1], index) if sided else index
        if own < len(cells) and cells[own].lower() in MISSING:
            cells[own] = ""  # People strike out the diagonal.
        filled = [position for position, cell in enumerate(cells) if cell not in _ZERO]
        columns += filled
        texts += [cells[position] for position in filled]
        lines.append(line)
        ends.append(len(columns))
    values = parse_numbers(
        np.array(texts, dtype=object),
        lambda entry: table.place(lines[int(np.searchsorted(ends, entry, side="right")) - 1]),
        options.decimal or table.decimal,
    )
    matrix = sp.csr_array((values, np.array(columns, dtype=np.int64), ends), shape=(n, n))
    matrix.eliminate_zeros()
    return names, matrix
