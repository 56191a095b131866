"""Coarse levels of a network, from merging its finest groups until one is left.

Each partition on the way is a degree-corrected block model. Its log likelihood for each edge is
the mutual information between the groups of an edge's two ends (Karrer and Newman).
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr
from scipy.special import xlogy

from mmsbkit.graph import Graph
from mmsbkit.linalg import Array, random
from mmsbkit.spectral.cliques import common_neighbours, in_major_component
from mmsbkit.spectral.selection.spectrum import Level, Spectrum, is_two_way

_HANDFUL = 7
"""k groups hold a modularity of at most 1 - 1 / k. So asking for all but a seventh of the best
never calls for more than about seven, a number that a reader can keep in mind."""
_NESTED = 0.01
"""Mergers of unrelated groups add less than this share to the modularity."""
_SWEEPS = (10, 3)
"""Rounds of moving nodes: from the spectral start, and after each merger."""
_MOVING = 0.7
"""The share of the nodes that may move in a round. If all did, neighbours would swap for ever."""
_SINGLY = 20
"""Down to this many groups, several pairs merge at once."""
_SAMPLE = 20_000
"""The edges whose triangles are counted, which gives their mean weight to within 1%."""


def coarse_levels(
    graph: Graph, found: Spectrum, finest: int, key: Array
) -> tuple[list[Level], bool]:
    """The level of the shortest description, and the coarsest that holds most of the modularity.

    A description names each node's group, and pays the Bayesian information criterion for each
    rate between groups. In a very sparse graph, a node's edges save no more than its label costs
    at any level, so the second is needed too.

    Also says whether the finest groups are unrelated: worth describing, and no better merged.
    """
    matrix, vectors = _square(graph, found, finest)
    links = (matrix + matrix.T).astype(bool).astype(float)
    major = in_major_component(links, links.sum(axis=1), finest)
    matrix, links = matrix[major][:, major], links[major][:, major]
    path = list(merge_path(matrix, _spectral_labels(vectors[major]), key, is_two_way(graph)))

    ks = np.array([len(shares) for shares in path])
    edges = independent_edges(links)
    rates = (ks**2 if is_two_way(graph) else ks * (ks + 1) / 2) - 1
    costs = major.sum() * np.log(ks) + rates * np.log(edges) / 2
    savings = edges * np.array([information(shares) for shares in path]) - costs
    held = np.array([modularity(shares) for shares in path])

    best, chosen = savings.argmax(), []
    if ks[best] > 1:
        chosen.append(Level(int(ks[best]), "description", float(savings[best])))
    coarsest = np.flatnonzero(held >= held.max() - abs(held.max()) / _HANDFUL)[-1]
    if ks[coarsest] > 1:
        chosen.append(Level(int(ks[coarsest]), "modularity", float(held[coarsest])))
    return chosen, bool(savings[0] > 0 and held.max() < (1 + _NESTED) * held[0])


def information(shares: np.ndarray) -> float:
    """The mutual information of the two ends, given each pair of groups' share of the edges."""
    return float(_plogp(shares).sum() - _plogp(shares.sum(0)).sum() - _plogp(shares.sum(1)).sum())


def modularity(shares: np.ndarray) -> float:
    return float(np.trace(shares) - shares.sum(0) @ shares.sum(1))


def independent_edges(links: sp.csr_array) -> float:
    """The edges, each divided by the triangles that it closes over those that degrees explain.

    A paper by c authors makes c (c - 1) / 2 edges, but is one piece of evidence for each author.
    """
    upper, degrees = sp.triu(links, 1, format="coo"), links.sum(axis=1)
    i, j = (ends[:: upper.nnz // _SAMPLE + 1] for ends in (upper.row, upper.col))
    explained = degrees[i] * degrees[j] * (degrees @ degrees) / degrees.sum() ** 2
    weights = np.minimum(1, (1 + explained) / (1 + common_neighbours(links, i, j)))
    return float(upper.nnz * weights.mean())


def merge_path(
    matrix: sp.csr_array, labels: np.ndarray, key: Array, two_way: bool
) -> Iterator[np.ndarray]:
    """The shares of the edges between groups, for ever fewer groups and lastly one."""
    sources = np.repeat(np.arange(len(labels)), np.diff(matrix.indptr))
    targets, single = matrix.indices.astype(np.intp), matrix.astype(np.float32)
    weights, sweeps = matrix.data / matrix.data.sum(), _SWEEPS[0]
    rng = np.random.default_rng(random.bits(np.asarray(key), (2,)))

    def tally(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        k = labels.max() + 1
        pairs = (k * labels).take(sources) + labels.take(targets)
        return labels, np.bincount(pairs, weights, k * k).reshape(k, k)

    while True:
        for _ in range(sweeps):
            labels, shares = tally(labels)
            # Half an edge for each pair of groups, spread as by chance, keeps the logs finite.
            chance = np.maximum(np.outer(shares.sum(1), shares.sum(0)), 1e-30)
            lifts = np.log(shares / chance + shares.size / (2 * matrix.nnz)).astype(np.float32)
            gains = single @ lifts.T.take(labels, axis=0)
            if two_way:
                gains += single.T @ lifts.take(labels, axis=0)
            labels = np.where(rng.random(len(labels)) < _MOVING, gains.argmax(axis=1), labels)
        labels, shares = tally(labels)
        yield shares
        if len(shares) == 1:
            return
        losses, sweeps = merger_losses(shares), _SWEEPS[1]
        for _ in range(1 + 2 * ((len(shares) - 1) // _SINGLY)):
            pair = list(divmod(losses.argmin(), len(shares)))
            labels[labels == pair[1]] = pair[0]
            losses[pair] = losses[:, pair] = np.inf


def merger_losses(shares: np.ndarray) -> np.ndarray:
    """(k, k) the information lost by merging each two groups, and infinity on the diagonal."""

    def pooled(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return _plogp(x + y) - _plogp(x) - _plogp(y)

    own, losses = np.diag(shares), np.zeros_like(shares)
    for rows in (shares, shares.T):
        totals = rows.sum(axis=1)
        losses += pooled(totals[:, None], totals)
        losses -= [pooled(row, rows).sum(axis=1) for row in rows]
        # The four cells among the two groups pool into one, not into two.
        losses += pooled(own[:, None], rows.T) + pooled(rows, own)
    cells = own[:, None], own, shares, shares.T
    losses -= _plogp(np.asarray(sum(cells))) - sum(map(_plogp, cells))
    np.fill_diagonal(losses, np.inf)
    return losses


def _square(graph: Graph, found: Spectrum, k: int) -> tuple[sp.csr_array, np.ndarray]:
    """The edges among the nodes that get a label, and those nodes' rows of k singular vectors."""
    matrix, vectors = graph.to_scipy(), found.vectors[:, :k]
    if not graph.bipartite:
        return matrix, vectors[: graph.n_nodes]
    n, m = matrix.shape
    square = sp.block_array([[None, matrix], [sp.csr_array((m, n)), None]], format="csr")
    return square, vectors + found.images[:, :k] / found.values[:k]


def _spectral_labels(vectors: np.ndarray) -> np.ndarray:
    """Turn the axes towards the rows that pivoting picks (Damle, Minden and Ying)."""
    pivots = qr(vectors.T, mode="r", pivoting=True)[1][: vectors.shape[1]]
    left, _, right = np.linalg.svd(vectors[pivots].T, full_matrices=False)
    return np.argmax(vectors @ (left @ right), axis=1)


def _plogp(shares: np.ndarray) -> np.ndarray:
    return xlogy(shares, shares)
