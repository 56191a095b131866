"""As many leading singular values as a count needs, to the loose tolerance that it needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmsbkit.graph import Graph
from mmsbkit.linalg import Adjacency, Array, float_dtype, kernel, namespace, top_eigenpairs

_FIRST_SIZE = 13
"""This and its doubles fill the eigensolver's blocks of 16, 32 and 64 columns."""
_TOLERANCE = 0.02
"""The error of a value is of the order of this squared, over its distance from the noise."""


class Evidence(NamedTuple):
    """What a method found. `k` may be 0, or one more than the limit."""

    k: int
    scores: np.ndarray
    threshold: float | None
    converged: bool


class Spectrum(NamedTuple):
    """Leading singular triples of M = S A S, for a diagonal S."""

    values: np.ndarray
    """(size,) lower bounds on the eigenvalues' magnitudes, largest first."""
    vectors: np.ndarray
    """(n, size) U."""
    images: np.ndarray
    """(n, size) M U."""
    converged: bool


def growing_sizes(most: int, least: int = 1) -> Iterator[int]:
    """The few sizes to try, from `least` up to `most`. On JAX each compiles a program."""
    size = _FIRST_SIZE
    while size < most:
        if size >= least:
            yield size
        size *= 2
    yield most


def spectrum(
    adjacency: Adjacency, key: Array, size: int, scales: np.ndarray | None = None
) -> Spectrum:
    """The `size` leading triples, with `scales` on the diagonal of S; by default, of A itself."""
    scales = np.ones(adjacency.n_nodes) if scales is None else scales
    *arrays, converged = _solve(adjacency, scales.astype(float_dtype()), key, size)
    vectors, images = (np.asarray(array, dtype=float) for array in arrays)
    values = np.linalg.norm(images, axis=0)
    order = np.argsort(-values, kind="stable")
    return Spectrum(values[order], vectors[:, order], images[:, order], bool(converged))


def spectrum_down_to(
    threshold: float,
    adjacency: Adjacency,
    key: Array,
    most: int,
    *,
    least: int = 1,
    scales: np.ndarray | None = None,
) -> Spectrum:
    """A spectrum that ends below `threshold`, or else has `most` values."""
    for size in growing_sizes(most, least):
        found = spectrum(adjacency, key, size, scales)
        if found.values[-1] <= threshold:
            break
    return found


def row_squares(graph: Graph) -> np.ndarray:
    """Each row's sum of squared entries: its degree, unless the graph keeps weights."""
    return graph.to_scipy().power(2).sum(axis=1) if graph.weighted else graph.degrees


@kernel("size")
def _solve(
    adjacency: Adjacency, scales: Array, key: Array, size: int
) -> tuple[Array, Array, Array]:
    xp = namespace(adjacency)

    def apply(x: Array) -> Array:
        return scales[:, None] * adjacency.product(scales[:, None] * x)

    # M is similar to S^2 A, whose row sums bound its norm.
    bound = xp.max(scales**2 * adjacency.degrees)
    # Squaring folds the two edges of the noise into one, so that the solver need not tell apart
    # vectors whose eigenvalues differ only in sign.
    eigen = top_eigenpairs(
        lambda x: apply(apply(x) / bound) / bound,
        key,
        n=adjacency.n_nodes,
        k=size,
        norm_bound=1.0,
        tol=_TOLERANCE,
        by_magnitude=True,
    )
    return eigen.vectors, apply(eigen.vectors), eigen.converged
