"""K-means, spherical K-means and K-medians, as cases of one alternating minimisation.

`used` masks the points that take part. The others are labelled too, but move no centre.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from mmsbkit.linalg import unit_rows

_MAX_ROUNDS = 500
_DISTANCES_PER_BLOCK = 1 << 22


class Clusters(NamedTuple):
    """A local minimum of a clustering loss."""

    centres: Array
    loss: Array
    converged: Array


def nearest(points: Array, targets: Array, allowed: Array | bool = True) -> Array:
    """For each point, the row of the closest allowed target."""
    offsets = jnp.where(allowed, jnp.sum(targets**2, axis=1) / 2, jnp.inf)
    return lax.map(
        lambda point: jnp.argmin(offsets - targets @ point),
        points,
        batch_size=min(len(points), max(_DISTANCES_PER_BLOCK // len(targets), 1)),
    )


def plus_plus(points: Array, used: Array, key: Array, count: int, first: Array) -> Array:
    """The k-means++ start: `count` points, each drawn by its squared distance from those before.

    The first is uniform on the mask `first`.
    """

    def draw(state: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        odds, gaps = state
        centre = points[jax.random.choice(key, len(points), p=odds)]
        gaps = jnp.minimum(gaps, jnp.sum((points - centre) ** 2, axis=1))
        return (jnp.where(used, gaps + 1e-30, 0), gaps), centre

    start = (first.astype(points.dtype), jnp.full(len(points), jnp.inf, points.dtype))
    return lax.scan(draw, start, jax.random.split(key, count))[1]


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

    def step(state: tuple[Clusters, int]) -> tuple[Clusters, int]:
        old, rounds = state
        centres, loss = improve(old.centres)
        return Clusters(centres, loss, loss >= (1 - tol) * old.loss), rounds + 1

    def descend(key: Array) -> Clusters:
        centres = start(key)
        return lax.while_loop(
            lambda state: ~state[0].converged & (state[1] < _MAX_ROUNDS),
            step,
            (Clusters(centres, jnp.array(jnp.inf, centres.dtype), jnp.array(False)), 0),
        )[0]

    runs = lax.map(descend, jax.random.split(key, restarts))
    return jax.tree.map(lambda field: field[jnp.argmin(runs.loss)], runs)


def k_means(points: Array, used: Array, key: Array, active: Array, restarts: int) -> Clusters:
    """Lloyd's algorithm. The leading True entries of `active` say how many centres count."""

    def improve(centres: Array) -> tuple[Array, Array]:
        labels = nearest(points, centres, active)
        gaps = jnp.where(used[:, None], points - centres[labels], 0)
        sizes = jax.ops.segment_sum(used.astype(int), labels, len(active))
        pulls = jax.ops.segment_sum(gaps, labels, len(active))
        return centres + pulls / jnp.maximum(sizes, 1)[:, None], jnp.sum(gaps**2)

    return best_descent(
        lambda key: plus_plus(points, used, key, len(active), used), improve, key, restarts, 1e-4
    )


def spherical_k_means(points: Array, key: Array, k: int, restarts: int) -> Clusters:
    """Lloyd's algorithm for points and centres of length 1."""
    every = jnp.ones(len(points), bool)

    def improve(centres: Array) -> tuple[Array, Array]:
        cosines = points @ centres.T
        members = jax.nn.one_hot(cosines.argmax(axis=1), k, dtype=points.dtype)
        loss = jnp.sum(members * (1 - cosines).clip(0))
        return unit_rows(members.T @ points + 1e-6 * centres), loss

    return best_descent(
        lambda key: plus_plus(points, every, key, k, every), improve, key, restarts, 1e-4
    )


def k_medians(points: Array, used: Array, key: Array, k: int, restarts: int) -> Clusters:
    """Minimise the sum of Euclidean distances to the nearest centre.

    Centres take Weiszfeld steps, shortened as by Vardi and Zhang where they sit on a point.
    """

    def improve(centres: Array) -> tuple[Array, Array]:
        labels = nearest(points, centres)
        gaps = jnp.where(used[:, None], points - centres[labels], 0)
        lengths = jnp.linalg.norm(gaps, axis=1)
        apart = lengths > 1e-6 * jnp.linalg.norm(centres, axis=1)[labels] + 1e-15
        weights = jnp.where(apart, 1 / lengths, 0)
        terms = jnp.column_stack([weights, used & ~apart, gaps * weights[:, None]])
        total, ties, pulls = jnp.split(jax.ops.segment_sum(terms, labels, k), [1, 2], axis=1)
        force = jnp.linalg.norm(pulls, axis=1, keepdims=True)
        move = jnp.where(force > ties, (1 - ties / force) * pulls / total, 0)
        return centres + move, lengths.sum()

    return best_descent(
        lambda key: plus_plus(points, used, key, k, used), improve, key, restarts, 1e-6
    )
