"""The innermost sum of a step as one compiled loop, which makes no temporary of edges by K.

It restates `cavity._edge_sums` for SciPy's compressed rows, and a test holds the two together.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from mmsbkit.linalg import threads
from mmsbkit.linalg.csr import Csr
from mmsbkit.model.pairs import FLOOR, POISSON

REPAYS_LOADING = 1_500_000
"""With more entries times communities than this, a first fit saves the time that Numba takes."""
_EXACT = -1
_LANES = 8
"""Rows are padded to a multiple of this, so that no loop ends in scalar steps."""


def applies(edges: Any, k: int) -> bool:
    return isinstance(edges, Csr) and edges.capacity * k >= REPAYS_LOADING


def sums(
    edges: Any,
    order: int | None,
    dispersion: Any,
    own: tuple[Any, ...],
    other: tuple[Any, ...],
) -> tuple[np.ndarray, ...]:
    """The pull and the curvature; and the information of counts, or what edges take from h.

    `own` holds theta, kappa, the propensities, `back` and the degree weights of the rows, and
    `other` has y, kappa, the propensities and the weights of the columns. What is None is left out.
    """
    matrix, dtype, (n, k) = edges.matrix, own[0].dtype, own[0].shape
    width = k if k < _LANES // 2 else -(-k // _LANES) * _LANES

    def packed(parts: tuple[Any, ...]) -> np.ndarray:
        """A node's rows side by side, so that one miss of the cache fetches them all."""
        rows = np.zeros((len(parts[0]), sum(part is not None for part in parts), width), dtype)
        for at, part in enumerate(part for part in parts if part is not None):
            rows[:, at, :k] = part
        return rows

    theta, kappa, usual, back, weights = own
    y, far_kappa, far_usual, far_weights = other
    near = packed((theta, 1 / kappa, 1 if usual is None else usual, back))
    far = packed((y, None if far_kappa is None else 1 / far_kappa, far_usual))
    sizes = [np.ones(0, dtype) if w is None else w for w in (weights, far_weights)]
    exposure = edges.exposure and edges.exposure.on_edges
    each = edges.weights, exposure and exposure.weights
    entries = [np.ones(0, dtype) if values is None else values for values in each]
    totals = np.zeros((3, n, width), dtype)
    excess = 0 if dispersion is None else max(dispersion - 1, 1e-9)
    numbers = np.array([1, FLOOR, 1 - 4 * np.finfo(dtype).eps, excess], dtype)
    given = matrix.indptr, matrix.indices, *entries, *sizes, near, far, numbers, totals
    order = _EXACT if order is None else order
    loop = _compiled()
    threads.over_rows(lambda *span: loop(*span, edges.square, order, *given), matrix.indptr)
    totals = totals[..., :k]
    if dispersion is not None:
        return totals[0], totals[1], totals[2, :, :1]
    return tuple(totals[: 2 + (order != POISSON)])


@cache
def _compiled() -> Callable[..., None]:
    import numba

    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["fastmath"] = {"reassoc", "contract", "arcp"}
    try:
        return numba.njit(cache=True, **options)(_loop)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(**options)(_loop)


def _loop(
    first: int,
    last: int,
    square: bool,
    order: int,
    starts: Any,
    columns: Any,
    entries: Any,
    exposures: Any,
    weights: Any,
    far_weights: Any,
    near: Any,
    far: Any,
    numbers: Any,
    totals: Any,
) -> None:
    one, floor, ceiling, excess = numbers[0], numbers[1], numbers[2], numbers[3]
    k, zero = np.uintp(near.shape[2]), one - one
    pull, divisors = np.ones(k, near.dtype), np.ones(k, near.dtype)
    pulls, curved, third = totals[0], totals[1], totals[2]
    scalars = np.ones(3, near.dtype)  # Storing a number here keeps it of the working type.
    # Indices have no sign, and rows are never sliced out: either would cost more than the sums.
    for i in range(np.uintp(first), np.uintp(last)):
        begin, end, touched = np.uintp(starts[i]), np.uintp(starts[i + np.uintp(1)]), zero
        for at in range(begin, end):  # Reads that wait for memory together, not one by one.
            touched += far[np.uintp(columns[at]), 0, 0] + far[np.uintp(columns[at]), -1, -1]
        scalars[2] = touched
        for at in range(begin, end):
            j, p = np.uintp(columns[at]), zero
            if square and i == j:
                continue
            for c in range(k):
                p += near[i, 0, c] * far[j, 0, c]
            p, entry = max(p, floor), entries[at] if len(entries) else one
            events, information, size = entry, entry, one
            if excess:
                shape = p / excess * (exposures[at] if len(exposures) else one)
                shape *= weights[i] * far_weights[j] if len(weights) else one
                start, rest = shape + 0.5, entry - 1
                scalars[0] = 1 + shape * math.log1p(rest / start)
                scalars[1] = 1 + shape / start * rest * shape / (start + rest)
                events, information, size = scalars[0], scalars[1], scalars[1] / scalars[0]
                third[i, 0] += information
            elif order == POISSON:
                size = min(entry, one)
            else:
                slope = (one / (one - p) if p < ceiling else zero) if order == _EXACT else one
                for _ in range(order - 1):
                    slope = slope * p + one
                information = slope * entry
                for c in range(k):
                    third[i, c] += far[j, 0, c] * information
            inverse, norm = one / p, zero
            if far.shape[1] == 3:
                for c in range(k):
                    lift = near[i, 3, c] * inverse - far[j, 2, c]
                    divisors[c] = one + lift * size * far[j, 1, c]
            elif far.shape[1] == 2:
                for c in range(k):
                    divisors[c] = one + (near[i, 3, c] * inverse - one) * size * far[j, 1, c]
            for c in range(k):
                lift = far[j, 0, c] * inverse - near[i, 2, c]
                curved[i, c] += information * lift * lift
                own = far[j, 0, c] * inverse / ((one + lift * size * near[i, 1, c]) * divisors[c])
                pull[c], norm = own, norm + near[i, 0, c] * own
            scale = events / max(norm, floor)
            for c in range(k):
                pulls[i, c] += pull[c] * scale
