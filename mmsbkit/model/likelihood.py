"""The Bernoulli log likelihood and the Dirichlet log prior."""

from functools import partial
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, xlogy

from mmsbkit._checks import check_count
from mmsbkit._warnings import warn
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.linalg import Adjacency, Array, dot, full_precision, is_host, kernel, namespace
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model.bernoulli import bernoulli_graph, require_probabilities
from mmsbkit.model.pairs import pair_costs, pair_slopes, presence_gain, presence_slope
from mmsbkit.model.params import Params, as_arrays, check_shapes, check_values, factors

Order = int | Literal["auto", "exact"]


@explain_lost_peers
def log_likelihood(params: Params, graph: Any, *, order: Order = "auto") -> Array:
    """The sum over i < j of A_ij log P_ij + (1 - A_ij) log(1 - P_ij).

    Jittable and differentiable; under `jit`, pass `graph.adjacency` as an argument. P is kept
    just inside (0, 1), so the result is finite.

    Args:
        params: The parameters.
        graph: Whatever `as_graph` takes, or a graph's `adjacency`.
        order: "exact" sums all pairs in blocks. An int r cuts the series of log(1 - P_ij) on
            non-edges after P_ij^r, at a cost of O(edges K + n K^r); the result is then off by at
            most `log_likelihood_error_bound`. "auto" is exact up to 8,192 nodes and on dense
            graphs, and otherwise takes r = 3, or 2 beyond 12 communities.

    >>> import numpy as np
    >>> half = Params(np.ones((3, 1)), np.eye(1), 0.5)
    >>> round(float(log_likelihood(half, [[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / np.log(0.5)), 4)
    3.0
    """
    adjacency, terms = _prepare(params, graph, order)
    params = as_arrays(params)
    value = jax.device_put(_log_likelihood(params, adjacency, terms))
    if order == "auto" and terms and not isinstance(value, jax.core.Tracer):
        bound = float(_error_bound(params, terms))
        if bound > 1e-3 * abs(float(value)):
            warn(
                f"some edge probabilities are large, so this log likelihood may be off by "
                f"{bound:.3g}; pass a higher order, or order='exact'"
            )
    return value


def log_likelihood_error_bound(params: Params, graph: Any, *, order: Order = "auto") -> Array:
    """How far `log_likelihood` with the same arguments can be from the exact value, rounding aside.

    If P_ij <= m_i < 1 for all j, the series' remainder in row i is at most
    m_i^r / ((r + 1) (1 - m_i)) times the row's sum, and the series is too high. Otherwise the
    bound is infinite.

    >>> import mmsbkit as mk
    >>> graph, truth = mk.simulate(500, 2, rho=0.02)
    >>> bool(log_likelihood_error_bound(truth, graph, order=3) < 0.01)
    True
    """
    _, terms = _prepare(params, graph, order)
    return jax.device_put(np.zeros(()) if terms is None else _error_bound(as_arrays(params), terms))


@full_precision
def log_prior(params: Params, alpha: Any) -> Array:
    """The log density of the rows of theta under Dirichlet(alpha); a number stands for each entry.

    Jittable and differentiable. An exact zero counts as the smallest positive number.

    >>> import numpy as np
    >>> round(float(log_prior(Params(np.full((1, 3), 1 / 3), np.eye(3), 0.1), 1.0)), 4)  # log 2
    0.6931
    """
    theta = jnp.asarray(params.theta, dtype=float)
    n, k = theta.shape
    if jnp.shape(alpha := jnp.asarray(alpha, dtype=float)) not in ((), (k,)):
        raise ValueError(f"alpha must be a number or have length {k}, not shape {alpha.shape}")
    if not isinstance(alpha, jax.core.Tracer) and not (alpha > 0).all():
        raise ValueError(f"alpha must be positive, not {alpha}")
    alpha = jnp.broadcast_to(alpha, (k,))
    rows = xlogy(alpha - 1, jnp.maximum(theta, jnp.finfo(theta.dtype).tiny)).sum()
    return rows + n * (gammaln(alpha.sum()) - gammaln(alpha).sum())


