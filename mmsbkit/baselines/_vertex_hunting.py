"""Mixed-SCORE's sketched vertex search: denoise by k-means, then find corners among the centres."""

from typing import NamedTuple

from mmsbkit.linalg import Array, each, fori_loop, namespace, random, tree_map
from mmsbkit.spectral.clustering import k_means
from mmsbkit.spectral.corners import successive_projection

_HULL_STEPS = 200


class Hunt(NamedTuple):
    """The vertices found among some number of centres."""

    vertices: Array
    n_centres: Array
    misfit: Array
    """The largest distance from a centre to the simplex."""
    converged: Array


def hunt_vertices(
    points: Array, used: Array, key: Array, n_centres: int | None, restarts: int
) -> Hunt:
    """K vertices of the `used` rows of the (n, K) points, whose first coordinate is 1.

    Without `n_centres`, L is the one from K + 1 to 3 K that minimises the vertices' movement since
    L - 1, over 1 plus the misfit.
    """
    xp = namespace(points)
    k = points.shape[1]
    first, last = (k, 3 * k) if n_centres is None else (n_centres, n_centres)

    def hunt(count: Array) -> Hunt:
        active = xp.arange(last) < count
        means = k_means(points, used, random.fold_in(key, count), active, restarts)
        centres = xp.where(active[:, None], means.centres, means.centres[0])
        vertices = centres[successive_projection(centres)]
        return Hunt(vertices, count, hull_distances(centres, vertices).max(), means.converged)

    hunts = each(hunt, xp.arange(first, last + 1))
    best: Array | int = 0
    if n_centres is None:
        moves = each(lambda pair: _movement(*pair), (hunts.vertices[:-1], hunts.vertices[1:]))
        best = 1 + xp.argmin(moves / (1 + hunts.misfit[1:]))
    return tree_map(lambda field: field[best], hunts)


def _movement(old: Array, new: Array) -> Array:
    """The Hausdorff distance: for small moves, the largest one under the best matching."""
    xp = namespace(old)
    distances = xp.linalg.norm(old[:, None] - new, axis=2)
    return xp.maximum(distances.min(axis=0).max(), distances.min(axis=1).max())


def hull_distances(points: Array, vertices: Array) -> Array:
    """Each point's distance from the convex hull of the vertices, by Frank-Wolfe steps."""

    xp = namespace(points)

    def step(_: int, closest: Array) -> Array:
        gaps = points - closest
        edges = vertices[xp.argmax(gaps @ vertices.T, axis=1)] - closest
        lengths = xp.sum(gaps * edges, axis=1) / xp.maximum(xp.sum(edges**2, axis=1), 1e-30)
        return closest + xp.clip(lengths, 0, 1)[:, None] * edges

    start = vertices[xp.argmin(xp.linalg.norm(points[:, None] - vertices, axis=2), axis=1)]
    return xp.linalg.norm(points - fori_loop(0, _HULL_STEPS, step, start), axis=1)
