"""Access to the edges of chosen rows, in a matrix that is whole on each device."""

import jax.numpy as jnp
from jax import Array

from mmsbkit.linalg import random
from mmsbkit.linalg.compiled.chunks import Chunks
from mmsbkit.linalg.compiled.layout import WIDTH


def _entries(adjacency: Chunks, chunks: Array) -> tuple[Array, Array]:
    """The columns and values in `chunks`. Padding and loops get the value 0."""
    columns, n = adjacency.neighbours[chunks], adjacency.n_columns
    real = (columns < n) & (
        columns != (adjacency.rows[chunks][..., None] if adjacency.square else n)
    )
    values = real if adjacency.weights is None else real * adjacency.weights[chunks]
    return jnp.minimum(columns, n - 1), values.astype(adjacency.degrees.dtype)


def sample_neighbours(adjacency: Chunks, key: Array, rows: Array, size: int) -> tuple[Array, Array]:
    """About `size` neighbours of each row, with weights that make sums over them unbiased.

    A row that has no more than `size` neighbours gives them all. Both results have shape
    (rows, groups, slots), so that they can be summed over two short axes.
    """
    assert adjacency.starts is not None
    first = adjacency.starts[rows, None]
    count, steps = adjacency.starts[rows + 1, None] - first, jnp.arange(-(-size // WIDTH))
    offsets = random.below(key, first.shape, jnp.maximum(count, 1))
    columns, values = _entries(adjacency, first + (offsets + steps) % jnp.maximum(count, 1))
    values *= ((steps < count) * jnp.maximum(count / len(steps), 1))[..., None]
    return columns, values
