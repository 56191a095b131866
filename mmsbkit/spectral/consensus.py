"""A start for real networks: the votes of spectral clusterings that differ in kind.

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
    segment_sum,
    top_eigenpairs,
    unit_rows,
)

_RESTARTS, _KEPT, _ROUNDS = 8, 2, 12
"""Of k-means on each embedding. The votes make up for any one run that stops short."""
_SAMPLE = 4000
"""The nodes that k-means sees, or 40 for each community if that is more."""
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


def repels(values: np.ndarray) -> bool:
    """Whether a negative eigenvalue stands clear of the last of these, which fall in magnitude."""
    return bool(-values.min() > _GAP * abs(values[-1]))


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


def votes(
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
    labels = []
    for points in views:
        pins = np.zeros((k, points.shape[1]), points.dtype)
        if known is not None:
            given = counted & (known >= 0)
            pins = _LABEL_WEIGHT * segment_sum(unit_rows(points[given]), known[given], k)
        centres = spherical_k_means(unit_rows(points[sample]), pins, rng)
        labels += [(points @ run.T).argmax(axis=1) for run in centres]
    sampled = np.array([run[sample] for run in labels])
    weights = np.array([entr(np.bincount(run) / len(run)).sum() + 1e-9 for run in sampled])
    weights /= weights.sum()
    shares = np.zeros((len(counted), k), views[0].dtype)
    for order, run, weight in zip(_matched(sampled, weights, k), labels, weights):
        shares[np.arange(len(run)), order[run]] += weight
    return np.where(counted[:, None], shares, 1 / k)


def _matched(labels: np.ndarray, weights: np.ndarray, k: int) -> list[np.ndarray]:
    """New numbers for each run's groups: after the most typical run, then after the average."""

    def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.bincount(k * first + second, minlength=k * k).reshape(k, k)

    agreements = [[overlap(a, b).max(axis=1).sum() for b in labels] for a in labels]
    typical = np.argmax(weights * (agreements @ weights))
    runs = np.eye(k, dtype=np.float32)[labels]
    average = runs[typical]
    for _ in range(2):
        orders = [best_assignment(run.T @ average) for run in runs]
        renumbered = [run[:, order.argsort()] for run, order in zip(runs, orders)]
        average = np.tensordot(weights.astype(np.float32), renumbered, 1)
    return orders


def spherical_k_means(points: np.ndarray, pins: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(runs, k, columns) the centres of the best few of many runs, which all go at once.

    `pins` holds the sum of the points that belong to each centre for certain, or zeros.
    """
    (k, _), n, columns = pins.shape, len(points), np.ascontiguousarray(points.T)
    centres = np.empty((k, _RESTARTS, len(columns)), points.dtype)
    gaps = np.full((_RESTARTS, n), 2, points.dtype)
    for centre, pin, draws in zip(centres, unit_rows(pins), rng.random((k, _RESTARTS, 1))):
        totals = gaps.cumsum(axis=1)  # k-means++
        centre[:] = pin if pin.any() else points[(totals >= draws * totals[:, -1:]).argmax(axis=1)]
        gaps = np.minimum(gaps, np.maximum(1 - centre @ columns, 1e-9))

    before = np.zeros(_RESTARTS)
    for _ in range(_ROUNDS):
        cosines = (centres.reshape(k * _RESTARTS, -1) @ columns).reshape(k, _RESTARTS, n)
        best = cosines.max(axis=0)
        members = (cosines == best).reshape(-1, n).astype(points.dtype)
        sums = (members @ points).reshape(centres.shape) + pins[:, None] + 1e-6 * centres
        centres, fits = (
            unit_rows(sums.reshape(len(members), -1)).reshape(sums.shape),
            best.mean(axis=1),
        )
        if (fits - before).max() < 1e-4:
            break
        before = fits
    return centres.swapaxes(0, 1)[np.argsort(-fits)[:_KEPT]]
