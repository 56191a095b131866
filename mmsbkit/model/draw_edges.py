"""Exact sampling of edges, in time linear in nodes and edges.

Pairs whose rate may be high are drawn one by one. The others are hit by a Poisson process, whose
hits are thinned to Bernoulli edges or grown into counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.kinds import Kind
from mmsbkit.model import counts
from mmsbkit.model.params import AnyParams, general, targets

_BLOCK = 1 << 20
_THINNING_LIMIT = 0.5
"""Pairs more likely than this are drawn one by one, since thinning wastes ever more near 1."""

_Drawn = tuple[np.ndarray, np.ndarray | None]
"""Pairs as codes i * m + j, and their counts if they have any."""


class _Pairs(NamedTuple):
    y: np.ndarray
    z: np.ndarray
    """y_i . z_j is a probability, or with a dispersion the mean number of events."""
    kind: Kind
    dispersion: float | None
    heavy_rows: np.ndarray
    heavy_columns: np.ndarray


def draw_edges(
    rng: np.random.Generator, params: AnyParams, kind: Kind, *, strict: bool
) -> sp.csr_array:
    """The adjacency matrix. A probability above 1 is an error if `strict`, and otherwise 1."""
    full, sides = general(params), ((params.theta, params.degree_weights), targets(params))
    x, z = (np.asarray(t if w is None else t * w[:, None], dtype=float) for t, w in sides)
    rates = params.rho * params.B.astype(float)
    if full.dispersion is not None:
        rates *= counts.events_per_unit(full.dispersion) / full.unit
    y = x @ rates
    bounds = y.max(axis=1) * z.sum(axis=1).max()
    dense = y.mean(axis=0) @ z.mean(axis=0) > 0.05
    rows = columns = dense | (bounds > _THINNING_LIMIT)
    if kind != "undirected":
        columns = dense | (z @ y.max(axis=0) > _THINNING_LIMIT)
    pairs = _Pairs(y, z, kind, full.dispersion, rows, columns)

    parts = list(_draw_each_pair(rng, pairs, strict))
    if not (rows.all() and columns.all()) and bounds.max() > 0:
        parts += _draw_light_pairs(rng, pairs, min(bounds.max(), _THINNING_LIMIT))
    codes = np.concatenate([np.empty(0, dtype=np.int64), *(codes for codes, _ in parts)])
    (n, m), entries = (len(y), len(z)), np.ones(len(codes), dtype=bool)
    if full.dispersion is None:
        del parts
        codes.sort(kind="stable")  # Merges the two sorted runs.
    else:
        order = codes.argsort(kind="stable")
        weights = np.concatenate([np.empty(0), *(part for _, part in parts if part is not None)])
        codes, entries = codes[order], weights[order] * full.unit
    index = np.int32 if 2 * len(codes) < 2**31 else np.int64
    starts = np.searchsorted(codes, np.arange(n + 1) * m).astype(index)
    matrix = sp.csr_array((entries, (codes % m).astype(index), starts), shape=(n, m))
    matrix.sum_duplicates()
    return matrix + matrix.T if kind == "undirected" else matrix


def _draw_each_pair(rng: np.random.Generator, pairs: _Pairs, strict: bool) -> Iterator[_Drawn]:
    """One draw for every pair of a heavy row and a heavy column, a block of rows at a time."""
    sources, others = np.flatnonzero(pairs.heavy_rows), np.flatnonzero(pairs.heavy_columns)
    step = max(1, _BLOCK // max(len(others), 1))
    for start in range(0, len(sources) if len(others) else 0, step):
        rows = sources[start : start + step]
        columns = others[start:] if pairs.kind == "undirected" else others
        p = pairs.y[rows] @ pairs.z[columns].T
        if pairs.kind == "undirected":
            p[:, : len(rows)] = np.triu(p[:, : len(rows)], 1)
        elif pairs.kind == "directed":
            p[rows[:, None] == columns] = 0
        if pairs.dispersion is not None:
            excess = counts.excess(pairs.dispersion)
            drawn = rng.poisson(rng.gamma(p / np.log1p(excess), excess))
        elif strict and p.max() > 1 + 1e-6:
            raise ValueError(
                f"degree_weights lift an edge probability above 1, to {p.max():g}: "
                "lower rho or cap the largest weights"
            )
        else:
            drawn = rng.random(p.shape) < p
        i, j = np.nonzero(drawn)
        yield rows[i] * len(pairs.z) + columns[j], None if drawn.dtype == bool else drawn[i, j]


def _draw_light_pairs(rng: np.random.Generator, pairs: _Pairs, top: float) -> Iterator[_Drawn]:
    """The pairs with an end that is not heavy. Their rates are at most `top`."""
    y, z, kind, dispersion, heavy_rows, heavy_columns = pairs
    scale = -np.log1p(-top) / top if dispersion is None else 1  # So that 1 - exp(-scale P) >= P.
    hits = _draw_poisson_pairs(rng, y * scale, z, kind == "undirected")
    if dispersion is None:
        hits = hits[np.concatenate([[True], hits[1:] != hits[:-1]])[: len(hits)]]
    for start in range(0, len(hits), _BLOCK):
        codes = hits[start : start + _BLOCK]
        i, j = np.divmod(codes, len(z))
        keep = ((i != j) | (kind == "bipartite")) & ~(heavy_rows[i] & heavy_columns[j])
        if dispersion is None:
            p = np.einsum("ek,ek->e", y.take(i, axis=0), z.take(j, axis=0))
            yield codes[keep & (rng.random(len(p)) * -np.expm1(-scale * p) < p)], None
        else:
            yield codes[keep], rng.logseries(1 - 1 / (1 + counts.excess(dispersion)), keep.sum())


def _draw_poisson_pairs(
    rng: np.random.Generator, y: np.ndarray, z: np.ndarray, unordered: bool
) -> np.ndarray:
    """The hits of a Poisson process of intensity y_i . z_j, as sorted codes with repeats."""
    m, totals, parts = len(z), z.sum(axis=0), [np.empty(0, dtype=np.int64)]
    for c in np.flatnonzero(totals):
        first = np.repeat(np.arange(len(y)), rng.poisson(y[:, c] * (totals[c] / (1 + unordered))))
        second = np.repeat(np.arange(m), rng.multinomial(len(first), z[:, c] / totals[c]))
        rng.shuffle(second)
        if unordered:
            first, second = np.minimum(first, second), np.maximum(first, second)
        parts.append(first * m + second)
    codes = np.concatenate(parts)
    del parts
    codes.sort()
    return codes
