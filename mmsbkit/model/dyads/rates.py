"""The rates of a graph's pairs under given parameters, and samples of pairs at those rates."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mmsbkit.linalg import distinct
from mmsbkit.model import counts
from mmsbkit.model.dyads.cells import Dyads, multipliers, products
from mmsbkit.model.dyads.design import find
from mmsbkit.model.params import AnyParams, general, targets

_FEW = 1 << 17
"""So few pairs are all taken."""


class Sample(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    inclusion: np.ndarray
    """The chance that each had of being taken."""


class PairRates:
    """A rate is the chance of an edge or, for counts, the mean number of events."""

    def __init__(
        self,
        params: AnyParams,
        dyads: Dyads,
        coefficients: np.ndarray | None = None,
        cap: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        """`cap` turns a rate into a chance. By default that stops at 1."""
        self._cap = cap or (lambda rates: np.minimum(rates, 1))
        full, sides = general(params), ((params.theta, params.degree_weights), targets(params))
        x, self.z = (np.asarray(t, float) * (1 if w is None else w[:, None]) for t, w in sides)
        rates = float(params.rho) * np.asarray(params.B, float)
        self.dispersion = None if full.dispersion is None else np.float64(full.dispersion)
        if self.dispersion is not None:
            rates *= counts.events_per_unit(self.dispersion) / full.unit
        self.y, self.dyads, self.unit = x @ rates, dyads, full.unit
        self.coefficients = np.zeros(1) if coefficients is None else coefficients

    def at(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """The rates, which are 0 for pairs that were not observed."""
        return products(self.y, self.z, i, j) * self.dyads.exposure_at(i, j, self.coefficients)

    def chances(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        rates = self.at(i, j)
        return self._cap(rates) if self.dispersion is None else -np.expm1(-rates)

    def scale_for(self, size: float) -> float:
        """The scale at which a sample has about this many pairs, covariates aside."""
        return size / float(self.y.sum(axis=0) @ self.z.sum(axis=0) + 1e-300)

    def sample(self, rng: np.random.Generator, scale: float) -> Sample:
        """Each observed pair on its own, with a chance of 1 - exp(-scale rate) or more.

        An undirected pair comes once.
        """
        dyads, (n, m) = self.dyads, self.dyads.shape
        if self._lists_all(scale):
            listed, hits = np.arange(n * m), np.zeros(0, np.int64)
        else:
            listed, hits = dyads.codes, self._hits(rng, scale * self._terms)
            hits = hits[~find(listed, hits)[1]]
        listed = listed[rng.random(len(listed)) < self.inclusion(*divmod(listed, m), scale)]
        i, j = divmod(np.r_[listed, hits], m)
        kept = dyads.observed(i, j) & ((i < j) | (dyads.kind != "undirected"))
        return Sample(i[kept], j[kept], self.inclusion(i[kept], j[kept], scale))

    def dyad_sample(self, rng: np.random.Generator, scale: float) -> Sample:
        """In a directed graph, the unordered pairs of which `sample` takes either way."""
        (i, j, _), n = self.sample(rng, scale), self.dyads.shape[0]
        i, j = divmod(distinct(np.minimum(i, j) * n + np.maximum(i, j)), n)
        one, other = self.inclusion(i, j, scale), self.inclusion(j, i, scale)
        return Sample(i, j, one + other - one * other)

    def inclusion(self, i: np.ndarray, j: np.ndarray, scale: float) -> np.ndarray:
        """The chance that `sample` takes each of these pairs."""
        dyads, (n, m) = self.dyads, self.dyads.shape
        if n * m <= _FEW:
            return dyads.observed(i, j).astype(float)
        x, plain = dyads.design.at(i, j), scale * products(self.y, self.z, i, j)
        chances = np.minimum(plain * multipliers(x, self.coefficients), 1)
        if not self._lists_all(scale):
            hit = -np.expm1(-plain * self._bounds[dyads.pattern_of(x)])
            chances = np.where(find(dyads.codes, i.astype(np.int64) * m + j)[1], chances, hit)
        return chances * dyads.observed(i, j)

    @cached_property
    def _bounds(self) -> np.ndarray:
        """For each pattern, its multiplier without any negative effects."""
        return multipliers(
            self.dyads.patterns, np.r_[self.coefficients[0], self.coefficients[1:].clip(0)]
        )

    @cached_property
    def _terms(self) -> np.ndarray:
        return np.maximum(self.dyads.inversion @ self._bounds, 0)

    @cached_property
    def _intensity(self) -> float:
        sources, targets = self.dyads.members
        totals = np.sum((sources @ self.y) * (targets @ self.z), axis=1)
        return float(totals @ self._terms[self.dyads.labels[1]])

    def _lists_all(self, scale: float) -> bool:
        n, m = self.dyads.shape
        return n * m <= _FEW or scale * self._intensity > n * m

    def _hits(self, rng: np.random.Generator, terms: np.ndarray) -> np.ndarray:
        """The pairs that a Poisson process hits: one for each subset and each community."""
        (rows, columns), answered = self.dyads.labels[0], self.dyads.answered
        parts = [np.zeros(0, np.int64)]
        for term, own, other in zip(terms, rows, columns):
            order = np.argsort(other, kind="stable")
            first, last = (np.searchsorted(other[order], own, side) for side in ("left", "right"))
            for y, z in zip(self.y.T, self.z.T) if term else ():
                sums = np.r_[0, np.cumsum((z * answered[1])[order])]
                spans = (sums[last] - sums[first]) * answered[0]
                i = np.repeat(np.arange(len(y)), rng.poisson(term * y * spans))
                places = np.searchsorted(
                    sums, sums[first[i]] + spans[i] * rng.random(len(i)), "right"
                )
                parts.append(i * len(z) + order[np.minimum(places, last[i]) - 1])
        return distinct(*parts)
