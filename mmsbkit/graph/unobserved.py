"""The pairs of a graph of which nobody knows whether they are linked."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp


class Unobserved(NamedTuple):
    """A whole row or column is one flag, so a node that did not answer costs no more."""

    rows: np.ndarray
    """(n,) the rows without an observed pair."""
    columns: np.ndarray
    pairs: sp.csr_array
    """The others, in both directions if the graph is undirected. None is a loop."""

    def at(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.rows[i] | self.columns[j] | entries_at(self.pairs, i, j)

    def count(self, square: bool) -> int:
        """Of ordered pairs."""
        n, m = self.pairs.shape
        answered = int(np.sum(~self.rows)) * int(np.sum(~self.columns))
        loops = int(np.sum(self.rows | self.columns)) if square else 0
        return n * m - answered - loops + self.pairs.nnz

    def matrix(self, square: bool) -> sp.csr_array:
        """All of them, one by one."""
        sides = [sp.csr_array(flags[:, None]) for flags in (self.rows, self.columns)]
        ones = [sp.csr_array(np.ones((size, 1), bool)) for size in self.pairs.shape]
        every = sp.coo_array(self.pairs + sides[0] @ ones[1].T + ones[0] @ sides[1].T)
        kept = (every.row != every.col) | (not square)
        return pattern(every.row[kept], every.col[kept], every.shape)

    def transposed(self) -> "Unobserved":
        return Unobserved(self.columns, self.rows, self.pairs.T.tocsr())

    def take(self, rows: np.ndarray, columns: np.ndarray) -> "Unobserved":
        return Unobserved(self.rows[rows], self.columns[columns], self.pairs[rows][:, columns])

    def removed_from(self, matrix: sp.csr_array) -> sp.csr_array:
        """`matrix` without its entries at these pairs."""
        found = sp.coo_array(matrix)
        kept = ~self.at(found.row, found.col)
        return sp.csr_array((found.data[kept], (found.row[kept], found.col[kept])), matrix.shape)


def compressed(
    pairs: sp.csr_array,
    square: bool,
    rows: Any = False,
    columns: Any = False,
) -> Unobserved | None:
    """The `pairs` and any whole `rows` and `columns`, or None if that is nothing."""
    (i, j), (n, m) = pairs.nonzero(), pairs.shape
    proper = (i != j) | (not square)
    rows = rows | (np.bincount(i[proper], minlength=n) == m - square)
    columns = columns | (np.bincount(j[proper], minlength=m) == n - square)
    kept = proper & ~rows[i] & ~columns[j]
    found = Unobserved(rows, columns, pattern(i[kept], j[kept], (n, m)))
    return found if found.count(square) else None


def pattern(i: np.ndarray, j: np.ndarray, shape: tuple[int, int]) -> sp.csr_array:
    """A boolean matrix that is true at these pairs."""
    return sp.csr_array((np.ones(len(i), bool), (i, j)), shape)


def entries_at(matrix: sp.csr_array, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """`matrix[i, j]`, which SciPy gives another type if there are no pairs."""
    return matrix[i, j] if len(i) else np.zeros(0, matrix.dtype)
