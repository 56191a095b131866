"""Exact sampling of graphs from the model, in time linear in nodes and edges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator, check_alpha, check_count
from mmsbkit.graph import Graph
from mmsbkit.graph.build import check_node_count
from mmsbkit.graph.graph import wrap
from mmsbkit.model.params import Params, checked, from_rates

_BLOCK = 1 << 20
_THINNING_LIMIT = 0.5
"""Pairs more likely than this are drawn one by one, since thinning wastes ever more near 1."""


def simulate(
    n: int,
    k: int,
    *,
    alpha0: float | None = None,
    alpha: Any = None,
    theta: Any = None,
    B: Any = None,
    rho: float = 0.1,
    pure_nodes: int = 0,
    degree_weights: Any = None,
    seed: Seed = 0,
) -> tuple[Graph, Params]:
    """Draw a graph with independent edges A_ij ~ Bernoulli(P_ij), and return it with the truth.

    Args:
        n: The number of nodes.
        k: The number of communities.
        alpha0: Rows of theta are Dirichlet(alpha0 / k, ..., alpha0 / k). The default is 1.
        alpha: The k Dirichlet parameters, in place of `alpha0`.
        theta: Given (n, k) memberships, in place of random ones.
        B: A symmetric (k, k) matrix; the identity by default. The returned B is scaled to a
            maximum of 1, and rho to match.
        rho: The density.
        pure_nodes: How many nodes to make pure in each community. They take the first rows.
        degree_weights: Weights w, of length n, that multiply P_ij by w_i w_j.
        seed: An int or a JAX key.

    >>> graph, truth = simulate(300, 2, rho=0.2, pure_nodes=1, seed=0)
    >>> graph.n_nodes, truth.theta[:2].tolist()
    (300, [[1.0, 0.0], [0.0, 1.0]])
    """
    n, k = check_count("n", n, 2), check_count("k", k)
    check_node_count(n)
    if k > n:
        raise ValueError(f"k must not exceed n = {n}, not {k}")
    if check_count("pure_nodes", pure_nodes, 0) * k > n:
        raise ValueError(f"{pure_nodes} pure_nodes in each of {k} communities exceed n = {n}")
    if sum(given is not None for given in (alpha0, alpha, theta)) > 1:
        raise ValueError("give only one of alpha0, alpha and theta")
    if alpha0 is not None and not 0 < alpha0 < np.inf:
        raise ValueError(f"alpha0 must be positive and finite, not {alpha0}")
    rng = as_generator(seed)
    if theta is None:
        alpha = check_alpha((alpha0 or 1) / k if alpha is None else alpha, k)
        theta = draw_dirichlet(rng, alpha, n)
    elif (theta := np.array(theta, dtype=float)).shape != (n, k):
        raise ValueError(f"theta must have shape (n, k) = {(n, k)}, not {theta.shape}")
    theta[: pure_nodes * k] = np.repeat(np.eye(k), pure_nodes, axis=0)

    given = checked(Params(theta, np.eye(k) if B is None else B, rho, degree_weights))
    rates, weights = given.rho * given.B, given.degree_weights
    pairs = _draw_pairs(rng, theta if weights is None else theta * weights[:, None], rates)
    if not len(pairs):
        raise ValueError("the simulated graph has no edges: raise rho or n")
    truth = given if given.B.max() == 1 else from_rates(theta, rates, weights)
    return wrap(_symmetric_matrix(pairs, n)), truth


def draw_dirichlet(rng: np.random.Generator, alpha: np.ndarray, n: int) -> np.ndarray:
    """n Dirichlet rows, made in log space because Gamma draws underflow for small alpha."""
    logs = np.log(rng.standard_gamma(alpha + 1, (n, alpha.shape[-1])))
    logs -= rng.standard_exponential(logs.shape) / alpha
    logs -= logs.max(axis=1, keepdims=True)
    rows = np.exp(logs, out=logs)
    rows /= rows.sum(axis=1, keepdims=True)
    return rows


def _draw_pairs(rng: np.random.Generator, x: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The edges of a graph with P = x rates x^T, as sorted codes i * n + j with i < j."""
    n, y = len(x), x @ rates
    row_bounds = y.max(axis=1) * x.sum(axis=1).max()
    dense = y.mean(axis=0) @ x.mean(axis=0) > 0.05
    heavy = dense | (row_bounds > _THINNING_LIMIT)
    parts = list(_draw_each_pair(rng, x, y, np.flatnonzero(heavy)))
    if not heavy.all() and row_bounds.max() > 0:
        # Every pair with an end that is not heavy has P <= top, so that 1 - exp(-scale P) >= P.
        top = min(row_bounds.max(), _THINNING_LIMIT)
        scale = -np.log1p(-top) / top
        candidates = _draw_poisson_pairs(rng, x, y * scale)
        for start in range(0, len(candidates), _BLOCK):
            codes = candidates[start : start + _BLOCK]
            i, j = np.divmod(codes, n)
            p = np.einsum("ek,ek->e", y.take(i, axis=0), x.take(j, axis=0))
            accepted = rng.random(len(p)) * -np.expm1(-scale * p) < p
            parts.append(codes[accepted & (i != j) & ~(heavy[i] & heavy[j])])
        del candidates
    pairs = np.concatenate([np.empty(0, dtype=np.int64), *parts])
    pairs.sort(kind="stable")  # Merges the two sorted runs.
    return pairs


def _draw_each_pair(
    rng: np.random.Generator, x: np.ndarray, y: np.ndarray, nodes: np.ndarray
) -> Iterator[np.ndarray]:
    """Flip one coin for every pair within `nodes`, a block of rows at a time."""
    step = max(1, _BLOCK // max(len(nodes), 1))
    for start in range(0, len(nodes), step):
        rows, columns = nodes[start : start + step], nodes[start:]
        p = y[rows] @ x[columns].T
        p[:, : len(rows)] = np.triu(p[:, : len(rows)], 1)
        if p.max() > 1 + 1e-6:
            raise ValueError(
                f"degree_weights lift an edge probability above 1, to {p.max():g}: "
                "lower rho or cap the largest weights"
            )
        i, j = np.nonzero(rng.random(p.shape) < p)
        yield rows[i] * len(x) + columns[j]


def _draw_poisson_pairs(rng: np.random.Generator, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The distinct pairs hit by a Poisson process of intensity y_i . x_j, as sorted codes."""
    n, totals = len(x), x.sum(axis=0)
    nodes, parts = np.arange(n), [np.empty(0, dtype=np.int64)]
    for community in np.flatnonzero(totals):
        first = np.repeat(nodes, rng.poisson(y[:, community] * (totals[community] / 2)))
        second = np.repeat(nodes, rng.multinomial(len(first), x[:, community] / totals[community]))
        rng.shuffle(second)
        parts.append(np.minimum(first, second) * n + np.maximum(first, second))
    codes = np.concatenate(parts)
    del parts
    codes.sort()
    return codes[np.concatenate([[True], codes[1:] != codes[:-1]])[: len(codes)]]


def _symmetric_matrix(pairs: np.ndarray, n: int) -> sp.csr_array:
    index = np.int32 if 2 * len(pairs) < 2**31 else np.int64
    starts = np.searchsorted(pairs, np.arange(n + 1) * n).astype(index)
    entries = np.ones(len(pairs), dtype=bool)
    upper = sp.csr_array((entries, (pairs % n).astype(index), starts), shape=(n, n))
    return upper + upper.T
