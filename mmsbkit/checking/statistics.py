"""The statistics of one graph that a check compares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.kinds import Kind

FARTHEST = 64
"""Longer paths count as none."""
_TWO_PATHS = 4_000_000
"""About the most paths of two edges that are followed in one graph."""
_BLOCK = 500_000
_WORDS = 400_000
"""A step of the search for distances reads about this many words, each for 64 sources."""


class Tally(NamedTuple):
    """How many things have each value. A plain total has no values, and one count."""

    values: np.ndarray | None
    counts: np.ndarray
    of: str
    """What is counted."""
    scale: float = 1.0
    """What one count stands for, if only a sample was counted."""


class Probes(NamedTuple):
    """The rows that costly statistics start from. They are the same in every graph of a check."""

    partners: np.ndarray
    sources: np.ndarray


def choose_probes(rng: np.random.Generator, matrix: sp.csr_array, kind: Kind) -> Probes:
    """All rows of a small graph, and a uniform sample of a large one's."""
    n, into = matrix.shape[0], np.bincount(matrix.indices, minlength=matrix.shape[1]).astype(float)
    two_paths = into @ (into if kind == "bipartite" else np.diff(matrix.indptr))
    order = rng.permutation(n)
    partners = order[: max(int(n * _TWO_PATHS / max(two_paths, 1)), 16)]
    return Probes(np.sort(partners), order[: 64 * np.clip(_WORDS // (matrix.nnz + n), 1, 8)])


def measure(matrix: sp.csr_array, kind: Kind, probes: Probes, weighted: bool) -> dict[str, Tally]:
    """Every statistic that suits the kind of graph. `matrix` has no loops; weights are in units."""
    links = sp.csr_array(
        (np.ones(matrix.nnz, np.int32), matrix.indices, matrix.indptr), matrix.shape
    )
    back = links if kind == "undirected" else links.T.tocsr()
    sides = {"undirected": [""], "directed": ["out-", "in-"], "bipartite": ["row ", "column "]}[
        kind
    ]
    found = {"edges": _total(links.nnz // (1 + (kind == "undirected")), "edges")}
    for side, part in zip(sides, (links, back)):
        found[f"{side}degree"] = _tally(np.diff(part.indptr), "nodes")
    if kind == "bipartite":
        found |= _partners_of_rows(links, back, probes.partners)
        back = sp.block_array([[None, links], [back, None]], format="csr")
    else:
        found |= _partners_of_edges(links, back, probes.partners, kind == "directed")
    found["distance"] = _distances(back, probes.sources, links.shape[0], kind)
    if kind == "directed":
        returned = links.multiply(back).nnz
        found["reciprocity"] = _total(returned // 2, "share of edges", 2 / max(links.nnz, 1))
    if weighted:
        weights = _tally(matrix.data.round(), "edges")
        found["weight"] = weights._replace(counts=weights.counts / (1 + (kind == "undirected")))
        for side, axis in zip(sides, (1, 0)):
            found[f"{side}strength"] = _tally(matrix.sum(axis=axis).round(), "nodes")
    return found


def repeated_pairs(matrices: Sequence[sp.csr_array]) -> dict[str, Tally]:
    """How many pairs are linked in each number of layers. An undirected edge is two."""
    total = sum(
        (matrix.astype(bool).astype(np.int32) for matrix in matrices[1:]), matrices[0].astype(bool)
    )
    return {"layers of a pair": _tally(total.data, "ordered pairs")}


def _total(count: float, of: str, scale: float = 1.0) -> Tally:
    return Tally(None, np.array([count], dtype=float), of, scale)


def _tally(values: np.ndarray, of: str) -> Tally:
    distinct, counts = np.unique(values, return_counts=True)
    return Tally(distinct.astype(float), counts.astype(float), of)


def _from_counts(counts: np.ndarray, of: str, scale: float) -> Tally:
    return Tally(np.flatnonzero(counts).astype(float), counts[counts > 0], of, scale)


def _blocks(first: sp.csr_array, second: sp.csr_array, rows: np.ndarray) -> list[np.ndarray]:
    """`rows` in runs whose part of the product `first @ second` stays small."""
    work = np.cumsum((first @ np.diff(second.indptr).astype(float))[rows]) // _BLOCK
    return np.split(rows, np.flatnonzero(np.diff(work)) + 1)


def _partners_of_edges(
    links: sp.csr_array, back: sp.csr_array, rows: np.ndarray, directed: bool
) -> dict[str, Tally]:
    """For each edge from i to j, the nodes on a path of two edges from i to j; and triangles."""
    counts, cycles = np.zeros(np.diff(links.indptr).max() + 1), 0
    for block in _blocks(links, links, rows):
        own = links[block]
        paths = own @ links
        shared = paths.multiply(own).data
        counts += np.bincount(shared, minlength=len(counts))
        counts[0] += own.nnz - len(shared)
        cycles += paths.multiply(back[block]).sum() if directed else 0
    scale, closed = links.shape[0] / len(rows), counts @ np.arange(len(counts))
    found = {
        "shared partners": _from_counts(counts / (2 - directed), "edges", scale),
        "triangles": _total(float(closed) / (1 if directed else 6), "triangles", scale),
    }
    return found | ({"cycles": _total(cycles / 3, "cycles of three", scale)} if directed else {})


def _partners_of_rows(
    links: sp.csr_array, back: sp.csr_array, rows: np.ndarray
) -> dict[str, Tally]:
    """For each pair of rows, the columns that they share; and cycles of four edges."""
    n, degrees = links.shape[0], np.diff(links.indptr)
    counts = -np.bincount(degrees[rows], minlength=degrees.max() + 1).astype(float)  # With itself.
    for block in _blocks(links, back, rows):
        shared = (links[block] @ back).data
        counts += np.bincount(shared, minlength=len(counts))
        counts[0] += len(block) * n - len(shared)
    sizes, scale = np.arange(len(counts)), n / len(rows)
    return {
        "shared partners": _from_counts(counts / 2, "pairs of rows", scale),
        "four-cycles": _total(np.sum(counts * sizes * (sizes - 1)) / 4, "cycles of four", scale),
    }


def _distances(into: sp.csr_array, sources: np.ndarray, rows: int, kind: Kind) -> Tally:
    """Shortest paths from `sources` to the first `rows` nodes. `into` lists edges by their ends.

    The search is breadth first, from all sources at once, with a bit for each.
    """
    bits = np.arange(len(sources), dtype=np.uint64)
    front = np.zeros((into.shape[0], -(-len(sources) // 64)), np.uint64)
    front[sources, bits // 64] = np.uint64(1) << bits % 64
    unseen, linked, counts = ~front, np.flatnonzero(np.diff(into.indptr)), [0]
    while len(linked) and len(counts) <= FARTHEST and front.any():
        heard = np.bitwise_or.reduceat(front.take(into.indices, axis=0), into.indptr[linked])
        front = np.zeros_like(front)
        front[linked] = heard
        front &= unseen
        unseen ^= front
        counts.append(int(np.bitwise_count(front[:rows]).sum()))
    pairs = np.array([*counts, len(sources) * (rows - 1) - sum(counts)]) / (
        2 - (kind == "directed")
    )
    values = np.append(np.arange(len(counts)), np.inf)
    of = "pairs of rows" if kind == "bipartite" else "pairs"
    return Tally(values[pairs > 0], pairs[pairs > 0], of, rows / len(sources))
