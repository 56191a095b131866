"""Access to the edges of chosen rows, in a matrix that is whole on each device."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from mmsbkit.linalg import random
from mmsbkit.linalg.compiled.chunks import Chunks
from mmsbkit.linalg.compiled.layout import WIDTH
from mmsbkit.linalg.dense import short_sum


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


def block_sums(
    adjacency: Chunks, first: Array, size: int, term: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """For `size` consecutive rows: their sums of A_ij * term, and the dense matrix among them.

    `term` maps positions in the block, of shape (chunks, 1), and columns j to one value per edge.
    Rows past the last node count as empty.
    """
    assert adjacency.starts is not None
    n, dtype = adjacency.n_nodes, adjacency.degrees.dtype
    end = adjacency.starts[jnp.minimum(first + size, n)]
    steps = jnp.arange(-(-len(adjacency.rows) * size // n) * 9 // 8, dtype=end.dtype)

    def more(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        chunks = state[0] + steps
        columns, values = _entries(adjacency, chunks)
        values *= (chunks < end)[:, None]
        positions = jnp.clip(adjacency.rows[chunks] - first, 0, size - 1)[:, None]
        sums = state[1].at[positions].add(short_sum(values * term(positions, columns)))
        inside = jnp.where(columns >= first, columns - first, size)
        return state[0] + len(steps), sums, state[2].at[positions, inside].add(values, mode="drop")

    start = adjacency.starts[first], jnp.zeros(size, dtype), jnp.zeros((size, size), dtype)
    return lax.while_loop(lambda state: state[0] < end, more, start)[1:]
