"""What the rest of a graph says about a pair of nodes that it does not link."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mmsbkit.graph.kinds import Kind
from mmsbkit.linalg import unit_rows

_BLOCK = 2_000_000
"""The paths of two edges that are held at once."""
_SKETCH, _TIMES = 64, (4, 32)
"""Diffusion is seen through this many random vectors, after these numbers of lazy steps."""


class Paths:
    """A graph without weights or loops. A bipartite graph's columns come after its rows."""

    def __init__(self, matrix: sp.csr_array, kind: Kind) -> None:
        self.matrix, self.kind = matrix, kind
        self.offset = matrix.shape[0] * (kind == "bipartite")
        both = (
            sp.block_array([[None, matrix], [matrix.T, None]]) if self.offset else matrix + matrix.T
        )
        self.links = sp.csr_array(both.sign(), dtype=np.float32)
        self.degrees = np.diff(self.links.indptr)
        self.walk = sp.csr_array(
            self.links / np.maximum(self.degrees, 1)[:, None], dtype=np.float32
        )

    def features(self, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(pairs, features), and how often a walk from i is at j, over its steps 2 and 3."""
        end = j + self.offset
        common, two, three = self._short(i, end)
        ends = np.array([self.matrix.sum(axis=1)[i], self.matrix.sum(axis=0)[j]])
        ends = np.sort(ends, axis=0) if self.kind == "undirected" else ends
        parts = connected_components(self.links, directed=False)[1]
        columns = [
            *np.log1p(ends),
            *(ends == 0),
            parts[i] == parts[end],
            np.log1p(common),
            common / np.maximum(self.degrees[i] + self.degrees[end] - common, 1),
            *(np.log(each + 1e-3) for each in (two, three)),  # The first is resource allocation.
            *(np.einsum("ek,ek->e", rows[i], rows[end]) for rows in self._diffused()),
        ]
        if self.kind == "directed":
            onward = self.matrix[i].multiply(sp.csr_array(self.matrix.T)[j]).sum(axis=1)
            columns += [self.matrix[j, i], np.log1p(onward)]
        return np.column_stack(columns), (two + three) / np.maximum(self.degrees[i], 1)

    def _short(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Common neighbours, and the paths of 2 and of 3 edges, each over its inner degrees."""
        found, reach = np.zeros((3, len(i))), self.links @ self.degrees
        i, j = np.where(reach[i] <= reach[j], (i, j), (j, i))
        inverse = 1 / np.maximum(self.degrees, 1)
        for block in blocks(reach[i] + self.degrees[j]):
            near, far = self.links[i[block]], self.links[j[block]]
            shared = near.multiply(far)
            three = (near @ self.walk).multiply(far) @ inverse
            found[:, block] = shared.sum(axis=1), shared @ inverse, three
        return found

    def _diffused(self) -> Iterator[np.ndarray]:
        """Rows whose inner products estimate the cosine between two nodes' lazy random walks."""
        rows = np.random.default_rng(0).standard_normal((len(self.degrees), _SKETCH), np.float32)
        for step in range(1, max(_TIMES) + 1):
            rows = (rows + self.walk @ rows) / 2
            if step in _TIMES:
                yield unit_rows(rows)

    def wander(self, starts: np.ndarray, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The columns at which random walks end. They are negative where there is none."""
        at, linked = starts.copy(), self.degrees[starts] > 0
        for step in range(steps.max()):
            on = linked & (steps > step)
            at[on] = self.links.indices[
                self.links.indptr[at[on]] + rng.integers(self.degrees[at[on]])
            ]
        return np.where(linked, at - self.offset, -1)

    def nearest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The `count` pairs without an edge that have the most weight on their shortest paths."""
        rows, (n, m) = np.arange(self.matrix.shape[0]), self.matrix.shape
        reach = self.links @ (self.links @ self.degrees if self.offset else self.degrees)
        best = np.zeros((3, 0))
        for block in blocks(np.minimum(reach[:n], m)):
            sums = self.links[block] @ self.walk
            sums = (sums @ self.walk)[:, n:] if self.offset else sums + self.links[block]
            found = sp.coo_array(sums - sums.multiply(self.matrix[block]))
            i, j = rows[block][found.row], found.col
            kept = {"undirected": i < j, "directed": i != j, "bipartite": i >= 0}[self.kind]
            best = np.hstack([best, np.array([found.data, i, j])[:, kept & (found.data > 0)]])
            best = best[:, np.argsort(-best[0], kind="stable")[:count]]
        return best[1].astype(np.intp), best[2].astype(np.intp)


def blocks(work: np.ndarray) -> list[np.ndarray]:
    """Positions, in runs of bounded `work`."""
    return np.split(np.arange(len(work)), np.flatnonzero(np.diff(np.cumsum(work) // _BLOCK)) + 1)
