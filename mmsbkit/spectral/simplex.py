"""From leading vectors to memberships: the step of GeoNMF that every kind of graph shares."""

from typing import Any, NamedTuple

from mmsbkit.linalg import (
    Array,
    Eigenpairs,
    TwoWay,
    fori_loop,
    inverse_sqrt,
    namespace,
    row_norms,
    unit_rows,
)
from mmsbkit.spectral.corners import (
    average_corners,
    condition_number,
    corner_scales,
    invert,
    successive_projection,
)
from mmsbkit.spectral.spread import resolved_rows

_PROJECTIONS = 200


class GeoNMFInfo(NamedTuple):
    """Diagnostics of GeoNMF on the whole graph."""

    converged: Array
    """Whether the eigensolver met its tolerance."""
    eigenvalues: Array
    """(K,) the diagonal of E."""
    next_eigenvalue: Array
    """A lower bound on eigenvalue K + 1."""
    residuals: Array
    """(K,) |A v - lambda v|."""
    products: Array
    """The number of products of A with a block of vectors."""
    pure_nodes: Array
    """(K,) the row of the most extreme node of each community."""
    condition_number: Array
    """Of the corners' directions: 1 if they are orthogonal, as a diagonal B makes them."""
    embedding: Array
    """(n, K) X = D^(-1/2) V |E|^(1/2)."""
    raw_theta: Array
    """(n, K) theta before it is clipped and normalised."""
    uninformed: Array
    """(n,) the nodes that were left at the prior mean."""


def dispersion(adjacency: Any, values: Array) -> Array:
    """The variance of an entry over its mean: about 1 - P in a graph, and 0 for an exact P."""
    xp = namespace(adjacency)
    total, squares = adjacency.degrees.sum(), adjacency.squared_norm()
    unexplained = squares - xp.sum(values**2) * (1 + isinstance(adjacency, TwoWay))
    rounding = 200 * xp.finfo(values.dtype).eps * squares
    return xp.where(unexplained > rounding, unexplained, 0) / total


def find_simplex(
    eigen: Eigenpairs, degrees: Array, noise: Array, k: int
) -> tuple[Array, GeoNMFInfo]:
    """The k corners of the rows of `eigen.vectors`, and the diagnostics with `raw_theta`.

    A node of degree d has a variance of d * noise / value^2 in each vector. `uninformed` marks the
    rows that are lost in the solver's error.
    """
    xp, values, vectors = namespace(degrees), eigen.values, eigen.vectors
    sizes = xp.maximum(abs(values), xp.finfo(values.dtype).eps * abs(values[0]))
    embedding = inverse_sqrt(degrees)[:, None] * vectors * xp.sqrt(sizes)

    # |X_i|^2 is a quadratic in theta_i over a linear one. That is convex, so it peaks at pure
    # nodes for any B and alpha, and still does after a projection (compare Lemma 4.1).
    pure_nodes = successive_projection(embedding)
    with_degrees = xp.column_stack([vectors, degrees])
    corners = average_corners(with_degrees, pure_nodes, noise / sizes**2)[:, :-1]
    condition = condition_number(unit_rows(corners * xp.sqrt(sizes)))
    raw_theta = vectors @ invert(corners)

    # A side with more communities than the rank has corners outside the cone of those so far.
    for _ in range(k - len(values)):
        outside = (vectors - xp.maximum(raw_theta, 0) @ corners) * xp.sqrt(sizes)
        row = xp.argmax(row_norms(outside) * inverse_sqrt(degrees))
        pure_nodes, corners = xp.append(pure_nodes, row), xp.vstack([corners, vectors[row]])
        raw_theta = _nonnegative_coordinates(vectors, corners)

    reached = resolved_rows(eigen)
    scales = corner_scales(raw_theta, reached, degrees > 0)
    solver = eigen.converged, values, eigen.next_value, eigen.residuals, eigen.products
    found = pure_nodes, condition, embedding, raw_theta / scales, ~reached
    # An eigenvalue is a rate times a size, so a community's rate falls as it gains members.
    return corners * xp.sqrt(scales)[:, None], GeoNMFInfo(*solver, *found)


def _nonnegative_coordinates(points: Array, corners: Array) -> Array:
    """Dependent corners give many coordinates. Alternating projections find non-negative ones."""
    xp, inverse = namespace(points), invert(corners)

    def project(_: int, rows: Array) -> Array:
        rows = xp.maximum(rows, 0)
        return rows + (points - rows @ corners) @ inverse

    return fori_loop(0, _PROJECTIONS, project, points @ inverse)
