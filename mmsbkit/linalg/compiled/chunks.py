"""The adjacency matrix for JAX, with sums over each node's edges on one device or over a mesh."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from mmsbkit.linalg.adjacency import Adjacency, Exposure, Term
from mmsbkit.linalg.arrays import float_dtype
from mmsbkit.linalg.compiled.layout import BLOCK, WIDTH, bucket, chunk_counts, chunk_rows
from mmsbkit.linalg.dense import short_sum

# Indices are checked once, when the Graph is built. Checking them again triples a product's time.
_TRUSTED: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def take(values: Array, indices: Array) -> Array:
    """`values[indices]` for indices known to be in range. XLA clamps unsigned ones more cheaply."""
    return values.at[indices.astype(jnp.uint32)].get(**_TRUSTED)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Chunks(Adjacency):
    """A sparse matrix, as a pytree. Pass it to jitted functions as an argument."""

    on_host = False

    neighbours: Array
    """(chunks, WIDTH) column indices. Padding holds n_columns."""
    rows: Array
    """(chunks,) the row of each chunk, ascending on each device. Padding repeats the last."""
    weights: Array | None
    """(chunks, WIDTH) entries, or None if all are 1."""
    degrees: Array
    """(n,) row sums."""
    starts: Array | None
    """(n + 1,) the first chunk of each row, or None if the chunks are split over a mesh."""
    n_columns: int = field(kw_only=True, metadata={"static": True})
    square: bool = field(kw_only=True, metadata={"static": True})
    mesh: Mesh | None = field(default=None, metadata={"static": True})
    """The devices that the chunks are split over, if more than one."""
    exposure: Exposure | None = None

    def exposed(self, exposure: Exposure) -> "Chunks":
        return replace(self, exposure=exposure)

    @property
    def capacity(self) -> int:
        return self.neighbours.size

    def product(self, x: Array) -> Array:
        dtype = x.dtype if jnp.issubdtype(x.dtype, jnp.floating) else self.degrees.dtype

        def chunk_sums(neighbours: Array, _: Array, weights: Array | None, padded: Array) -> Array:
            # Clipping changes no value in use. It makes the loop over columns too long for LLVM to
            # unroll into scalar loads, so it is vectorised, and the product takes half the time.
            top = jnp.finfo(dtype).max if dtype == padded.dtype else jnp.iinfo(padded.dtype).max
            terms = [take(padded, neighbours[:, slot]) for slot in range(WIDTH)]
            terms = [term.astype(dtype).clip(-top, top) for term in terms]
            if weights is not None:
                terms = [term * weights[:, slot, None] for slot, term in enumerate(terms)]
            return functools.reduce(jnp.add, terms)

        return _sum_by_row(self, self.weights, chunk_sums, jnp.pad(x, ((0, 1), (0, 0))))

    def edge_sums(self, term: Term, own: Any, other: Any, *, entries: bool = False) -> Any:
        n = self.n_columns

        def chunk_sums(neighbours: Array, rows: Array, values: Any, own: Any, other: Any) -> Any:
            weights = values[0]
            real = (neighbours < n) & (neighbours != (rows[:, None] if self.square else n))
            factors = (real if weights is None or entries else real * weights)[..., None]
            ends = (
                jax.tree.map(lambda values: take(values, rows)[:, None], own),
                jax.tree.map(lambda values: take(values, jnp.minimum(neighbours, n - 1)), other),
            )
            if entries:
                given = (1.0 if v is None else jnp.where(real, v, 1)[..., None] for v in values)
                terms = term(*ends, *given)
            else:
                terms = term(*ends)
            return jax.tree.map(lambda values: short_sum(values * factors, axis=1)[:, 0], terms)

        beside = () if self._on_edges() is None else (self._on_edges().weights,)
        return _sum_by_row(self, (self.weights, *beside), chunk_sums, own, other)


def pack(matrix: sp.csr_array, degrees: np.ndarray, weighted: bool, square: bool) -> Chunks:
    """Move a matrix to the default device."""
    starts = np.concatenate([[0], np.cumsum(chunk_counts(matrix))])
    arrays = chunk_rows(matrix, 0, bucket(int(starts[-1])), weighted)
    parts = jax.device_put((*arrays, degrees.astype(float_dtype()), starts.astype(np.int32)))
    return Chunks(*parts, n_columns=matrix.shape[1], square=square)


def _sum_by_row(adjacency: Chunks, values: Any, chunk_sums: Callable[..., Any], *dense: Any) -> Any:
    """Add `chunk_sums(neighbours, rows, values, *dense)` into rows, a block at a time."""
    n, mesh = adjacency.n_nodes, adjacency.mesh

    def local(chunks: tuple[Any, ...], dense: tuple[Any, ...]) -> Any:
        size = min(BLOCK, len(chunks[1]))
        blocks = jax.tree.map(lambda a: a.reshape(-1, size, *a.shape[1:]), chunks)

        def add(totals: Any, block: tuple[Any, ...]) -> tuple[Any, None]:
            def scatter(total: Array, sums: Array) -> Array:
                return total.at[block[1]].add(sums, **_TRUSTED)

            return jax.tree.map(scatter, totals, chunk_sums(*block, *dense)), None

        like = jax.eval_shape(chunk_sums, *chunks, *dense)
        zeros = jax.tree.map(lambda sums: jnp.zeros((n, sums.shape[1]), sums.dtype), like)
        totals, _ = lax.scan(add, zeros, blocks)
        return totals if mesh is None else lax.psum(totals, mesh.axis_names)

    chunks = (adjacency.neighbours, adjacency.rows, values)
    if mesh is None:
        return local(chunks, dense)
    split, whole = PartitionSpec(mesh.axis_names), PartitionSpec()
    return jax.shard_map(
        local, mesh=mesh, in_specs=(split, whole), out_specs=whole, check_vma=False
    )(chunks, dense)
