"""A number for each pair of a graph, so that non-edges can be drawn without listing them."""

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.graph import Graph, kind_of, unobserved_of
from mmsbkit.linalg import distinct


class Numbering:
    """Row by row, in int64, and without the rows and columns that were not observed."""

    def __init__(self, graph: Graph) -> None:
        matrix, hidden = graph.to_scipy().sorted_indices(), unobserved_of(graph)
        rows, columns = (np.ones(size, bool) for size in matrix.shape)
        if hidden is not None:
            rows, columns = ~hidden.rows, ~hidden.columns
        self._columns, self._places = np.flatnonzero(columns), np.cumsum(columns) - columns
        # Among those columns, row i skips `skipped[i]` from `first[i]` on.
        self._first = self._skipped = np.zeros(len(rows), np.int64)
        if kind_of(graph) == "undirected":
            self._skipped = np.cumsum(columns)
        elif graph.directed:
            self._first, self._skipped = self._places, columns.astype(np.int64)
        self._starts = np.r_[0, np.cumsum(rows * (len(self._columns) - self._skipped))]

        self.edges, self.entries = self._numbered(matrix)
        """The numbers of the edges, ascending, and their weights."""
        self._taken = self.edges
        if hidden is not None:
            self._taken = distinct(self.edges, self._numbered(hidden.pairs)[0])
        self.absent = int(self._starts[-1]) - len(self._taken)
        """How many pairs were observed to have no edge."""

    def _numbered(self, matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
        found = sp.coo_array(matrix)
        i, j = found.row, self._places[found.col]
        after = j >= self._first[i] + self._skipped[i]
        counted = after | (j < self._first[i])
        return (self._starts[i] + j - after * self._skipped[i])[counted], found.data[counted]

    def non_edges(self, ranks: np.ndarray) -> np.ndarray:
        """The numbers of the non-edges with these ranks."""
        before = self._taken - np.arange(len(self._taken))
        return ranks + np.searchsorted(before, ranks, side="right")

    def ends(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the pairs with these numbers."""
        rows = np.searchsorted(self._starts, numbers, side="right") - 1
        places = numbers - self._starts[rows]
        return rows, self._columns[places + self._skipped[rows] * (places >= self._first[rows])]
