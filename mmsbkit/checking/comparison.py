"""One Monte Carlo test of all statistics at once.

Every step treats the observed graph and the simulated ones alike. So if it is one more draw from
their model, its largest gap is equally likely to have any rank, however many bins there are and
however they depend on each other.
"""

from typing import NamedTuple

import numpy as np

from mmsbkit.checking.statistics import Tally

_BINS = 24


class Comparison(NamedTuple):
    """One statistic, in the observed graph and in the simulated ones."""

    bins: tuple[str, ...]
    """The values in each bin, such as "3" or "8-11". A total has one bin, with no name."""
    observed: np.ndarray
    """(bins,)"""
    simulated: np.ndarray
    """(simulations, bins)"""
    counted: str
    """What those numbers count, such as "nodes"."""
    gaps: np.ndarray
    """(bins,) observed less simulated, in standard deviations of the count's square root."""
    p_value: float
    """The share of all graphs in which some statistic is as far out as this one is in the first."""


def compare(graphs: list[dict[str, Tally]], units: dict[str, float]) -> dict[str, Comparison]:
    """Set the first graph against the others. `units` scale the names of some statistics' bins."""
    binned = {
        name: _bin([graph[name] for graph in graphs], units.get(name, 1)) for name in graphs[0]
    }
    scales = {name: np.array([graph[name].scale for graph in graphs])[:, None] for name in binned}
    # A share is compared as the count that it would be in a graph of average size.
    gaps = {name: _gaps(binned[name][1] * each / each.mean()) for name, each in scales.items()}
    sizes = {name: _standardised(np.abs(each).max(axis=1)) for name, each in gaps.items()}
    largest, found = np.max(list(sizes.values()), axis=0), {}
    for name, (bins, counts) in binned.items():
        values, of = counts * scales[name], graphs[0][name].of
        p_value = float(np.mean(largest >= sizes[name][0] - 1e-9))
        found[name] = Comparison(bins, values[0], values[1:], of, gaps[name][0], p_value)
    return found


def _standardised(gaps: np.ndarray) -> np.ndarray:
    """A statistic's largest gaps on a common scale, where many bins count for no more than one."""
    middle, high = np.quantile(gaps, [0.5, 0.9])
    return (gaps - middle) / max(high - middle, 0.3)


def _bin(tallies: list[Tally], unit: float) -> tuple[tuple[str, ...], np.ndarray]:
    """The names of bins that suit all graphs, and (graphs, bins) counts."""
    values = [tally.values for tally in tallies if tally.values is not None]
    if not values:
        return ("",), np.array([tally.counts for tally in tallies])
    seen, sizes = np.concatenate(values), np.concatenate([tally.counts for tally in tallies])
    finite = np.isfinite(seen)
    cuts = _cuts(seen[finite], sizes[finite]) if finite.any() else np.array([0.0, 1.0])
    names = [
        _number(start * unit) + f"-{_number(end * unit)}" * bool(end > start)
        for start, end in zip(cuts, cuts[1:] - 1)
    ]
    starts = cuts[:-1]
    if not finite.all():
        starts, names = np.append(starts, np.inf), [*names, "no path"]
    counts = [
        np.bincount(np.searchsorted(starts, part, side="right") - 1, tally.counts, len(starts))
        for part, tally in zip(values, tallies)
    ]
    return tuple(names), np.array(counts)


def _cuts(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The edges of bins of whole numbers: of one width, or growing ones for a heavy tail."""
    low, span = values.min(), np.ptp(values) + 1
    if span <= max(_BINS, 5 * np.average(values - low, weights=counts)):
        width = np.ceil(span / _BINS)
        return low + np.arange(0, span + width, width)
    widths = np.diff(np.unique(np.geomspace(1, span + 1, _BINS + 1).round()))
    return low + np.append(0, np.sort(widths).cumsum())


def _number(value: float) -> str:
    return f"{value:.0f}" if value % 1 == 0 or value >= 1000 else f"{value:.3g}"


def _gaps(counts: np.ndarray) -> np.ndarray:
    """How far each graph's counts lie from those of all the others.

    The root of a count has a variance of about 1/4 if it is Poisson. Adding that keeps a bin that
    is nearly always empty from making a large gap of a single count.
    """
    roots, n = np.sqrt(counts + 3 / 8), len(counts)
    centred = roots - roots.mean(axis=0)
    of_others = (np.sum(centred**2, axis=0) - centred**2 * n / (n - 1)) / max(n - 2, 1)
    return centred * n / (n - 1) / np.sqrt(np.maximum(of_others, 0) + 1 / 4)
