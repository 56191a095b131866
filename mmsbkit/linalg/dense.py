"""Arithmetic on tall, thin dense arrays."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

P = ParamSpec("P")
T = TypeVar("T")

_UNROLLED = 16


def full_precision(function: Callable[P, T]) -> Callable[P, T]:
    """Trace `function` with true float32 matrix products, which accelerators otherwise round."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.default_matmul_precision("highest"):
            return function(*args, **kwargs)

    return wrapped


def short_sum(values: Array, axis: int = -1) -> Array:
    """The sum along a short axis, which is kept.

    XLA fuses a chain of additions with the work around it. A reduction it does not, which on a CPU
    makes a pass over the edges three times slower.
    """
    if values.shape[axis] > _UNROLLED:
        return values.sum(axis=axis, keepdims=True)
    return functools.reduce(jnp.add, _slices(values, axis))


def short_max(values: Array) -> Array:
    """The maximum along a short last axis, which is kept. See `short_sum`."""
    if values.shape[-1] > _UNROLLED:
        return values.max(axis=-1, keepdims=True)
    return functools.reduce(jnp.maximum, _slices(values, -1))


def _slices(values: Array, axis: int) -> list[Array]:
    return [lax.index_in_dim(values, i, axis % values.ndim) for i in range(values.shape[axis])]


def dot(a: Array, b: Array) -> Array:
    """Inner products along the last axis, which is kept."""
    return short_sum(a * b)


def orthonormalise(block: Array) -> Array:
    """An orthonormal basis of the columns, completed arbitrarily if they are dependent.

    Two passes through the Gram matrix nearly always do. LAPACK's QR is only the fallback, because
    its threads go on spinning and slow the products that follow by a third.
    """

    def whiten(block: Array) -> tuple[Array, Array]:
        gram = block.T @ block
        scale = lax.rsqrt(jnp.maximum(jnp.diag(gram), jnp.finfo(block.dtype).tiny))
        values, vectors = jnp.linalg.eigh(gram * scale * scale[:, None])
        stretch = lax.rsqrt(jnp.maximum(values, 10 * jnp.finfo(block.dtype).eps))
        return block @ (scale[:, None] * vectors * stretch), values[0]

    basis, least = lax.scan(lambda block, _: whiten(block), block, length=2)
    return lax.cond(least[1] > 0.1, lambda: basis, lambda: jnp.linalg.qr(block)[0])


def to_simplex(raw: Array) -> tuple[Array, Array]:
    """Clip rows at zero and normalise them. Also says which rows had anything positive."""
    clipped = jnp.maximum(raw, 0)
    totals = short_sum(clipped)
    positive = totals > 1e-30
    rows = jnp.where(positive, clipped / jnp.where(positive, totals, 1), 1 / raw.shape[1])
    return rows, positive[:, 0]


def inverse_sqrt(values: Array) -> Array:
    """1 / sqrt(values), and 0 where that is undefined."""
    return jnp.where(values > 0, lax.rsqrt(jnp.where(values > 0, values, 1)), 0)


def unit_rows(rows: Array) -> Array:
    """Rows scaled to length 1, even if their squares underflow. Rows of zeros stay."""
    tops = jnp.abs(rows).max(axis=1, keepdims=True)
    rows = jnp.where(tops > 0, rows / tops, 0)
    return rows / jnp.maximum(jnp.linalg.norm(rows, axis=1, keepdims=True), 1)
