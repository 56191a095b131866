"""Exact sampling of edges, in time linear in nodes and edges.

Pairs whose rate may be high are drawn one by one. The others are hit by a Poisson process, whose
hits are thinned to Bernoulli edges or grown into counts.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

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
    row_sizes: np.ndarray
    column_sizes: np.ndarray
    """A heavy row and a heavy column are drawn one by one if their sizes multiply to at least 1."""

    def are_heavy(self, i: Any, j: Any) -> np.ndarray:
        large = self.row_sizes[i] * self.column_sizes[j] >= 1
        return self.heavy_rows[i] & self.heavy_columns[j] & large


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
    sizes = [np.ones(len(x)), np.ones(len(z))]
    if not dense and int(rows.sum()) * int(columns.sum()) > _BLOCK:
        # One great hub makes every row heavy, though few of the pairs are.
        sizes = [np.sqrt(rates.max() / _THINNING_LIMIT) * part.sum(axis=1) for part in (x, z)]
    pairs = _Pairs(y, z, kind, full.dispersion, rows, columns, *sizes)

    parts = list(_draw_each_pair(rng, pairs, strict))
    smallest = sizes[0].argmin(), sizes[1].argmin()
    if not (rows.all() and columns.all() and pairs.are_heavy(*smallest)) and bounds.max() > 0:
        parts += _draw_light_pairs(rng, pairs, min(bounds.max(), _THINNING_LIMIT))
    codes = np.concatenate([np.empty(0, dtype=np.int64), *(codes for codes, _ in parts)])
    (n, m), entries = (len(y), len(z)), np.ones(len(codes), dtype=bool)
    if full.dispersion is None:
        del parts
        codes.sort(kind="stable")  # Merges the sorted runs.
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
    """One draw for every heavy pair, a block of rows at a time and the largest first."""

    def by_size(heavy: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.flatnonzero(heavy)[np.argsort(-sizes[heavy], kind="stable")]

    sources = by_size(pairs.heavy_rows, pairs.row_sizes)
    others, start = by_size(pairs.heavy_columns, pairs.column_sizes), 0
    while start < len(sources):
        others = others[pairs.are_heavy(sources[start], others)]
        rows = sources[start : start + max(1, _BLOCK // max(len(others), 1))]
        columns = others[start:] if pairs.kind == "undirected" else others
        if not len(columns):
            return
        p, start = pairs.y[rows] @ pairs.z[columns].T, start + len(rows)
        if not pairs.are_heavy(rows[-1], columns[-1]):
            p *= pairs.are_heavy(rows[:, None], columns)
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
        first, second = rows[i], columns[j]
        if pairs.kind == "undirected":
            first, second = np.minimum(first, second), np.maximum(first, second)
        yield first * len(pairs.z) + second, None if drawn.dtype == bool else drawn[i, j]


def _draw_light_pairs(rng: np.random.Generator, pairs: _Pairs, top: float) -> Iterator[_Drawn]:
    """The pairs that are not heavy. Their rates are at most `top`."""
    y, z, kind, dispersion = pairs[:4]
    scale = -np.log1p(-top) / top if dispersion is None else 1  # So that 1 - exp(-scale P) >= P.
    hits = _draw_poisson_pairs(rng, y * scale, z, kind == "undirected")
    if dispersion is None:
        hits = hits[np.concatenate([[True], hits[1:] != hits[:-1]])[: len(hits)]]
    for start in range(0, len(hits), _BLOCK):
        codes = hits[start : start + _BLOCK]
        i, j = np.divmod(codes, len(z))
        keep = ((i != j) | (kind == "bipartite")) & ~pairs.are_heavy(i, j)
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
