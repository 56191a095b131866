"""Partitions of a network, from merging its finest groups until one is left.

Each is a Poisson blockmodel in which a node's edges are in proportion to its *exposure*: its degree
in the degree-corrected model (Karrer and Newman), and otherwise 1.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr
from scipy.sparse.csgraph import connected_components
from scipy.special import xlogy

from mmsbkit.graph import Graph
from mmsbkit.linalg import Array, random
from mmsbkit.spectral.components import in_major_component
from mmsbkit.spectral.selection.spectrum import Spectrum

_SWEEPS = (10, 3)
"""Rounds of moving nodes: from the spectral start, and after each merger."""
_MOVING = 0.7
"""The share of the nodes that may move in a round. If all did, neighbours would swap for ever."""
_SINGLY = 20
"""In a hurry, several pairs merge at once down to this many groups."""


class Partition(NamedTuple):
    labels: np.ndarray
    shares: np.ndarray
    """(k, k) of the edges between groups."""


def finest_groups(graph: Graph, found: Spectrum, k: int) -> tuple[sp.csr_array, np.ndarray]:
    """The edges outside small components, and labels for their nodes from k singular vectors.

    No group spans two components. The modes of a bipartite graph share the matrix and the labels.
    """
    matrix, vectors = graph.to_scipy(), found.vectors[:, :k]
    if graph.bipartite:
        n, m = matrix.shape
        matrix = sp.block_array([[None, matrix], [sp.csr_array((m, n)), None]], format="csr")
        vectors = vectors + found.images[:, :k] / found.values[:k].clip(1e-30)
    major = in_major_component((matrix + matrix.T).sign(), len(found.values))
    matrix = matrix[major][:, major]
    parts = connected_components(matrix, directed=False)[1]
    labels = k * parts + _spectral_labels(vectors[: len(major)][major])
    return matrix, np.unique(labels, return_inverse=True)[1]


def merge_path(
    matrix: sp.csr_array,
    labels: np.ndarray,
    key: Array,
    two_way: bool,
    *,
    corrected: bool = True,
    hurry: bool = False,
) -> Iterator[Partition]:
    """Ever fewer groups, and lastly one."""
    sources = np.repeat(np.arange(len(labels)), np.diff(matrix.indptr))
    targets, single = matrix.indices.astype(np.intp), matrix.astype(np.float32)
    weights, sweeps, n = matrix.data / matrix.data.sum(), _SWEEPS[0], len(labels)
    rng = np.random.default_rng(random.bits(np.asarray(key), (2,)))

    def tally(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        k = labels.max() + 1
        pairs = (k * labels).take(sources) + labels.take(targets)
        return labels, np.bincount(pairs, weights, k * k).reshape(k, k)

    def exposures(labels: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, ...]:
        return (shares.sum(1), shares.sum(0)) if corrected else (np.bincount(labels) / n,) * 2

    while True:
        for _ in range(sweeps):
            labels, shares = tally(labels)
            # Half an edge for each pair of groups, spread as by chance, keeps the logs finite.
            chance = np.maximum(np.outer(*exposures(labels, shares)), 1e-30)
            lifts = np.log(shares / chance + shares.size / (2 * matrix.nnz)).astype(np.float32)
            gains = single @ lifts.T.take(labels, axis=0)
            if two_way:
                gains += single.T @ lifts.take(labels, axis=0)
            if not corrected:  # Then the edges that a node is expected to have vary by group.
                expected = shares.sum(axis=1) + two_way * shares.sum(axis=0)
                gains -= matrix.sum() * expected / np.bincount(labels)
            labels = np.where(rng.random(n) < _MOVING, gains.argmax(axis=1), labels)
        labels, shares = tally(labels)
        yield Partition(labels.copy(), shares)
        if len(shares) == 1:
            return
        losses, sweeps = merger_losses(shares, *exposures(labels, shares)), _SWEEPS[1]
        for _ in range(1 + 2 * hurry * ((len(shares) - 1) // _SINGLY)):
            pair = list(divmod(losses.argmin(), len(shares)))
            labels[labels == pair[1]] = pair[0]
            losses[pair] = losses[:, pair] = np.inf


def merger_losses(shares: np.ndarray, *exposures: np.ndarray) -> np.ndarray:
    """(k, k) the log likelihood per edge that merging two groups loses. The diagonal is infinite.

    `exposures` are those of the groups as sources, and as targets.
    """

    def pooled(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _plogp(x + y) - _plogp(x) - _plogp(y)

    own, losses = np.diag(shares), np.zeros_like(shares)
    for rows, sizes in zip((shares, shares.T), exposures):
        totals = rows.sum(axis=1)
        apart = xlogy(totals, sizes)
        losses += xlogy(totals[:, None] + totals, sizes[:, None] + sizes) - apart[:, None] - apart
        losses -= [pooled(row, rows).sum(axis=1) for row in rows]
        # The four cells among the two groups pool into one, not into two.
        losses += pooled(own[:, None], rows.T) + pooled(rows, own)
    cells = own[:, None], own, shares, shares.T
    losses -= _plogp(np.asarray(sum(cells))) - sum(map(_plogp, cells))
    np.fill_diagonal(losses, np.inf)
    return losses


def _spectral_labels(vectors: np.ndarray) -> np.ndarray:
    """Turn the axes towards the rows that pivoting picks (Damle, Minden and Ying)."""
    pivots = qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    left, _, right = np.linalg.svd(vectors[pivots].T, full_matrices=False)
    return np.argmax(vectors @ (left @ right), axis=1)


def _plogp(shares: np.ndarray) -> np.ndarray:
    return xlogy(shares, shares)
