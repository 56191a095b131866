"""A start for real networks: the consensus of spectral clusterings that differ in kind.

No one embedding suits every network. Its top eigenvectors may sit on hubs, on cliques or on a
fringe, and a community may first show well beyond eigenvector K. So several are clustered, and
their labels matched and averaged. Where they disagree, the graph leaves real doubt.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import entr

from mmsbkit.linalg import (
    Array,
    best_assignment,
    inverse_sqrt,
    kernel,
    row_norms,
    segment_sum,
    top_eigenpairs,
    unit_rows,
)

_RESTARTS = (8, 48)
"""The least and the most runs of k-means on each embedding. The better half enter the consensus."""
_BUDGET = 16_000_000
"""Within that range, as many as take this many multiplications in a round."""
_ROUNDS, _BATCH = 12, 1000
"""All but the last two rounds see a fresh batch of this many nodes, or 30 for each community."""
_SAMPLE = 4000
"""The nodes that k-means sees in all, or 40 for each community if that is more."""
_GAP = 1.1
"""The least ratio across a gap. The values of cliques crowd below 1, with chance gaps between."""
_LABEL_WEIGHT = 100
"""A labelled node counts as this many others, so that a few dozen labels decide the centres."""


@kernel("size", "signed")
def normalised_spectrum(
    adjacency: Any, key: Array, tau: Array, size: int, signed: bool
) -> tuple[Array, Array]:
    """The top eigenvalues and vectors of A scaled by (degree + tau)^(-1/2) on both sides.

    If `signed`, they are those of largest magnitude.
    """
    scale = inverse_sqrt(adjacency.degrees + tau)[:, None]
    # Many of these eigenvalues may be noise, and need not converge: their weights are near zero.
    eigen = top_eigenpairs(
        lambda x: scale * adjacency.product(scale * x),
        key,
        n=adjacency.n_nodes,
        k=size,
        by_magnitude=signed,
        norm_bound=1.0,
        tol=0.01,
        max_products=100,
    )
    return eigen.values, eigen.vectors


def spectrum_size(k: int, n: int) -> int:
    """Several times k, so that the communities need not be among the first k eigenvectors."""
    return min(2 * k + 14, n - 1)


def has_gap(values: np.ndarray, k: int) -> bool:
    """Whether eigenvalue k + 1 is nearer to the last than to eigenvalue k, as noise would be."""
    if len(values) <= k:
        return True
    return 2 * values[k] < values[k - 1] + max(values[-1], 0) and _GAP * values[k] < values[k - 1]


def reached(view: np.ndarray) -> np.ndarray:
    """The rows that stand clear of the eigensolver's error, as those of small components do not."""
    lengths = row_norms(view)
    return lengths > 1e-3 * np.sqrt(np.mean(lengths**2))


def embeddings(values: np.ndarray, vectors: np.ndarray, k: int) -> list[np.ndarray]:
    """Three depths, from all the vectors to k. Each counts by how far it stands above the next."""
    depths = _depths(k, len(values))
    floors = np.maximum(np.r_[values, values[-1]], 0)
    return [vectors[:, :d] * np.sqrt(np.maximum(values[:d] - floors[d], 1e-6)) for d in depths]


def covariate_embeddings(matrix: sp.csr_array, design: np.ndarray, k: int) -> list[np.ndarray]:
    """Views of the covariates around each node, if neighbours are more alike than others.

    Each axis of the design counts by its correlation across edges, less three standard errors.
    """
    degrees, squares = matrix.sum(axis=1)[:, None], design**2
    errors = np.sqrt(2 * (squares * (matrix.power(2) @ squares)).sum(axis=0))
    alike = (design * (matrix @ design)).sum(axis=0) - 3 * errors
    if (kept := alike > 0).sum() < k:
        return []
    points = unit_rows(design[:, kept] * (alike / (degrees * squares).sum(axis=0))[kept])
    for _ in range(2):
        points = (matrix @ points + points) / (degrees + 1)
    points -= points.mean(axis=0)
    points = (points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]).astype(design.dtype)
    return [points[:, :depth] for depth in _depths(k, spectrum_size(k, len(points)))]


def _depths(k: int, most: int) -> tuple[int, int, int]:
    return most, round((k * most) ** 0.5), k


