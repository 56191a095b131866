"""Memberships for the nodes that the eigenvectors barely reach."""

from typing import Any

from mmsbkit.linalg import (
    Array,
    Eigenpairs,
    kernel,
    namespace,
    row_norms,
    to_simplex,
    while_loop,
)

_MAX_HOPS = 1000


def resolved_rows(eigen: Eigenpairs) -> Array:
    """Which rows of the eigenvectors stand clear of the solver's error.

    In real networks eigenvectors decay exponentially away from dense cores, and vanish on small
    components. Normalising such a row would turn rounding into a confident membership.
    """
    xp = namespace(eigen)
    lengths = row_norms(eigen.vectors)
    error = eigen.residuals.max() / xp.maximum(xp.abs(eigen.values).min(), 1e-30)
    return lengths > xp.minimum(10 * error, 0.02 * lengths.max())


@kernel()
def spread_memberships(adjacency: Any, raw: Array, resolved: Array) -> tuple[Array, Array]:
    """Put resolved rows on the simplex, and let the others average their neighbours, hop by hop.

    Returns theta, and which nodes no path leads to. Those get the prior mean, 1 / K.
    """
    xp = namespace(adjacency)
    theta, positive = to_simplex(raw)
    linked = adjacency.degrees > 0
    fixed = resolved & positive & linked

    def hop(state: tuple[Array, Array, Array, int]) -> tuple[Array, Array, Array, int]:
        theta, known, _, hops = state
        means, reached = to_simplex(adjacency.product(xp.where(known[:, None], theta, 0)))
        theta = xp.where((reached & ~fixed)[:, None], means, theta)
        return theta, known | reached, (reached & ~known).any(), hops + 1

    theta, known, _, _ = while_loop(
        lambda state: state[2] & (linked & ~state[1]).any() & (state[3] < _MAX_HOPS),
        hop,
        (theta, fixed, xp.array(True), 0),
    )
    return xp.where(known[:, None], theta, 1 / raw.shape[1]), ~known
