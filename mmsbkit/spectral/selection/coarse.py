"""The coarse levels of a real network, among the partitions that merging passes through."""

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.linalg import Array
from mmsbkit.spectral.cliques import edge_weights
from mmsbkit.spectral.score import information
from mmsbkit.spectral.selection.merging import finest_groups, merge_path
from mmsbkit.spectral.selection.spectrum import Level, Spectrum, is_two_way

_HANDFUL = 7
"""k groups hold a modularity of at most 1 - 1 / k. So asking for all but a seventh of the best
never calls for more than about seven, a number that a reader can keep in mind."""
_NESTED = 0.01
"""Mergers of unrelated groups add less than this share to the modularity."""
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
    matrix, labels = finest_groups(graph, found, finest)
    path = [at.shares for at in merge_path(matrix, labels, key, is_two_way(graph), hurry=True)]

    ks = np.array([len(shares) for shares in path])
    edges = independent_edges((matrix + matrix.T).sign())
    rates = (ks**2 if is_two_way(graph) else ks * (ks + 1) / 2) - 1
    costs = len(labels) * np.log(ks) + rates * np.log(edges) / 2
    savings = edges * np.array([information(shares) for shares in path]) - costs
    held = np.array([modularity(shares) for shares in path])

    best, chosen = savings.argmax(), []
    if ks[best] > 1:
        chosen.append(Level(int(ks[best]), "description", float(savings[best])))
    coarsest = np.flatnonzero(held >= held.max() - abs(held.max()) / _HANDFUL)[-1]
    if ks[coarsest] > 1:
        chosen.append(Level(int(ks[coarsest]), "modularity", float(held[coarsest])))
    return chosen, bool(savings[0] > 0 and held.max() < (1 + _NESTED) * held[0])


def modularity(shares: np.ndarray) -> float:
    return float(np.trace(shares) - shares.sum(0) @ shares.sum(1))


def independent_edges(links: sp.csr_array) -> float:
    """The sum of the edges' clique weights, where only degrees may explain triangles."""
    upper = sp.triu(links, 1, format="coo")
    i, j = (ends[:: upper.nnz // _SAMPLE + 1] for ends in upper.coords)
    return float(upper.nnz * edge_weights(links, i, j, 1).mean())
