"""K-means and K-medians, as cases of one alternating minimisation.

`used` masks the points that take part. The others are labelled too, but move no centre.
"""

from collections.abc import Callable
from typing import NamedTuple

from mmsbkit.linalg import (
    Array,
    each,
    namespace,
    random,
    row_norms,
    scan,
    segment_sum,
    short_sum,
    tree_map,
    while_loop,
)

_MAX_ROUNDS = 500
_DISTANCES_PER_BLOCK = 1 << 22


class Clusters(NamedTuple):
    """A local minimum of a clustering loss."""

    centres: Array
    loss: Array
    converged: Array


def nearest(points: Array, targets: Array, allowed: Array | bool = True) -> Array:
    """For each point, the row of the closest allowed target."""
    xp = namespace(points)
    offsets = xp.where(allowed, xp.sum(targets**2, axis=1) / 2, xp.inf)
    n, size = len(points), max(_DISTANCES_PER_BLOCK // len(targets), 1)

    def closest(block: Array) -> Array:
        return xp.argmin(offsets - block @ targets.T, axis=1)

    if n <= size:
        return closest(points)
    blocks = xp.pad(points, ((0, -n % size), (0, 0))).reshape(-1, size, points.shape[1])
    return each(closest, blocks).reshape(-1)[:n]


def plus_plus(points: Array, used: Array, key: Array, count: int, first: Array) -> Array:
    """The k-means++ start: `count` points, each drawn by its squared distance from those before.

    The first is uniform on the mask `first`.
    """

    xp = namespace(points)

    def draw(state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        odds, gaps = state
        centre = points[random.choice(key, odds)]
        gaps = xp.minimum(gaps, short_sum((points - centre) ** 2)[:, 0])
        return (xp.where(used, gaps + 1e-30, 0), gaps), centre

    start = (first.astype(points.dtype), xp.full(len(points), xp.inf, points.dtype))
    return scan(draw, start, random.split(key, count))[1]


def best_descent(
    start: Callable[[Array], Array],
    improve: Callable[[Array], tuple[Array, Array]],
    key: Array,
    restarts: int,
    tol: float,
) -> Clusters:
    """The best of several descents, each until the loss falls by less than a share `tol`.

    `start` maps a key to centres. `improve` maps centres to better ones and the old ones' loss.
    """

    xp = namespace(key)

    def step(state: tuple[Clusters, int]) -> tuple[Clusters, int]:
        old, rounds = state
        centres, loss = improve(old.centres)
        return Clusters(centres, loss, loss >= (1 - tol) * old.loss), rounds + 1

    def descend(key: Array) -> Clusters:
        centres = start(key)
        return while_loop(
            lambda state: ~state[0].converged & (state[1] < _MAX_ROUNDS),
            step,
            (Clusters(centres, xp.array(xp.inf, centres.dtype), xp.array(False)), 0),
        )[0]

    runs = each(descend, random.split(key, restarts))
    return tree_map(lambda field: field[xp.argmin(runs.loss)], runs)


def k_means(points: Array, used: Array, key: Array, active: Array, restarts: int) -> Clusters:
    """Lloyd's algorithm. The leading True entries of `active` say how many centres count."""

    xp = namespace(points)

    def improve(centres: Array) -> tuple[Array, Array]:
        labels = nearest(points, centres, active)
        gaps = xp.where(used[:, None], points - centres[labels], 0)
        sizes = segment_sum(used[:, None].astype(gaps.dtype), labels, len(active))
        pulls = segment_sum(gaps, labels, len(active))
        return centres + pulls / xp.maximum(sizes, 1), xp.sum(gaps**2)

    return best_descent(
        lambda key: plus_plus(points, used, key, len(active), used), improve, key, restarts, 1e-4
    )


def k_medians(points: Array, used: Array, key: Array, k: int, restarts: int) -> Clusters:
    """Minimise the sum of Euclidean distances to the nearest centre.

    Centres take Weiszfeld steps, shortened as by Vardi and Zhang where they sit on a point.
    """

    xp = namespace(points)

    def improve(centres: Array) -> tuple[Array, Array]:
        labels = nearest(points, centres)
        gaps = xp.where(used[:, None], points - centres[labels], 0)
        lengths = row_norms(gaps)
        apart = lengths > 1e-6 * xp.linalg.norm(centres, axis=1)[labels] + 1e-15
        weights = xp.where(apart, 1 / lengths, 0)
        terms = xp.column_stack([weights, used & ~apart, gaps * weights[:, None]])
        total, ties, pulls = xp.split(segment_sum(terms, labels, k), [1, 2], axis=1)
        force = xp.linalg.norm(pulls, axis=1, keepdims=True)
        move = xp.where(force > ties, (1 - ties / force) * pulls / total, 0)
        return centres + move, lengths.sum()

    return best_descent(
        lambda key: plus_plus(points, used, key, k, used), improve, key, restarts, 1e-6
    )
