"""As many leading singular values as a count needs, to the loose tolerance that it needs.

A directed or bipartite graph is seen as [[0, A], [A', 0]], with a row for each source and then for
each target. Its eigenvalues come in pairs of opposite sign, and each pair counts once.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.linalg import (
    Adjacency,
    Array,
    TwoWay,
    float_dtype,
    kernel,
    namespace,
    top_eigenpairs,
)

_FIRST_SIZE = 13
"""This and its doubles fill the eigensolver's blocks of 16, 32 and 64 columns."""
_TOLERANCE = 0.02
"""The error of a value is of the order of this squared, over its distance from the noise."""


class Level(NamedTuple):
    """A number of communities that the graph supports, and why."""

    k: int
    reason: Literal["gap", "blocks", "description", "modularity", "noise", "limit"]
    evidence: float
    """By reason: eigenvalue k over the next; the lead in nats over the answer of the spectrum; the
    nats saved on one community; the modularity; and otherwise eigenvalue k over the noise."""

    def __str__(self) -> str:
        return _WORDS[self.reason].format(self.evidence)


_WORDS = {
    "gap": "eigenvalue gap, ratio {:.3g}",
    "blocks": "best score as a blockmodel, by {:,.0f} nats",
    "description": "shortest description, by {:,.0f} nats",
    "modularity": "most of the modularity, {:.2f}",
    "noise": "last eigenvalue above noise, {:.3g}",
    "limit": "search ends above noise, {:.3g}",
}


class Evidence(NamedTuple):
    """What a method found. `k` may be 0, or more than the limit."""

    k: int
    scores: np.ndarray
    threshold: float | None
    converged: bool
    levels: tuple[Level, ...] = ()


class Spectrum(NamedTuple):
    """Leading singular triples of M = S A S, for a diagonal S."""

    values: np.ndarray
    """(size,) lower bounds on the eigenvalues' magnitudes, largest first."""
    vectors: np.ndarray
    """(n, size) U. In a two-way graph, it is zero on the targets."""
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
    adjacency: Adjacency | TwoWay, key: Array, size: int, scales: np.ndarray | None = None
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
    adjacency: Adjacency | TwoWay,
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


def is_two_way(graph: Graph) -> bool:
    return graph.directed or graph.bipartite


def sides(graph: Graph, values: np.ndarray) -> list[np.ndarray]:
    """The sources' part of `values` and the targets', or all of it in an undirected graph."""
    return np.split(values, [graph.n_nodes]) if is_two_way(graph) else [values]


def symmetric_matrix(graph: Graph) -> sp.csr_array:
    """The matrix that the eigensolver sees."""
    A = graph.to_scipy()
    return sp.block_array([[None, A], [A.T, None]], format="csr") if is_two_way(graph) else A


def row_squares(graph: Graph) -> np.ndarray:
    """Each row's sum of squared entries: its degree, unless the graph keeps weights."""
    plain = not (graph.weighted or is_two_way(graph))
    return graph.degrees if plain else symmetric_matrix(graph).power(2).sum(axis=1)


@kernel("size")
def _solve(
    adjacency: Adjacency | TwoWay, scales: Array, key: Array, size: int
) -> tuple[Array, Array, Array]:
    xp = namespace(adjacency)

    def apply(x: Array) -> Array:
        return scales[:, None] * adjacency.product(scales[:, None] * x)

    n = (adjacency.forward if isinstance(adjacency, TwoWay) else adjacency).n_nodes

    def padded(x: Array) -> Array:
        return x if n == len(scales) else xp.pad(x, ((0, len(scales) - n), (0, 0)))

    # M is similar to S^2 A, whose row sums bound its norm.
    bound = xp.max(scales**2 * adjacency.degrees)
    # Squaring folds the two edges of the noise into one, so that the solver need not tell apart
    # vectors whose eigenvalues differ only in sign.
    eigen = top_eigenpairs(
        lambda x: apply(apply(padded(x)) / bound)[:n] / bound,
        key,
        n=n,
        k=size,
        norm_bound=1.0,
        tol=_TOLERANCE,
        by_magnitude=True,
    )
    return padded(eigen.vectors), apply(padded(eigen.vectors)), eigen.converged
