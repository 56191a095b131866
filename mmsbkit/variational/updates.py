"""The kernels of stochastic variational inference (Gopalan and Blei, 2013).

The variational family has a Dirichlet(gamma_i) for each row, a Beta for each entry of rho B, and a
distribution for each pair's two community indicators. The indicators are optimised in closed form:
with e_ik = exp E[log theta_ik] they are proportional to e_ik W_kl e_jl, where W is exp E[log rho B]
for a link and exp E[log(1 - rho B)] for a non-link. They are never stored.

With degree weights w, which stay fixed, a pair's rate is w_i w_j times as large, in its Poisson
form. The weights cancel in a link's indicators, and the non-links' sums have a closed form.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import digamma, gammaln

from mmsbkit.linalg import Array, dot, full_precision, kernel, namespace, random, short_sum
from mmsbkit.linalg.compiled.chunks import Chunks, take
from mmsbkit.linalg.compiled.rows import sample_neighbours
from mmsbkit.model.pairs import POISSON, pair_costs


class State(NamedTuple):
    gamma: Array
    """(n, K) Dirichlet parameters."""
    shapes: Array
    """(2, K, K) Beta parameters of rho B: links, then non-links."""


class Prior(NamedTuple):
    alpha: Array
    """(K,) of the rows. Every free entry of rho B has a uniform prior."""
    free: Array
    """(K, K) which entries of rho B are inferred: the diagonal in the assortative model."""
    epsilon: Array
    """The value of the other entries."""
    weights: Array | None = None
    """(n,) degree weights, or None for the published model."""


def expectations(state: State, prior: Prior) -> tuple[Array, Array]:
    """e, of shape (n, K), and W for links and non-links, of shape (2, K, K)."""
    xp = namespace(state)
    e = xp.exp(_log_mean(state.gamma, short_sum(state.gamma)))
    inferred = xp.exp(_log_mean(state.shapes, state.shapes[0] + state.shapes[1]))
    fixed = xp.stack([prior.epsilon, 1 - prior.epsilon])[:, None, None]
    return e, xp.where(prior.free, inferred, fixed)


def _log_mean(part: Array, total: Array) -> Array:
    """digamma(part) - digamma(total), to 1e-7 and with no cancellation in float32.

    JAX's digamma also serves negative numbers, and takes much longer to compile.
    """
    xp = namespace(part)

    def excess(x: Array) -> Array:  # digamma(x) - log(x + 4), by recurrence and asymptotic series.
        y, pair = 1 / (x + 4), x * (x + 3)
        series = y * (1 / 2 + y * (1 / 12 - y * y * (1 / 120 - y * y / 252)))
        return -series - (2 * x + 3) * (1 / pair + 1 / (pair + 2))

    return excess(part) - excess(total) + xp.log((part + 4) / (total + 4))


def mean_rates(state: State, prior: Prior) -> Array:
    """The variational mean of rho B, on the host."""
    return np.where(prior.free, state.shapes[0] / state.shapes.sum(axis=0), prior.epsilon)


def _optimum(e: Array, kernels: Array, fields: Array, prior: Prior, scale: float) -> State:
    """The best gamma for some nodes, and the best shapes if the graph is `scale` times them.

    `fields[0, i]` sums over i's links e_j / (e_i W e_j), and `fields[1, i]` over non-links.
    """
    gamma = prior.alpha + e * jnp.sum(fields @ kernels, axis=0)
    ordered = kernels * (e.T @ fields) * scale
    pairs = (ordered + ordered.mT) / 2 * (1 - jnp.eye(e.shape[1]) / 2)
    return State(gamma, 1 + jnp.maximum(pairs, 0))


def _weighted_optimum(
    e: Array, kernels: Array, on_links: Array, prior: Prior, nodes: Array
) -> State:
    """`_optimum` with degree weights, given the first of its fields."""
    assert prior.weights is not None
    (n, k), (_, x, rates) = e.shape, _absent_as_rates(e, kernels[1])
    positions, own = prior.weights[:, None] * x, x[nodes]
    totals, links = positions.sum(axis=0), e[nodes] * (on_links @ kernels[0])
    costs = prior.weights[nodes, None] * ((totals - positions[nodes]) @ rates)
    gamma = prior.alpha + links + own * (n - 1 - short_sum(links) - costs + dot(own, costs))
    ordered = kernels[0] * (e[nodes].T @ on_links) * (n / len(nodes))
    linked, pairs = (ordered + ordered.T) / 2, jnp.outer(totals, totals) - positions.T @ positions
    counts = jnp.stack([linked, pairs - linked]) * (1 - jnp.eye(k) / 2)
    return State(gamma, 1 + jnp.maximum(counts, 0))


def _absent_as_rates(e: Array, absent: Array) -> tuple[Array, Array, Array]:
    """Sizes s, rows x and rates Q with e_i W e_j = s_i s_j (1 - x_i Q x_j), for `pair_costs`."""
    sizes = e.sum(axis=1, keepdims=True)
    return sizes, e / sizes, 1 - absent


@full_precision
def minibatch(
    adjacency: Chunks, state: State, prior: Prior, key: Array, nodes: Array, pairs: int
) -> State:
    """The coordinate-ascent update of uniform `nodes`, unbiased from about `pairs` links each.

    A node's non-links are all its pairs less its links. So they are estimated from a uniform sample
    of other nodes, less the sampled links, and no pair has to be looked up.
    """
    n, (link_key, other_key) = adjacency.n_nodes, random.split(key)
    e, kernels = expectations(state, prior)
    y = e[nodes] @ kernels

    neighbours, weights = sample_neighbours(adjacency, link_key, nodes, pairs)
    e_j = take(e, neighbours)

    def over_links(y: Array) -> Array:
        return jnp.einsum("ngs,ngsk->nk", weights / dot(y[:, None, None], e_j)[..., 0], e_j)

    if prior.weights is not None:
        return _weighted_optimum(e, kernels, over_links(y[0]), prior, nodes)
    on_links = over_links(y[0]), over_links(y[1])

    # One sample serves all nodes. Its mean has a known value, which removes most of its noise.
    others = e[random.below(other_key, (4 * pairs,), n)]
    sizes, x, _ = _absent_as_rates(e, kernels[1])
    sampled = (1 / (y[1] @ others.T) - 1 / (sizes[nodes] * others.sum(axis=1))) @ others
    on_all = sampled * (n / len(others)) + x.sum(axis=0) / sizes[nodes]
    on_all -= e[nodes] / jnp.sum(y[1] * e[nodes], axis=1, keepdims=True)
    fields = jnp.stack([on_links[0], on_all - on_links[1]])
    return _optimum(e[nodes], kernels, fields, prior, n / len(nodes))


def elbo(adjacency: Chunks, state: State, prior: Prior, order: int | None = None) -> float:
    """The evidence lower bound at the best indicators, for factors on the host.

    `order` is as in `pair_costs`. With degree weights, a constant is left out.
    """
    rows = _likelihood_bound(adjacency, *expectations(state, prior), prior.weights, order=order)
    return float(np.sum(np.asarray(rows), dtype=float) - _divergence(state, prior))


@kernel("order")
def _likelihood_bound(
    adjacency: Chunks, e: Array, kernels: Array, weights: Array | None, *, order: int | None
) -> Array:
    sizes, x, rates = _absent_as_rates(e, kernels[1])

    def term(ys: tuple[Array, ...], x_j: Array) -> Array:
        return jnp.log(dot(ys[0], x_j) / (dot(ys[1], x_j) if weights is None else 1))

    on_links = adjacency.edge_sums(term, (x @ kernels[0], x @ kernels[1]), x)[:, 0]
    z, order = (x, order) if weights is None else (x * weights[:, None], POISSON)
    return (on_links - pair_costs(z @ rates, z, order)) / 2 + (len(e) - 1) * jnp.log(sizes[:, 0])


def _divergence(state: State, prior: Prior) -> float:
    """KL(factors || prior)."""

    def dirichlet(q: np.ndarray, p: np.ndarray) -> np.ndarray:
        def part(q: np.ndarray, p: np.ndarray) -> np.ndarray:
            return (q - p) * digamma(q) - gammaln(q) + gammaln(p)

        return part(q, p).sum(axis=-1) - part(q.sum(axis=-1), p.sum())

    gamma, shapes, alpha = (np.asarray(part, float) for part in (*state, prior.alpha))
    entries = dirichlet(np.moveaxis(shapes, 0, -1), np.ones(2))
    return float(dirichlet(gamma, alpha).sum() + entries[np.triu(prior.free)].sum())


def sample_nodes(key: Array, n: int, batch: int) -> Array:
    """Evenly spaced nodes from a random start: each is equally likely, and none repeats."""
    start = random.below(key, (), n) if batch < n else 0
    return (start - jnp.arange(batch) * (n // batch)) % n


def natural_step(
    adjacency: Chunks,
    state: State,
    prior: Prior,
    key: Array,
    rate: Array,
    batch: int,
    pairs: int,
) -> State:
    """Move `batch` nodes and the shapes along their natural gradients, with step size `rate`.

    gamma_i counts all n - 1 pairs, of which only about d_i are informative. Plain steps would need
    n / d_i times as many iterations, so node i's steps are lengthened by that factor.
    """
    n, (start_key, key) = adjacency.n_nodes, random.split(key)
    nodes = sample_nodes(start_key, n, batch)
    target = minibatch(adjacency, state, prior, key, nodes, pairs)

    gamma, degrees = state.gamma[nodes], adjacency.degrees[nodes, None]
    stretch = jnp.maximum(n / (prior.alpha.sum() + degrees + adjacency.degrees.mean()), 1)
    moved = jnp.maximum(
        gamma + rate * stretch * (target.gamma - gamma), jnp.maximum(gamma / 3, prior.alpha)
    )
    moved *= (prior.alpha.sum() + n - 1) / moved.sum(axis=1, keepdims=True)
    shapes = state.shapes + jnp.minimum(rate, 1) * (target.shapes - state.shapes)
    return State(state.gamma.at[nodes].set(moved), shapes)
