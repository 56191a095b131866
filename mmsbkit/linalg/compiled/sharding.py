"""Splitting the adjacency over devices: by rows, balanced by edges."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from mmsbkit.linalg.arrays import float_dtype
from mmsbkit.linalg.compiled.chunks import Chunks
from mmsbkit.linalg.compiled.layout import bucket, chunk_counts, chunk_rows
from mmsbkit.linalg.control import kernel


def flat_mesh(mesh: Mesh | None) -> Mesh:
    """All devices of `mesh`, or of the whole job, along one axis."""
    if not isinstance(mesh, Mesh | None):
        raise TypeError(f"mesh must be a jax.sharding.Mesh, not {type(mesh).__name__}")
    return Mesh(np.array(jax.devices()) if mesh is None else mesh.devices.ravel(), ("rows",))


def gather_counts(*counts: int) -> np.ndarray:
    """(processes, len(counts)): every process's unsigned 64-bit integers. All must call this."""
    words = np.array(counts, dtype=np.uint64).view(np.uint32)  # JAX may lack 64-bit types.
    return np.ascontiguousarray(multihost_utils.process_allgather(words)).view(np.uint64)


def pack_sharded(
    rows: sp.csr_array,
    first_row: int,
    owners: Sequence[jax.Device],
    mesh: Mesh,
    weighted: bool,
    square: bool = True,
) -> Chunks:
    """Share out consecutive `rows` among `owners`. Every process of the mesh must call this.

    Each process places only the shares of its own devices, so it need not hold the others' rows.
    """
    ends = np.concatenate([[0], np.cumsum(chunk_counts(rows))])
    cuts = np.searchsorted(ends, np.linspace(0, ends[-1], len(owners) + 1))
    most = int(np.diff(ends[cuts]).max())
    capacity = bucket(int(gather_counts(most).max()) if mesh.is_multi_process else most)
    shares = [
        jax.device_put(chunk_rows(rows[start:stop], first_row + start, capacity, weighted), device)
        for device, start, stop in zip(owners, cuts[:-1], cuts[1:])
        if device.process_index == jax.process_index()
    ]

    def join(*parts: jax.Array) -> jax.Array:
        shape = (mesh.size * capacity, *parts[0].shape[1:])
        split = NamedSharding(mesh, PartitionSpec("rows"))
        return jax.make_array_from_single_device_arrays(shape, split, list(parts))

    neighbours, chunk_owners, weights = jax.tree.map(join, *shares)
    ones = jax.device_put(np.ones(rows.shape[int(square)], float_dtype()))
    adjacency = Chunks(
        neighbours, chunk_owners, weights, ones, None, mesh, n_columns=rows.shape[1], square=square
    )
    return replace(adjacency, degrees=_row_sums(adjacency))


@kernel()
def _row_sums(adjacency: Chunks) -> jax.Array:
    return adjacency.product(jnp.ones((adjacency.n_columns, 1), adjacency.degrees.dtype))[:, 0]