def resolve_order(order: Order, adjacency: Adjacency, k: int) -> int | None:
    """The series order, or None for the exact sum. Depends on shapes alone, so it can be traced."""
    n = adjacency.n_nodes
    if order == "auto":
        return None if n <= 8192 or n * n <= 64 * adjacency.capacity else 3 if k <= 12 else 2
    return None if order == "exact" else check_count("order, unless 'auto' or 'exact',", order)


def _prepare(params: Params, graph: Any, order: Order) -> tuple[Adjacency, int | None]:
    check_shapes(params)
    if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(params)):
        check_values(params)
    if not isinstance(adjacency := graph, Adjacency):
        graph = bernoulli_graph(graph)
        adjacency = adjacency_on(graph, "auto" if is_host(as_arrays(params)) else "jax")
    elif adjacency.weights is not None and not isinstance(adjacency.weights, jax.core.Tracer):
        shards = adjacency.weights.addressable_shards
        require_probabilities(max(np.asarray(shard.data).max() for shard in shards))
    n, k = jnp.shape(params.theta)
    if n != adjacency.n_nodes:
        raise ValueError(f"theta has {n:,} rows, but the graph has {adjacency.n_nodes:,} nodes")
    return adjacency, resolve_order(order, adjacency, k)


@kernel("order")
def _log_likelihood(params: Params, adjacency: Adjacency, order: int | None) -> Array:
    if adjacency.on_host:
        return row_log_likelihoods(*factors(params), adjacency, order).sum()
    return factor_log_likelihood(*factors(params), adjacency, order)


@kernel("order")
def _error_bound(params: Params, order: int) -> Array:
    x, rates = factors(params)
    y = x @ rates
    top = y.max(axis=1) * x.sum(axis=1).max()
    rows = top**order / ((order + 1) * (1 - top)) * (y @ x.sum(axis=0))
    return namespace(top).where(top < 1, rows, jnp.inf).sum() / 2


@partial(jax.custom_jvp, nondiff_argnums=(3,))
@full_precision
def factor_log_likelihood(x: Array, rates: Array, adjacency: Adjacency, order: int | None) -> Array:
    """The log likelihood of P = x rates x^T. Rows are summed first, for accuracy in float32."""
    return row_log_likelihoods(x, rates, adjacency, order).sum()


def row_log_likelihoods(x: Array, rates: Array, adjacency: Adjacency, order: int | None) -> Array:
    """(n,) each node's half of the log likelihood of its pairs."""

    def term(y_i: Array, x_j: Array) -> Array:
        return presence_gain(dot(y_i, x_j), order)

    present = adjacency.edge_sums(term, x @ rates, x)[:, 0]
    return (present - pair_costs(x, rates, order)) / 2


@full_precision
def likelihood_field(x: Array, rates: Array, adjacency: Adjacency, order: int | None) -> Array:
    """G_i, the sum over j of x_j times the derivative in P_ij.

    By symmetry the gradient is G rates in x and x^T G / 2 in rates. So it takes one more pass over
    the edges, where automatic differentiation would store a value per edge and scatter it back.
    """

    def term(y_i: Array, x_j: Array) -> Array:
        return presence_slope(dot(y_i, x_j), order) * x_j

    return adjacency.edge_sums(term, x @ rates, x) - pair_slopes(x, rates, order)


@factor_log_likelihood.defjvp
@full_precision
def _likelihood_jvp(
    order: int | None, primals: tuple[Any, ...], tangents: tuple[Any, ...]
) -> tuple[Array, Array]:
    x, rates, adjacency = primals
    field = likelihood_field(x, rates, adjacency, order)
    change = jnp.sum(field @ rates * tangents[0]) + jnp.sum(x.T @ field * tangents[1]) / 2
    return factor_log_likelihood(x, rates, adjacency, order), change
