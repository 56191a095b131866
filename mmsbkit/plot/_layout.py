"""Which nodes of a network to draw, and where."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator
from mmsbkit.plot import _style as style

_LETTER = 0.04
"""About the width of a letter in a name, where the layout is 2 wide."""


def well_connected(matrix: sp.csr_array, theta: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` rows: each community in turn adds its member with most links to those chosen."""
    if len(theta) <= most:
        return np.arange(len(theta))
    degrees, leading = np.diff(matrix.indptr), theta.argmax(axis=1)
    scores = degrees / (degrees.max() + 1.0)
    groups = [np.flatnonzero(leading == c) for c in np.unique(leading)]
    chosen: list[int] = []
    while len(chosen) < most:
        for group in groups:
            if scores[row := group[scores[group].argmax()]] >= 0:
                chosen.append(row)
                scores[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]] += 1
                scores[row] = -np.inf
    return np.sort(chosen[:most])


def spring_layout(
    matrix: sp.csr_array, theta: np.ndarray, radius: float, letters: np.ndarray, seed: Seed
) -> np.ndarray:
    """A layout about 2 wide, with room for the pies and for names of so many `letters`.

    It starts from the communities, and stays there if they link more to each other than within:
    springs would then shuffle them.
    """
    (n, k), links = theta.shape, (matrix > 0).astype(float)
    angles = 2 * np.pi * np.arange(k) / k
    points = theta @ np.column_stack([np.sin(angles), np.cos(angles)])
    points += as_generator(seed).normal(scale=0.2, size=(n, 2))
    blocks = theta.T @ (links @ theta)
    if np.trace(blocks) * blocks.sum() >= 0.99 * np.sum(blocks.sum(axis=0) ** 2):
        points = _relax_springs(links, points)
    points = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-9) * [2, 1.6]
    gap = (3.6 if n <= style.MAX_NAMED else 2.3) * radius
    for _ in range(30 if n <= 1000 else 0):
        across, up = (points[:, axis, None] - points[:, axis] for axis in (0, 1))
        wide = np.maximum(gap, _LETTER * (letters[:, None] + letters) / 2)
        pushes = (1 / (np.hypot(across / wide, up / gap) + 1e-9) - 1).clip(0) / 2
        points += np.column_stack([(across * pushes).sum(axis=1), (up * pushes).sum(axis=1)])
    return points


def _relax_springs(links: sp.csr_array, start: np.ndarray) -> np.ndarray:
    import networkx as nx

    n, springs = len(start), nx.from_scipy_sparse_array(links)
    springs.add_weighted_edges_from((n, row, 0.15) for row in range(n))  # Holds components near.
    placed = nx.spring_layout(springs, pos=dict(enumerate([*start, np.zeros(2)])), seed=0)
    return np.array([placed[row] for row in range(n)], dtype=float)


def given_positions(positions: Any, nodes: list[Any], rows: int) -> np.ndarray:
    """Coordinates for `nodes`, of which those past the first `rows` are a second mode."""
    if isinstance(positions, dict):
        if missing := [name for name in nodes if name not in positions]:
            raise ValueError(f"positions has no entry for the node {missing[0]!r}")
        if shared := set(nodes[:rows]) & set(nodes[rows:]):
            raise ValueError(
                f"{shared.pop()!r} names a row and a column, so positions must be an array"
            )
        positions = [positions[name] for name in nodes]
    points = np.asarray(positions, dtype=float)
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(f"positions must be finite, of shape ({len(nodes)}, 2): {points.shape}")
    return points
