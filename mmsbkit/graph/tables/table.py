"""Rows of cells, as every source of tables offers them, and the body under their header."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.names import shown
from mmsbkit.graph.tables.cells import is_number

Arrays = list[np.ndarray]
SAMPLE = 200
"""How many rows are looked at to tell what kind of table it is."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty cells at the end."""
    span: int
    """The number of cells, with those at the end."""


def trimmed(line: int, cells: list[str]) -> Row:
    span = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, span)


class Table(ABC):
    sample: list[Row]
    notes: Sequence[str] = ()
    """The comments above the first row."""
    noted_header: list[str] | None = None
    """The last of them, as cells."""
    decimal: str | None = None
    """The decimal mark, if the way the table is written gives it away."""
    typed = False
    """Whether whole columns hold Python values rather than text."""

    @abstractmethod
    def rows(self, start: int = 1) -> Iterator[Row]:
        """The rows from line `start` on, without comments and blank rows."""

    @abstractmethod
    def columns(self, body: "Body", names: list[int], numbers: list[int], strict: bool) -> Arrays:
        """Whole columns: of strings, or of numbers where that loses nothing."""

    def place(self, line: int) -> str:
        """What a message calls a line."""
        return f"line {line}"


@dataclass
class Body:
    """The rows of a table under its header."""

    table: Table
    header: list[str] | None
    sample: list[Row]
    title: Row | None = None
    """A row above that was skipped, though no header confirmed that it is a title."""

    def __post_init__(self) -> None:
        if not self.sample:
            raise ValueError("the file is empty below its header")
        self.start = self.sample[0].line
        usual = usual_width(self.sample)
        self.width = max(usual, len(self.header or ()))
        numbered = all(row.cells[0] == str(number) for number, row in enumerate(self.sample, 1))
        if self.header and usual == len(self.header) + 1 and numbered:
            self.header = ["", *self.header]  # R leaves the column of row names without a header.

    def rows(self) -> Iterator[Row]:
        """The rows, without the repeats of the header that joining files leaves."""
        return (row for row in self.table.rows(self.start) if row.cells != self.header)

    def place(self, index: int) -> str:
        """What a message calls the row at `index`."""
        return self.table.place(next(islice(self.rows(), index, None)).line)

    def refuse(self, rows: np.ndarray, cause: str) -> None:
        """Raise an error at the first of the rows in a mask, if there is one."""
        if rows.any():
            raise ValueError(f"{self.place(int(rows.argmax()))}: {cause}")

    def sampled(self, position: int) -> list[str]:
        """The filled cells of a column, in the sample."""
        return [cell for row in self.sample for cell in row.cells[position : position + 1] if cell]

    def sampled_numbers(self, positions: list[int]) -> np.ndarray:
        """Columns of the sample as numbers, with NaN for text and 0 for empty cells."""

        def number(cells: list[str], at: int) -> float:
            try:
                return float(cells[at].replace(",", ".") or 0) if at < len(cells) else 0.0
            except ValueError:
                return {"true": 1.0, "false": 0.0}.get(cells[at].lower(), np.nan)

        return np.array([[number(row.cells, at) for at in positions] for row in self.sample])

    def is_numeric(self, position: int, share: float = 1.0) -> bool:
        cells = self.sampled(position)
        return bool(cells) and sum(map(is_number, cells)) >= share * len(cells)

    def columns(self, names: list[int], numbers: list[int], strict: bool) -> list[np.ndarray]:
        """`Table.columns`. With `strict`, a row of another width than the table is an error."""
        if self.title:
            text = shown(" ".join(self.title.cells))
            warn(f"line {self.title.line}, {text}, was skipped as a title", InputWarning)
        return self.table.columns(self, names, numbers, strict)


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells, not counting columns at the end that are always empty."""
    widest = max(len(row.cells) for row in rows)
    widths = Counter(min(row.span, widest) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width]))
