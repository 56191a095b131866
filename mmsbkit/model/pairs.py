"""Sums of -log(1 - P_ij) over all pairs, exactly or by its series.

`order` is None for the exact sum, in O(n^2 K). Otherwise -log(1 - p) is cut to
p + p^2/2 + ... + p^order/order. A power of P_ij = y_i . x_j expands into monomials of y_i times
monomials of x_j, so the sum over j needs only the moments of x: O(n K^order) in all.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

POISSON = 0
"""An `order` that stands for A_ij ~ Poisson(P_ij), which suits degree weights: P may pass 1."""
FLOOR = 1e-30
"""The least probability of an edge, so that an impossible one costs 69 nats, not infinity."""

_PAIRS_PER_BLOCK = 1 << 19


def series_terms(order: int) -> int:
    """The highest power of P in the cost of a non-edge."""
    return 1 if order == POISSON else order


def absence_cost(p: Array, order: int | None) -> Array:
    """-log(1 - p), or its series. Exact values are capped just below p = 1, to stay finite."""
    if order is None:
        return -jnp.log1p(-capped(p))
    total = jnp.zeros_like(p)
    for power in range(series_terms(order), 0, -1):
        total = (total + 1 / power) * p
    return total


def absence_slope(p: Array, order: int | None) -> Array:
    """The derivative of `absence_cost`."""
    if order is None:
        return jnp.where(p < _ceiling(p), 1 / (1 - capped(p)), 0)
    total = jnp.ones_like(p)
    for _ in range(order - 1):
        total = total * p + 1
    return total


def presence_gain(p: Array, order: int | None) -> Array:
    """The log likelihood of an edge, less that of a non-edge."""
    if order == POISSON:
        return jnp.log(jnp.maximum(p, FLOOR))
    return jnp.log(jnp.clip(p, FLOOR, 1)) + absence_cost(p, order)


def presence_slope(p: Array, order: int | None) -> Array:
    """The derivative of `presence_gain`."""
    inverse = jnp.where(p > FLOOR, 1 / jnp.maximum(p, FLOOR), 0)
    return inverse if order == POISSON else inverse * (p <= 1) + absence_slope(p, order)


def capped(p: Array) -> Array:
    """Probabilities held just below 1."""
    return jnp.minimum(p, _ceiling(p))


def _ceiling(p: Array) -> float:
    return 1 - 4 * float(jnp.finfo(p.dtype).eps)


def pair_sums(x: Array, rates: Array, order: int | None) -> tuple[Array, Array]:
    """For each i, sums over j != i of cost(P_ij), shape (n,), and slope(P_ij) x_j, shape (n, K)."""
    y = x @ rates
    if order is None:
        return _exact_sums(x, y)
    degree = series_terms(order) - 1
    powers, counts = monomial_table(x.shape[1], degree)[2:]
    moments = monomials(x, degree).T @ x * counts[:, None].astype(x.dtype)
    features = monomials(y, degree)
    costs = jnp.sum(features @ (moments / (powers[:, None] + 1).astype(x.dtype)) * y, axis=1)
    own = jnp.sum(x * y, axis=1)
    return (
        costs - absence_cost(own, order),
        features @ moments - absence_slope(own, order)[:, None] * x,
    )


def _exact_sums(x: Array, y: Array) -> tuple[Array, Array]:
    n, k = x.shape
    blocks = -(-n * n // _PAIRS_PER_BLOCK)
    size = -(-n // blocks)
    blocks = -(-n // size)

    def block_sums(block: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, y_rows = block
        p, others = y_rows @ x.T, rows[:, None] != jnp.arange(n)
        costs = jnp.where(others, absence_cost(p, None), 0).sum(axis=1)
        return costs, jnp.where(others, absence_slope(p, None), 0) @ x

    rows = jnp.arange(blocks * size).reshape(blocks, size)
    padded = jnp.pad(y, ((0, blocks * size - n), (0, 0))).reshape(blocks, size, k)
    costs, slopes = lax.map(block_sums, (rows, padded))
    return costs.reshape(-1)[:n], slopes.reshape(-1, k)[:n]


def monomials(x: Array, degree: int) -> Array:
    """All monomials of the last axis of x, from the constant 1 up to `degree`."""
    parents, factors, powers, _ = monomial_table(x.shape[-1], degree)
    levels = [jnp.ones_like(x[..., :1]), x][: degree + 1]
    for power in range(2, degree + 1):
        levels.append(levels[-1][..., parents[powers == power]] * x[..., factors[powers == power]])
    return jnp.concatenate(levels, axis=-1)


@cache
def monomial_table(k: int, degree: int) -> tuple[np.ndarray, ...]:
    """Per monomial: its parent one degree down, the extra factor, its degree, its multiplicity."""
    table = [(0, 0, 0, 1)]
    below: dict[tuple[int, ...], int] = {(): 0}
    for power in range(1, degree + 1):
        terms = list(combinations_with_replacement(range(k), power))
        for term in terms:
            repeats = math.prod(map(math.factorial, Counter(term).values()))
            table.append((below[term[:-1]], term[-1], power, math.factorial(power) // repeats))
        below = {term: position for position, term in enumerate(terms)}
    return tuple(np.array(table).T)


def cheapest_order(n: int, k: int, top: float, tol: float) -> int | None:
    """A series order with relative error below `tol` for P <= top; None if exact is as cheap.

    Orders are even, so that replicates of one setting seldom differ and recompile.
    """
    for order in range(2, 13, 2):
        if math.comb(k + order - 1, k) > n / 16:
            break
        if top < 1 and top**order / ((order + 1) * (1 - top)) <= tol:
            return order
    return None
