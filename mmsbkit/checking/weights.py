"""The posterior of degree weights, under a prior that is learnt from the graph.

The model says nothing of how weights are distributed, so a check may assume no family for them.
The prior is a histogram, fitted by EM, and each node's likelihood is held on a grid of its own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmsbkit.model import counts
from mmsbkit.refinement.state import State

_POINTS, _BINS, _ROUNDS = 24, 32, 60


class Likelihood(NamedTuple):
    """Of the weights of the sources, or of the targets."""

    points: np.ndarray
    """(n, points) values of each node's weight."""
    bins: np.ndarray
    """(n, points) their bins in the prior."""
    masses: np.ndarray
    """(n, points) the likelihood, times the share of its bin that a point stands for."""
    typical: np.ndarray
    """(K,) theta_i times this is node i's expected degree at a weight of 1."""
    expected: np.ndarray
    """(n,) that degree."""
    total: float
    """The sum of the degrees that the fit's own weights give."""


def likelihood(
    rng: np.random.Generator, state: State, end: int, sums: Sequence[np.ndarray], rows: np.ndarray
) -> Likelihood:
    """For some `rows` of the sources, or at `end` 1 the targets. It is w^shape exp(-rate w).

    `sums` are each node's events, their information, and its mean exposure.
    """
    events, information, exposure = (part[rows] for part in sums)
    assert state.weights is not None
    theta, fitted = state.sides[-end].theta[rows].astype(float), state.weights[end][rows]
    rates = (state.rates.T if end else state.rates).astype(float)
    others = (state.sides[end - 1].theta * state.weights[end - 1][:, None]) @ rates.T
    typical = others.sum(axis=0) + 1e-12
    # A row that was not observed counts as a typical one, and leaves the prior as it is.
    silent = exposure < 1e-6
    expected = theta @ typical * np.where(silent, 1, exposure)
    events, information = (np.where(silent, expected, part) for part in (events, information))
    if state.dispersion is None:  # Likely edges vary less than Poisson counts do.
        chance = fitted * np.sum(theta @ (others.T @ others) * theta, axis=1) / (theta @ typical)
        variance = np.clip(1 - chance, 0.25, 1)
        shape, rate = events / variance, expected / variance
    else:
        rate = expected * counts.events_per_unit(np.float64(state.dispersion))
        least = 0.3 * rate * (information + 1) / (events + 1)
        shape, rate = information, np.maximum(rate - (events - information) / fitted, least)

    # In the root of a Poisson mean the likelihood has a standard deviation of 1/2.
    first, last = np.maximum(np.sqrt(shape) - 2, 0)[:, None], np.sqrt(shape)[:, None] + 2.2
    roots = first + (last - first) * (np.arange(_POINTS) + 1 - rng.random(first.shape)) / _POINTS
    logs, points = 2 * shape[:, None] * np.log(roots) - roots**2, roots**2 / rate[:, None]
    # Bins are even in the fourth root: fine among the many small weights, and few among hubs.
    cuts = np.linspace(points.min() ** 0.25, points.max() ** 0.25, _BINS + 1) ** 4
    bins = np.searchsorted(cuts[1:-1], points)
    masses = np.exp(logs - logs.max(axis=1, keepdims=True)) / np.diff(np.sqrt(cuts))[bins]
    return Likelihood(points, bins, masses, typical, expected, fitted @ expected)


def weight_draws(rng: np.random.Generator, ends: list[Likelihood]) -> Iterator[list[np.ndarray]]:
    """Endless draws of one weight for each node, or of two that share a prior.

    On average they give the graph as many edges as the fit does.
    """
    rows = np.arange(len(ends[0].points))
    first = _by_bin(ends[0])
    second = _by_bin(ends[1]) if len(ends) > 1 else np.ones((len(rows), 1), np.float32)
    prior = np.ones((_BINS, second.shape[1]), np.float32)
    for _ in range(_ROUNDS):
        evidence = np.einsum("ib,ib->i", first @ prior, second)[:, None]
        prior = np.maximum(prior * (first.T @ (second / evidence)) / len(rows), 1e-12)

    marginals, scales = [], []
    for end, priors in zip(ends, (second @ prior.T, first @ prior)):
        marginals.append(masses := end.masses * priors[rows[:, None], end.bins])
        means = np.sum(masses * end.points, axis=1) / masses.sum(axis=1)
        scales.append(end.total / (means @ end.expected))
    while True:
        picks = [_pick(rng, marginals[0])]
        for end in ends[1:]:
            picks.append(
                _pick(rng, end.masses * prior[ends[0].bins[rows, picks[0], None], end.bins])
            )
        yield [end.points[rows, at] * scale for end, at, scale in zip(ends, picks, scales)]


def _by_bin(end: Likelihood) -> np.ndarray:
    n = len(end.bins)
    cells = np.arange(n)[:, None] * _BINS + end.bins
    sums = np.bincount(cells.ravel(), end.masses.ravel(), n * _BINS).reshape(n, _BINS)
    return (sums / sums.sum(axis=1, keepdims=True)).astype(np.float32)


def _pick(rng: np.random.Generator, masses: np.ndarray) -> np.ndarray:
    """A column for each row, drawn in proportion to its masses."""
    totals = masses.cumsum(axis=1)
    return (totals[:, :-1] < rng.random((len(masses), 1)) * totals[:, -1:]).sum(axis=1)
