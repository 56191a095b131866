"""GeoNMF on the whole graph, as one pure function."""

from typing import NamedTuple

import numpy as np

from mmsbkit._checks import check_k
from mmsbkit.linalg import (
    Adjacency,
    Array,
    adjacency_eigenpairs,
    inverse_sqrt,
    kernel,
    namespace,
    unit_rows,
)
from mmsbkit.model.params import Params, from_rates, valid_rates
from mmsbkit.spectral.corners import (
    average_corners,
    condition_number,
    invert,
    successive_projection,
)
from mmsbkit.spectral.split import SplitInfo, split_params
from mmsbkit.spectral.spread import resolved_rows, spread_memberships

TOLERANCE = 0.01
"""The eigensolver's error as a share of the sampling error."""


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


def geonmf_params(
    adjacency: Adjacency,
    key: Array,
    k: int,
    *,
    split: bool = False,
    epsilon0: float | None = None,
    indefinite: bool = False,
    tol: float = TOLERANCE,
) -> tuple[Params, GeoNMFInfo | SplitInfo]:
    """GeoNMF from `graph.adjacency` to parameters. `mmsbkit.geonmf` describes the options.

    Raises no warnings: look at the diagnostics.

    >>> import jax, mmsbkit as mk
    >>> graph, _ = mk.simulate(300, 2, rho=0.5)
    >>> keys = jax.random.split(jax.random.key(0), 4)
    >>> params, info = jax.vmap(lambda a, key: geonmf_params(a, key, k=2), (None, 0))(
    ...     graph.adjacency, keys
    ... )
    >>> params.theta.shape
    (4, 300, 2)
    """
    if not isinstance(adjacency, Adjacency):
        raise TypeError(f"pass graph.adjacency, not a {type(adjacency).__name__}")
    import jax

    words = jax.random.key_data(key) if key.dtype != np.uint32 else key
    return geonmf_kernel(
        adjacency, words, k, split=split, epsilon0=epsilon0, indefinite=indefinite, tol=tol
    )


@kernel("k", "split", "indefinite")
def geonmf_kernel(
    adjacency: Adjacency,
    key: Array,
    k: int,
    *,
    split: bool = False,
    epsilon0: float | None = None,
    indefinite: bool = False,
    tol: float = TOLERANCE,
) -> tuple[Params, GeoNMFInfo | SplitInfo]:
    """GeoNMF on either back end, from a key of two words."""
    xp = namespace(adjacency)
    check_k(k, adjacency.n_nodes)
    key = key[-2:]  # Some of JAX's generators have longer keys.
    if split and indefinite:
        raise ValueError("split=True follows the paper, which does not allow an indefinite B")
    if split:
        return split_params(adjacency, key, k, epsilon0, tol)
    if epsilon0 is not None:
        raise ValueError("epsilon0 belongs to the paper's algorithm: pass split=True with it")

    eigen = adjacency_eigenpairs(adjacency, key, k, tol=tol, by_magnitude=indefinite)
    values, vectors, degrees = eigen.values, eigen.vectors, adjacency.degrees
    sizes = xp.maximum(xp.abs(values), xp.finfo(values.dtype).eps * xp.abs(values[0]))
    embedding = inverse_sqrt(degrees)[:, None] * vectors * xp.sqrt(sizes)

    # |X_i|^2 is a quadratic in theta_i over a linear one. That is convex, so it peaks at pure
    # nodes for any B and alpha, and still does after a projection (compare Lemma 4.1).
    pure_nodes = successive_projection(embedding)
    noise = _dispersion(adjacency, values) / (adjacency.n_nodes * sizes**2)
    corners = average_corners(xp.column_stack([vectors, degrees]), pure_nodes, noise)[:, :k]

    raw_theta = vectors @ invert(corners)
    theta, uninformed = spread_memberships(adjacency, raw_theta, resolved_rows(eigen))
    info = GeoNMFInfo(
        eigen.converged,
        values,
        eigen.next_value,
        eigen.residuals,
        eigen.products,
        pure_nodes,
        condition_number(unit_rows(corners * xp.sqrt(sizes))),
        embedding,
        raw_theta,
        uninformed,
    )
    return from_rates(theta, valid_rates(corners * values @ corners.T, adjacency)), info


def _dispersion(adjacency: Adjacency, values: Array) -> Array:
    """The variance of an entry over its mean: about 1 - P in a graph, and 0 for an exact P."""
    xp = namespace(adjacency)
    total, squares = adjacency.degrees.sum(), adjacency.squared_norm()
    unexplained = squares - xp.sum(values**2)
    rounding = 200 * xp.finfo(values.dtype).eps * squares
    return xp.where(unexplained > rounding, unexplained, 0) / total
