"""Runs of a sparse matrix's rows, side by side. A row's result does not depend on the threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_MOST = 8
"""More threads than this only wait for memory."""


def count() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cores or 1, _MOST, int(wanted) if wanted.isdecimal() else _MOST), 1)


def side_by_side(function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """`map`, for a function that lets go of the interpreter's lock."""
    if count() == 1:
        return list(map(function, *arguments))
    # A pool for each call costs a tenth of a millisecond, and survives a fork.
    with ThreadPoolExecutor(count()) as pool:
        return list(pool.map(function, *arguments))


def row_cuts(starts: np.ndarray, parts: int) -> list[int]:
    """The rows between runs with about as many entries each."""
    inner = np.searchsorted(starts, np.linspace(0, starts[-1], parts + 1)[1:-1])
    return [0, *inner.tolist(), len(starts) - 1]


def over_rows(function: Callable[[int, int], T], starts: np.ndarray) -> list[T]:
    """`function(first, last)` for runs that cover all rows."""
    cuts = row_cuts(starts, 4 * count())
    return side_by_side(function, cuts[:-1], cuts[1:])
