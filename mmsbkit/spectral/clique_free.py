"""A start for real networks, whose top eigenvectors sit on hubs, cliques and small components.

Three things move the eigenvectors onto the large-scale communities:

- Edges inside cliques are discounted. A paper by c authors makes c (c - 1) / 2 edges, but is one
  piece of evidence for each author. Dividing an edge by the triangles that it closes undoes that.
- Degrees are normalised away, with regularisation against the low-degree fringe.
- Several times K eigenvectors are kept, each weighted by how far its eigenvalue stands out, so
  that the communities need not be among the first K.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mmsbkit._checks import Seed, as_key
from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, adjacency_on, wrap
from mmsbkit.linalg import (
    Adjacency,
    Array,
    inverse_sqrt,
    kernel,
    namespace,
    random,
    to_host,
    top_eigenpairs,
    unit_rows,
)
from mmsbkit.model.params import Params
from mmsbkit.spectral.clustering import spherical_k_means

_LOOKUPS = 30_000_000
"""Triangles are counted exactly up to this many look-ups, and from a sample beyond."""
_RESTARTS = 16
_SAMPLE = 20_000


def clique_free_start(
    graph: Graph, k: int, seed: Seed, backend: Backend
) -> tuple[Params, dict[str, Any]]:
    """Hard labels from spherical k-means on the eigenvectors of the discounted graph."""
    matrix = graph.to_scipy()
    major = in_major_component(matrix, graph.degrees, k)
    discounted = wrap(_discount_cliques(matrix, major, k))
    labels, embedding = to_host(_cluster(adjacency_on(discounted, backend), as_key(seed), k))
    theta = np.where(major[:, None], np.eye(k)[labels], 1 / k)
    return Params(theta, np.eye(k), 1.0), {"uninformed": ~major, "embedding": embedding}


def in_major_component(matrix: sp.csr_array, degrees: np.ndarray, k: int) -> np.ndarray:
    """Nodes in components that could hold a community: a tenth of a fair share of the edges.

    Nothing ties a smaller component to any community, so its posterior is the prior.
    """
    # The matrix is symmetric, and the directed search skips a transpose.
    _, labels = connected_components(matrix, connection="strong")
    volumes = np.bincount(labels, degrees)
    return (volumes >= 0.1 * min(volumes.sum() / k, volumes.max()))[labels]


def _discount_cliques(matrix: sp.csr_array, major: np.ndarray, k: int) -> sp.csr_array:
    """Weight each edge by the triangles that k communities could explain, over those it closes."""
    upper = sp.triu(matrix, 1, format="coo")
    keep = major[upper.row]
    i, j, degrees = upper.row[keep], upper.col[keep], matrix.sum(axis=1)
    explained = k * degrees[i] * degrees[j] * (degrees @ degrees) / degrees.sum() ** 2
    weights = np.minimum(1, (1 + explained) / (1 + common_neighbours(matrix, i, j)))
    half = sp.csr_array((weights * upper.data[keep], (i, j)), shape=matrix.shape)
    return half + half.T


def common_neighbours(matrix: sp.csr_array, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """For each pair, the neighbours of the end with fewer that are also neighbours of the other."""
    sizes = np.diff(matrix.indptr)
    few, many = np.where(sizes[i] <= sizes[j], (i, j), (j, i))
    cap = sizes.max()
    while cap > 4 and np.minimum(sizes[few], cap).sum() > _LOOKUPS:
        cap //= 2
    counts, active = np.zeros(len(i)), np.arange(len(i))
    looked = np.minimum(sizes[few], cap)
    for position in range(looked.max()):
        active = active[looked[active] > position]
        offsets = position * sizes[few[active]].astype(np.int64) // looked[active]
        thirds = matrix.indices[matrix.indptr[few[active]] + offsets]
        counts[active] += matrix[many[active], thirds]
    return counts * sizes[few] / looked


@kernel("k")
def _cluster(adjacency: Adjacency, key: Array, k: int) -> tuple[Array, Array]:
    xp = namespace(adjacency)
    n, degrees = adjacency.n_nodes, adjacency.degrees
    eigen_key, sample_key, means_key = random.split(key, 3)
    scale = inverse_sqrt(degrees + xp.sqrt(xp.mean(degrees, where=degrees > 0)))[:, None]
    # Most of these eigenvalues may be noise, and need not converge: their weights are near zero.
    eigen = top_eigenpairs(
        lambda x: scale * adjacency.product(scale * x),
        eigen_key,
        n=n,
        k=min(n - 1, 2 * k + 14),
        norm_bound=1.0,
        tol=0.005,
        max_products=100,
    )
    margins = xp.maximum(eigen.values - xp.maximum(eigen.values[-1], 0), 1e-6)
    points = eigen.vectors * xp.sqrt(margins)
    directions = unit_rows(points)
    sample = directions[_spread_rows(degrees > 0, sample_key)]
    centres = spherical_k_means(sample, means_key, k, _RESTARTS).centres
    return xp.argmax(directions @ centres.T, axis=1), points[:, :k]


def _spread_rows(counted: Array, key: Array) -> Array:
    """An evenly spaced sample of the `counted` rows.

    Each node counts once. Weighted by degree, small communities would be lost and large ones split.
    """
    xp = namespace(counted)
    size = min(4 * len(counted), _SAMPLE)
    marks = (xp.arange(size) + random.uniform(key)) / size * counted.sum()
    return xp.searchsorted(xp.cumsum(counted), marks, side="right")
