"""The levels of structure that a graph supports, and the one to name.

A graph drawn from the model is K large eigenvalues, a gap, and noise. If the spectrum of the Bethe
Hessian's M looks like that, K is the answer. In most real networks it slides into the noise
instead, since each clique and each group within a group is a true eigenvalue. Their count is then
only the finest level, and `coarse` judges the others. Where the graph is a blockmodel of pure
nodes, the score in `blocks` sees further than any eigenvalue, and has the last word.
"""

from typing import NamedTuple

import numpy as np

from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, adjacency_on, density_of, holds_amounts, with_matrix
from mmsbkit.linalg import Array
from mmsbkit.model.counts import damped, unit_of
from mmsbkit.spectral.selection.bethe_hessian import MARGIN, noise_levels
from mmsbkit.spectral.selection.blocks import best_blocks
from mmsbkit.spectral.selection.coarse import coarse_levels
from mmsbkit.spectral.selection.spectrum import (
    Evidence,
    Level,
    Spectrum,
    growing_sizes,
    row_squares,
    sides,
    spectrum,
)

_WIDE = 5 / 4
"""A signal s in noise of norm e shows at s + e^2 / (4 s). This is the gap where s reaches e."""
_RUN = 8
"""A gap that spans as much as this many after it is no chance: 2^-8 if eigenvalues were
independent, and less since those of noise repel."""
_REACH = 52
"""The least that a search without a gap covers: a low limit must not hide the levels."""


def levels(graph: Graph, backend: Backend, key: Array, most: int) -> Evidence:
    """The last gap before the noise or, without one, the finest of the supported levels."""
    seen, search = _best_view(graph, backend, key, min(max(most + 1, _REACH), graph.n_nodes))
    scores, wide, last = _gaps(search)
    count = int(np.sum(scores > _noise_edge(_rows(graph))))
    ended = count == len(scores) and len(search.found.values) < _rows(graph)

    supported = [Level(k, "gap", _ratio(scores, k)) for k in {*wide, last} - {0}]
    k = last
    if not last and count > 1:
        coarse, unrelated = coarse_levels(seen, search.found, count, key)
        if unrelated and ended:  # There are more groups, and any union of them is arbitrary.
            k = len(search.found.values)
        else:
            supported += coarse
            k = max((level.k for level in supported), default=2)
    gaps = [level.k for level in supported if level.reason == "gap"]
    if not ended and (blocks := best_blocks(seen, search.found, count, max(k, 1), gaps, key)):
        supported, k = [*supported, blocks], blocks.k
    if count > max((level.k for level in supported), default=0):
        supported.append(Level(count, "limit" if ended else "noise", float(scores[count - 1])))

    cut = float(scores[np.clip(k, 1, len(scores)) - 1 :][:2].mean())
    return Evidence(k, scores[:most], cut, search.found.converged, tuple(sorted(supported)))


class _Search(NamedTuple):
    """M's spectrum, as far as the noise or the limit."""

    found: Spectrum
    signal: int
    """How many of its values may be signal."""
    explained: float
    """Their share of M's sum of squares."""


def _best_view(graph: Graph, backend: Backend, key: Array, reach: int) -> tuple[Graph, _Search]:
    """The graph with any amounts damped, and the search to judge it by."""
    if not holds_amounts(graph):
        return graph, _search(graph, backend, key, reach)
    logs = _damped(graph)
    search = _search(logs, backend, key, reach)
    # Logarithms raise the rank of weights that are mostly signal, and those need no damping.
    if search.explained > 1 / 2 and (raw := _search(graph, backend, key, reach)).explained > 1 / 2:
        return logs, raw
    return logs, search


def _search(graph: Graph, backend: Backend, key: Array, reach: int) -> _Search:
    squares, n = row_squares(graph), _rows(graph)
    scales = noise_levels(graph, squares) ** -0.5
    entries, weights = graph.to_scipy(), sides(graph, scales**2)
    entries.data **= 2
    total = weights[0] @ (entries @ weights[-1])
    for size in growing_sizes(reach):
        found = spectrum(adjacency_on(graph, backend), key, size, scales)
        values, signal = found.values, _above_residual_noise(found.values, total, n)
        if signal + _RUN < size or (1 < signal < size and _ratio(values, signal) > _WIDE):
            break
    return _Search(found, signal, float(np.sum(values[:signal] ** 2) / total))


def _rows(graph: Graph) -> int:
    """The nodes with edges, on the side that has fewer."""
    return int(min(np.count_nonzero(graph.degrees), np.count_nonzero(graph.target_degrees)))


def _damped(graph: Graph) -> Graph:
    """Logarithms of the weights, since a heavy edge is evidence only for the events behind it."""
    matrix = graph.to_scipy()
    matrix.data = damped(matrix.data / unit_of(matrix.data, 1 - density_of(graph)))
    return with_matrix(graph, matrix)


def _noise_edge(n: int) -> float:
    """The largest eigenvalue of n rows of noise is 1, and varies by a share n^(-2/3)."""
    return float(1 + n ** (-2 / 3) / 2)


def _above_residual_noise(values: np.ndarray, total: float, n: int) -> int:
    """How many leading values may be signal, given M's sum of squares.

    Noise ends at 1 if it makes up all of M. In a dense graph much of M is signal, and noise ends
    at the root of the share that is left, with room for chance in blocks of n / k rows.
    """
    if values[0] <= 1:  # As in a tree, where not even the degrees stand out.
        return 0
    k = np.arange(1, len(values) + 1)
    left = np.maximum(1 - np.cumsum(values**2) / total, 1e-4) * n / np.maximum(n - k, 1e-9)
    edge = np.sqrt(left) * (MARGIN + (k / n) ** (2 / 3))
    return int(np.logical_and.accumulate(values > np.minimum(edge, _noise_edge(n))).sum())


def _gaps(search: _Search) -> tuple[np.ndarray, list[int], int]:
    """The values to judge by, the ranks before their wide gaps, and the last rank (0 if unclear).

    Hubs that avoid each other give negative eigenvalues, which can fill the gap after the
    communities. So the positive ones get a look of their own.
    """
    found, signal, _ = search
    attracting = np.sum(found.vectors * found.images, axis=0) >= 0
    attracting[-1] = True  # It bounds those that the search did not reach.
    views = [
        (found.values[keep], *_view_gaps(found.values[keep], keep[:signal].sum()))
        for keep in (np.ones_like(attracting), attracting)
    ]
    return max(views, key=lambda view: view[2])


def _view_gaps(values: np.ndarray, signal: int) -> tuple[list[int], int]:
    """A last gap is wide or no chance, and spans more than what remains above the noise."""
    ranks = np.arange(2, min(signal + 1, len(values)))
    logs = np.log(np.maximum(np.r_[values, np.zeros(_RUN)], 1e-30))
    gaps, remains = logs[ranks - 1] - logs[ranks], logs[ranks]
    wide = gaps > np.log(_WIDE)
    last = (wide | (gaps > remains - logs[ranks + _RUN])) & (gaps > remains)
    return ranks[wide].tolist(), int(ranks[last].max(initial=0))


def _ratio(values: np.ndarray, k: int) -> float:
    return float(values[k - 1] / max(values[k], np.finfo(np.float32).eps * values[0]))
