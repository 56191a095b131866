"""Arithmetic on tall, thin dense arrays."""

import functools

import numpy as np

from mmsbkit.linalg.arrays import Array, is_host, namespace
from mmsbkit.linalg.control import cond, scan

_UNROLLED = 16


def short_sum(values: Array, axis: int = -1) -> Array:
    """The sum along a short axis, which is kept.

    XLA fuses a chain of additions with the work around it. A reduction it does not, which on a CPU
    makes a pass over the edges three times slower.
    """
    if is_host(values) and axis == -1 and values.ndim == 2:  # NumPy's reductions are slow too.
        return values @ np.ones((values.shape[1], 1), values.dtype)
    if values.shape[axis] > _UNROLLED:
        return values.sum(axis=axis, keepdims=True)
    return functools.reduce(namespace(values).add, _slices(values, axis))


def short_max(values: Array) -> Array:
    """The maximum along a short last axis, which is kept. See `short_sum`."""
    if values.shape[-1] > _UNROLLED:
        return values.max(axis=-1, keepdims=True)
    return functools.reduce(namespace(values).maximum, _slices(values, -1))


def _slices(values: Array, axis: int) -> list[Array]:
    before = (slice(None),) * (axis % values.ndim)
    return [values[*before, i : i + 1] for i in range(values.shape[axis])]


def column_sums(values: Array) -> Array:
    """The sum of the rows. NumPy would add them one by one, slowly and losing digits."""
    return np.ones(len(values), values.dtype) @ values if is_host(values) else values.sum(axis=0)


def dot(a: Array, b: Array) -> Array:
    """Inner products along the last axis, which is kept."""
    return np.einsum("...k,...k->...", a, b)[..., None] if is_host((a, b)) else short_sum(a * b)


def row_norms(rows: Array) -> Array:
    """(n,) Euclidean lengths."""
    return namespace(rows).sqrt(dot(rows, rows)[:, 0])


def column_norms(values: Array) -> Array:
    """Euclidean lengths of the columns."""
    return namespace(values).sqrt(column_sums(values * values))


def softmax(logs: Array) -> Array:
    """Rows in proportion to exp(logs)."""
    rows = namespace(logs).exp(logs - short_max(logs))
    return rows / short_sum(rows)


def orthonormalise(block: Array) -> Array:
    """An orthonormal basis of the columns, completed arbitrarily if they are dependent.

    Two passes through the Gram matrix nearly always do. LAPACK's QR is only the fallback, because
    its threads go on spinning and slow the products that follow by a third.
    """

    xp = namespace(block)

    def whiten(block: Array) -> tuple[Array, Array]:
        gram = block.T @ block
        scale = xp.maximum(xp.diag(gram), xp.finfo(block.dtype).tiny) ** -0.5
        values, vectors = xp.linalg.eigh(gram * scale * scale[:, None])
        stretch = xp.maximum(values, 10 * xp.finfo(block.dtype).eps) ** -0.5
        return block @ (scale[:, None] * vectors * stretch), values[0]

    basis, least = scan(lambda block, _: whiten(block), block, xp.arange(2))
    return cond(least[1] > 0.1, lambda: basis, lambda: xp.linalg.qr(block)[0])


def to_simplex(raw: Array) -> tuple[Array, Array]:
    """Clip rows at zero and normalise them. Also says which rows had anything positive."""
    xp = namespace(raw)
    clipped = xp.maximum(raw, 0)
    totals = short_sum(clipped)
    positive = totals > 1e-30
    rows = xp.where(positive, clipped / xp.where(positive, totals, 1), 1 / raw.shape[1])
    return rows, positive[:, 0]


def inverse_sqrt(values: Array) -> Array:
    """1 / sqrt(values), and 0 where that is undefined."""
    xp = namespace(values)
    return xp.where(values > 0, 1 / xp.sqrt(xp.where(values > 0, values, 1)), 0)


def unit_rows(rows: Array) -> Array:
    """Rows scaled to length 1, even if their squares underflow. Rows of zeros stay."""
    xp = namespace(rows)
    tops = short_max(abs(rows))
    rows = rows / xp.where(tops > 0, tops, 1)
    return rows / xp.maximum(row_norms(rows)[:, None], 1)
