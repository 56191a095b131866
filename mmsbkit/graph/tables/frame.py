"""A pandas DataFrame as a table, so that it means what its file would mean."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from mmsbkit.graph.build import Entries, matrix_entries
from mmsbkit.graph.names import name_array
from mmsbkit.graph.tables.cells import cell_text
from mmsbkit.graph.tables.layout import table_entries
from mmsbkit.graph.tables.options import Options
from mmsbkit.graph.tables.table import SAMPLE, Arrays, Body, Row, Table, trimmed


def frame_entries(frame: Any, options: Options) -> Entries:
    """The entries of a table of edges, or of a matrix."""
    if len(frame.index) == len(frame.columns) and set(frame.index) == set(frame.columns):
        if not frame.index.is_unique:
            raise ValueError("the matrix's row labels repeat, so they cannot name nodes")
        return matrix_entries(frame[frame.index].to_numpy(), name_array(frame.index))
    if frame.empty:
        raise ValueError("the table is empty, so the graph has no edges")
    options.header = list(frame.columns) != list(range(frame.shape[1]))
    return table_entries(FrameTable(frame, options.header), options)


class FrameTable(Table):
    """Line 1 holds any labels of the columns, and line 2 is the first row."""

    typed = True

    def __init__(self, frame: Any, headed: bool) -> None:
        self.frame, self.headed = frame, headed
        self.sample = list(islice(self.rows(), SAMPLE))

    def rows(self, start: int = 1) -> Iterator[Row]:
        if self.headed and start == 1:
            yield trimmed(1, list(map(cell_text, self.frame.columns)))
        for first in range(max(start - 2, 0), len(self.frame), SAMPLE):
            block = self.frame.iloc[first : first + SAMPLE].astype(object)
            for line, values in enumerate(block.where(block.notna(), "").to_numpy(), first + 2):
                if (row := trimmed(line, list(map(cell_text, values)))).cells:
                    yield row

    def columns(self, body: Body, names: list[int], numbers: list[int], strict: bool) -> Arrays:
        def whole(column: Any) -> np.ndarray:
            if column.hasnans or column.dtype.kind not in "iuf":
                column = column.astype(object).where(column.notna(), "")
            return column.to_numpy()

        return [whole(self.frame.iloc[:, position]) for position in (*names, *numbers)]

    def place(self, line: int) -> str:
        return f"row {self.frame.index[line - 2 : line - 1].tolist()[0]!r}"
