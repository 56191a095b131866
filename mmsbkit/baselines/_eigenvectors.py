"""The first and last steps of every spectral baseline: eigenvectors in, a checked Fit out."""

from typing import Any

import numpy as np

from mmsbkit._checks import Seed
from mmsbkit._warnings import warn
from mmsbkit.graph import Graph
from mmsbkit.linalg import (
    Adjacency,
    Array,
    Eigenpairs,
    kernel,
    namespace,
    to_host,
    top_eigenpairs,
    while_loop,
)
from mmsbkit.model.params import Params
from mmsbkit.result.doubts import check_eigensolver, spectral_doubts
from mmsbkit.result.fit import Fit, make_fit
from mmsbkit.spectral.spread import resolved_rows

_TOLERANCE = 1e-4
_TAIL_TOLERANCE = 1e-3
_TAIL_SWEEPS = 300


@kernel("k", "by_magnitude")
def leading_eigenpairs(
    adjacency: Adjacency, nodes: Array, key: Array, k: int, by_magnitude: bool
) -> Eigenpairs:
    """Eigenpairs of the components that the mask `nodes` covers, accurate even in tiny rows.

    Rows are exactly zero on the components that the eigenvectors do not reach.
    """
    xp = namespace(adjacency)
    eigen = top_eigenpairs(
        lambda x: xp.where(nodes[:, None], adjacency.product(x), 0),
        key,
        n=adjacency.n_nodes,
        k=k,
        norm_bound=adjacency.degrees.max(),
        tol=_TOLERANCE,
        # The largest eigenvalue has the largest magnitude, but in a bipartite graph not alone.
        by_magnitude=by_magnitude and k > 1,
    )
    return eigen._replace(vectors=_solve_tails(adjacency, eigen, nodes))


def _solve_tails(adjacency: Adjacency, eigen: Eigenpairs, nodes: Array) -> Array:
    """Recompute the rows that are lost in the solver's error, from v = A v / lambda.

    Eigenvectors of real networks decay exponentially away from dense cores, and the methods
    normalise rows however small. Jacobi sweeps with the large rows held fixed give the small ones
    to a relative accuracy, as the double-precision solvers of the published codes do.
    """
    xp = namespace(adjacency)
    sizes = xp.abs(eigen.values)
    null = sizes <= 100 * xp.finfo(sizes.dtype).eps * sizes.max()
    inverse = xp.where(null, 0, 1 / eigen.values)
    signal = eigen._replace(
        values=xp.where(null, sizes.max(), sizes), vectors=xp.where(null, 0, eigen.vectors)
    )
    large = resolved_rows(signal) & nodes
    small = (nodes & ~large)[:, None]

    def sweep(state: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
        old, _, sweeps = state
        new = xp.where(small, xp.clip(adjacency.product(old) * inverse, -1, 1), old)
        moving = xp.abs(new - old).max(axis=1) > _TAIL_TOLERANCE * xp.abs(new).max(axis=1)
        return new, moving.any(), sweeps + 1

    return while_loop(
        lambda state: state[1] & (state[2] < _TAIL_SWEEPS),
        sweep,
        (xp.where(large[:, None], signal.vectors, 0), small.any(), 0),
    )[0]


def spectral_fit(
    method: str,
    graph: Graph,
    seed: Seed,
    eigen: Eigenpairs,
    params: Params,
    info: dict[str, Any],
    *,
    by_magnitude: bool = True,
) -> Fit:
    """Join the eigensolver's diagnostics to the method's own, and warn of what is doubtful."""
    solver = {
        "converged": eigen.converged,
        "eigenvalues": eigen.values,
        "next_eigenvalue": eigen.next_value,
        "residuals": eigen.residuals,
    }
    check_eigensolver(solver)
    settled = bool(info.get("converged", True))
    if not settled:
        warn(f"the clustering step of {method} did not converge. Try another seed, or another k")
    converged = settled and bool(eigen.converged)
    info = to_host(solver | info | {"converged": converged})
    values = info["eigenvalues"]
    usable = values if by_magnitude else np.maximum(values, 0)
    doubts = spectral_doubts(graph, info | {"eigenvalues": usable}, True)
    tied = abs(abs(values[-1]) - abs(info["next_eigenvalue"])) <= _TOLERANCE * abs(values[-1])
    if tied and (k := len(values)) > 1:
        doubts.append(f"eigenvalue {k} ties with the next, so its eigenvector is arbitrary")
    return make_fit(params, graph, info, method, seed, doubts)