def shares(
    views: list[np.ndarray],
    counted: np.ndarray,
    k: int,
    rng: np.random.Generator,
    known: np.ndarray | None = None,
) -> np.ndarray:
    """(n, k) the share of the clusterings of `views` that put a node in each community.

    Each `counted` node counts once: by degree, small communities would be lost and large ones cut.
    A clustering counts by the entropy of its labels, since one that only cuts off a few cliques
    says nothing of the rest.
    """
    sample = rng.permutation(np.flatnonzero(counted))[: max(_SAMPLE, 40 * k)]
    batch = min(len(sample), max(_BATCH, 30 * k))
    runs = int(np.clip(_BUDGET // (batch * k * views[0].shape[1]), *_RESTARTS))
    labels = []
    for points in views:
        pins = np.zeros((k, points.shape[1]), points.dtype)
        if known is not None:
            given = counted & (known >= 0)
            pins = _LABEL_WEIGHT * segment_sum(unit_rows(points[given]), known[given], k)
        centres = spherical_k_means(unit_rows(points[sample]), pins, runs, batch, rng)
        labels += [(points @ run.T).argmax(axis=1) for run in centres[: runs // 2]]
    sampled = np.array([run[sample] for run in labels])
    weights = np.array([entr(np.bincount(run) / len(run)).sum() + 1e-9 for run in sampled])
    weights /= weights.sum()
    shares, firsts = np.zeros(len(counted) * k, views[0].dtype), k * np.arange(len(counted))
    for order, run, weight in zip(_matched(sampled, weights, k, len(views)), labels, weights):
        shares[firsts + order[run]] += weight
    return np.where(counted[:, None], shares.reshape(-1, k), 1 / k)


def _matched(labels: np.ndarray, weights: np.ndarray, k: int, tries: int) -> np.ndarray:
    """(runs, k) new numbers for each run's groups, under which the runs agree the most.

    Each run is matched to the average of all, and so on in turn, from several of them as a start.
    """
    (runs, n), found = labels.shape, {}
    columns = (labels + k * np.arange(runs)[:, None]).T.ravel()
    members = sp.csr_array((np.ones(runs * n, np.float32), columns, runs * np.arange(n + 1)))
    members.resize(n, runs * k)
    unit = np.eye(k, dtype=np.float32)
    for first in labels[:: runs // tries]:
        average, before = unit[first], np.zeros(0)
        for _ in range(_ROUNDS):
            overlaps = (members.T @ average).reshape(runs, k, k)
            orders = np.array([best_assignment(each) for each in overlaps])
            if np.array_equal(orders, before):
                break
            shares = unit[orders] * weights.astype(np.float32)[:, None, None]
            before, average = orders, members @ shares.reshape(-1, k)
        found[float(np.vdot(average, average))] = orders
    return found[max(found)]


def spherical_k_means(
    points: np.ndarray, pins: np.ndarray, runs: int, batch: int, rng: np.random.Generator
) -> np.ndarray:
    """(runs, k, columns) the centres of many runs, which all go at once. The best come first.

    `pins` holds the sum of the points that belong to each centre for certain, or zeros.
    """
    k, n = len(pins), len(points)
    centres = np.empty((k, runs, points.shape[1]), points.dtype)
    gaps, columns = np.full((runs, n), 2, points.dtype), np.ascontiguousarray(points.T)
    for centre, pin, draws in zip(centres, unit_rows(pins), rng.random((k, runs, 1))):
        totals = gaps.cumsum(axis=1)  # k-means++
        centre[:] = pin if pin.any() else points[(totals >= draws * totals[:, -1:]).argmax(axis=1)]
        gaps = np.minimum(gaps, np.maximum(1 - centre @ columns, 1e-9))

    for left in range(_ROUNDS, 0, -1):
        seen = points[rng.permutation(n)[:batch]] if left > 2 and batch < n else points
        cosines = (centres.reshape(k * runs, -1) @ seen.T).reshape(k, runs, -1)
        best = cosines.max(axis=0)
        sums = (cosines == best).reshape(k * runs, -1).astype(points.dtype) @ seen
        sums = sums.reshape(centres.shape) + len(seen) / n * pins[:, None] + 1e-6 * centres
        centres = unit_rows(sums.reshape(k * runs, -1)).reshape(sums.shape)
    return centres.swapaxes(0, 1)[np.argsort(-best.sum(axis=1))]
