"""A Gaussian mixture on the adjacency spectral embedding, whose rows it describes in a blockmodel.

Unlike clustering by direction, it tells a core from its periphery. The covariances are diagonal,
which keeps a round of EM to a product of matrices.
"""

import numpy as np

from mmsbkit.linalg import softmax

_RESTARTS, _ROUNDS, _SAMPLE = 8, 40, 2000
_SOLO = 6
"""The rounds after which only the best run goes on."""


def responsibilities(points: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """(n, k) the posterior probability of each component for each point.

    Points at the origin are isolated nodes. They shape no component, or they would take one.
    """
    linked = np.flatnonzero(points.any(axis=1))
    points = (points - points[linked].mean(axis=0)) / (points[linked].std() + 1e-30)
    features = np.column_stack([np.ones(len(points)), points, points**2])
    sample = features[rng.permutation(linked)[: max(_SAMPLE, 40 * k)]]
    starts = (_nearest_seeds(sample[:, 1 : 1 + points.shape[1]], k, rng) for _ in range(_RESTARTS))
    best = max((_climb(sample, start, _SOLO) for start in starts), key=lambda run: run[0])[1]
    return softmax(features @ _climb(sample, softmax(sample @ best), _ROUNDS)[1])


def _nearest_seeds(points: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Indicators of the nearest of k points, drawn as in k-means++."""
    squares, gaps = np.sum(points**2, axis=1), np.full(len(points), 1e9)
    nearest = np.zeros(len(points), int)
    for at, draw in enumerate(rng.random(k)):
        totals = gaps.cumsum()
        seed = np.searchsorted(totals, draw * totals[-1])
        row = np.maximum(squares + squares[seed] - points @ (2 * points[seed]), 1e-12)
        nearest, gaps = np.where(row < gaps, at, nearest), np.minimum(row, gaps)
    return np.eye(k)[nearest]


def _climb(features: np.ndarray, shares: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    """EM. The mean log likelihood, and the coefficients that turn features into log densities."""
    columns, before = features.shape[1] // 2, -np.inf
    for _ in range(rounds):
        sizes, sums, squares = np.split(features.T @ shares, [1, 1 + columns])
        means = sums / (sizes + 1e-9)
        scatter = np.maximum(squares - sums * means, 0)
        # One more point with the pooled variance keeps a component from collapsing.
        variances = (scatter + scatter.mean() / sizes.mean() + 1e-6) / (sizes + 1)
        constants = np.log(sizes + 1e-9) - np.sum(means**2 / variances + np.log(variances), 0) / 2
        coefficients = np.vstack([constants, means / variances, -0.5 / variances])
        logs = features @ coefficients
        # Shares that underflow would slow the next product severalfold.
        shares = softmax(np.maximum(logs, logs.max(axis=1, keepdims=True) - 60))
        top = shares.argmax(axis=1)[:, None]
        value = np.mean(
            np.take_along_axis(logs, top, 1) - np.log(np.take_along_axis(shares, top, 1))
        )
        if abs(value - before) < 1e-4:
            break
        before = value
    return float(value), coefficients
