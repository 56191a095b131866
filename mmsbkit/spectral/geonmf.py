"""GeoNMF on the whole graph, as one pure function."""

from typing import Any

import numpy as np

from mmsbkit._checks import check_ks
from mmsbkit.graph.kinds import Roles, choose_kind, has_separate_roles
from mmsbkit.linalg import (
    Adjacency,
    Array,
    TwoWay,
    adjacency_eigenpairs,
    directions,
    kernel,
)
from mmsbkit.model.params import AnyParams, from_rates, valid_rates
from mmsbkit.spectral.simplex import dispersion, find_simplex
from mmsbkit.spectral.split import split_params
from mmsbkit.spectral.spread import spread_memberships
from mmsbkit.spectral.two_way import two_way_params

TOLERANCE = 0.01
"""The eigensolver's error as a share of the sampling error."""


def geonmf_params(
    adjacency: Any,
    key: Array,
    k: int | tuple[int, int],
    *,
    split: bool = False,
    epsilon0: float | None = None,
    indefinite: bool = False,
    tol: float = TOLERANCE,
    roles: Roles = "auto",
) -> tuple[AnyParams, Any]:
    """GeoNMF from `graph.adjacency` to parameters. `mmsbkit.geonmf` describes the options.

    Raises no warnings: look at the diagnostics. With separate roles they are a pair, for the
    sources and for the targets.

    >>> import jax, mmsbkit as mk
    >>> graph, _ = mk.simulate(300, 2, rho=0.5)
    >>> keys = jax.random.split(jax.random.key(0), 4)
    >>> params, info = jax.vmap(lambda a, key: geonmf_params(a, key, k=2), (None, 0))(
    ...     graph.adjacency, keys
    ... )
    >>> params.theta.shape
    (4, 300, 2)
    """
    if not isinstance(adjacency, Adjacency | TwoWay):
        raise TypeError(f"pass graph.adjacency, not a {type(adjacency).__name__}")
    import jax

    words = jax.random.key_data(key) if key.dtype != np.uint32 else key
    return geonmf_kernel(
        adjacency,
        words,
        k,
        split=split,
        epsilon0=epsilon0,
        indefinite=indefinite,
        tol=tol,
        roles=roles,
    )


@kernel("k", "split", "indefinite", "roles")
def geonmf_kernel(
    adjacency: Any,
    key: Array,
    k: int | tuple[int, int],
    *,
    split: bool = False,
    epsilon0: float | None = None,
    indefinite: bool = False,
    tol: float = TOLERANCE,
    roles: Roles = "auto",
) -> tuple[AnyParams, Any]:
    """GeoNMF on either back end, from a key of two words."""
    two_way = isinstance(adjacency, TwoWay)
    square = directions(adjacency)[0].square
    kind = choose_kind(two_way, not square)
    separate = has_separate_roles(kind, roles, k)
    ks = check_ks(k, *(side.n_nodes for side in directions(adjacency)))
    key = key[-2:]  # Some of JAX's generators have longer keys.
    if two_way and (split or epsilon0 is not None):
        raise ValueError(f"the paper's algorithm does not apply to a {kind} graph: use split=False")
    if two_way:
        return two_way_params(adjacency, key, ks, separate, tol)
    k = ks[0]
    if split and indefinite:
        raise ValueError("split=True follows the paper, which does not allow an indefinite B")
    if split:
        return split_params(adjacency, key, k, epsilon0, tol)
    if epsilon0 is not None:
        raise ValueError("epsilon0 belongs to the paper's algorithm: pass split=True with it")

    eigen = adjacency_eigenpairs(adjacency, key, k, tol=tol, by_magnitude=indefinite)
    noise = dispersion(adjacency, eigen.values) / adjacency.n_nodes
    corners, info = find_simplex(eigen, adjacency.degrees, noise, k)
    theta, uninformed = spread_memberships(adjacency, info.raw_theta, ~info.uninformed)
    rates = valid_rates(corners * eigen.values @ corners.T, adjacency)
    return from_rates(theta, rates), info._replace(uninformed=uninformed)
