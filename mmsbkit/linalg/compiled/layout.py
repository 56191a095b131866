"""The sparse layout: each row's neighbours, padded into chunks of equal width.

With a fixed width a product is eight gathers added together and one short scatter, which XLA
compiles to vector code on any device.
"""

import numpy as np
import scipy.sparse as sp

from mmsbkit.linalg.adjacency import MAX_INDEX
from mmsbkit.linalg.arrays import float_dtype

WIDTH = 8
BLOCK = 8192
"""Chunks handled at a time, so that temporaries stay in cache."""


def chunk_counts(matrix: sp.csr_array) -> np.ndarray:
    """The number of chunks that each row needs."""
    return -(-np.diff(matrix.indptr).astype(np.int64) // WIDTH)


def bucket(chunks: int) -> int:
    """Round a chunk count up, so that graphs of similar size share one compiled program.

    Small graphs vary more between draws and care less about padding, so their steps are coarser.
    A count above BLOCK becomes a multiple of it.
    """
    if chunks > MAX_INDEX // 17 * 16:
        raise ValueError(
            f"{chunks * WIDTH:,} entries are too many for one device's 32-bit indices; "
            "split the graph over more devices"
        )
    bits = max(chunks - 1, 63).bit_length()
    step = 1 << (bits - (2 if chunks <= BLOCK else 5))
    if chunks > BLOCK:
        step = max(step, BLOCK)
    return max(64, -(-chunks // step) * step)


def chunk_rows(
    matrix: sp.csr_array, first_row: int, capacity: int, weighted: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Lay out consecutive rows of a matrix as `capacity` chunks, on the host."""
    n = matrix.shape[1]
    counts = chunk_counts(matrix)
    ends, used = np.cumsum(counts), int(counts.sum())

    rows = np.full(capacity, max(first_row + len(counts) - 1, 0), dtype=np.int32)
    rows[:used] = np.repeat(np.arange(first_row, first_row + len(counts), dtype=np.int32), counts)

    filled = np.zeros(capacity, dtype=np.int8)
    filled[:used] = WIDTH
    filled[ends[counts > 0] - 1] = (np.diff(matrix.indptr)[counts > 0] - 1) % WIDTH + 1
    occupied = (np.arange(WIDTH, dtype=np.int8) < filled[:, None]).ravel()

    def spread(values: np.ndarray, padding: int, dtype: np.dtype) -> np.ndarray:
        slots = np.full(capacity * WIDTH, padding, dtype=dtype)
        slots[occupied] = values
        return slots.reshape(capacity, WIDTH)

    weights = spread(matrix.data, 0, float_dtype()) if weighted else None
    return spread(matrix.indices, n, np.dtype(np.int32)), rows, weights
