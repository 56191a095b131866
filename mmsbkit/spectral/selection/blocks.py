"""K by the score of `fit`, for a graph that is a blockmodel of pure nodes.

There a partition can show blocks whose eigenvalues are lost in the noise, such as a periphery.
"""

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph, as_graph
from mmsbkit.graph.graph import adjacency_on, links_of, wrap
from mmsbkit.linalg import Array
from mmsbkit.model import closure
from mmsbkit.model.dyads.cells import Dyads
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.model.params import Params
from mmsbkit.spectral.score import DECISIVE, block_rates, score
from mmsbkit.spectral.selection.merging import Partition, finest_groups, merge_path
from mmsbkit.spectral.selection.spectrum import Level, Spectrum

_SPARE = 4
"""Merging starts from this many more groups than there are eigenvalues above the noise."""


def best_blocks(
    graph: Graph, found: Spectrum, count: int, k: int, gaps: list[int], key: Array
) -> Level | None:
    """The number of blocks with the best score, if that is not the spectrum's answer `k`.

    It may be a smaller number that is among the `gaps`, or any larger one. Then its nodes must be
    pure, and it must explain the triangles, or else ever finer blocks would score ever better.
    """
    if graph.bipartite:
        return None
    matrix, labels = finest_groups(graph, found, min(max(count, k) + _SPARE, len(found.values)))
    inner = as_graph(matrix, directed=graph.directed, weighted=graph.weighted and "amounts")
    adjacency, degrees = adjacency_on(inner, "numpy"), inner.degrees + inner.target_degrees
    path = merge_path(matrix, labels, key, graph.directed)
    finest = next(path)
    if score(adjacency, finest.labels).for_mixing > 0:
        return None

    partitions = [finest, *path]
    # Without degree weights, the busier nodes of a group may be a block of their own.
    labels = next(each.labels for each in partitions if len(each.shares) <= k)
    busy = degrees > (np.bincount(labels, degrees) / np.bincount(labels))[labels]
    partitions += merge_path(matrix, 2 * labels + busy, key, graph.directed, corrected=False)
    sizes = np.array([len(each.shares) for each in partitions])
    nearest = sizes[sizes <= k].max()  # Groups may drain as nodes move.
    values = np.full(len(sizes), -np.inf)
    for at, (size, each) in enumerate(zip(sizes, partitions)):
        if size == nearest or size in gaps or (size > k and _are_distinct(each, inner.n_edges)):
            values[at] = score(adjacency, each.labels).best().sum()
    best = values.argmax()
    if (lead := values[best] - values[sizes == nearest].max()) <= DECISIVE:
        return None
    labels = partitions[best].labels
    if sizes[best] > k and (
        score(adjacency, labels).for_mixing > 0 or _has_cliques(links_of(inner), labels)
    ):
        return None
    return Level(int(sizes[best]), "blocks", float(lead))


def _are_distinct(partition: Partition, edges: int) -> bool:
    """Whether no block is a single node, or a mixture of the others.

    Then B has full rank: its last dimension adds more to the likelihood than a parameter costs.
    """
    labels, shares = partition
    chance = np.outer(shares.sum(axis=1), shares.sum(axis=0)) + 1e-30
    last = np.linalg.svd(shares / np.sqrt(chance), compute_uv=False)[-1]
    return np.bincount(labels).min() > 1 and edges * last**2 / 2 > np.log(edges) / 2 + DECISIVE


def _has_cliques(links: sp.csr_array, labels: np.ndarray) -> bool:
    """Whether there are more triangles than the degree-corrected blocks explain."""
    theta = np.eye(labels.max() + 1, dtype=np.float32)[labels]
    adjacency = adjacency_on(graph := wrap(links), "numpy")
    params = Params(theta, block_rates(adjacency, theta, theta, True), 1.0, links.sum(axis=1))
    paths = closure.two_step_paths(links, np.random.default_rng(0))
    return closure.unexplained(links, paths, PairRates(params, Dyads.of(graph))) > 0
