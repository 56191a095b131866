"""All the observed pairs of a graph, in few enough cells to sum over.

Pairs that have a value of their own, or are left out, are *listed*. The others differ only in their
*pattern*, the set of attributes whose category they share. Since

    prod_c (1 + (e^gamma_c - 1) same_c) = sum over subsets T of a_T [same in all of T],

a sum over them needs only the totals of each group of nodes that agree in a subset.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Store, kind_of, stored, unobserved_of
from mmsbkit.graph.kinds import Kind
from mmsbkit.graph.unobserved import Unobserved
from mmsbkit.linalg import Array, Exposure, distinct, like, namespace
from mmsbkit.model.dyads.design import PairDesign


class Dyads:
    def __init__(self, design: PairDesign, kind: Kind, hidden: Unobserved | None = None) -> None:
        self.design, self.kind, self.hidden, self.shape = design, kind, hidden, design.shape
        self.answered = [np.ones(size, bool) for size in self.shape]
        if hidden is not None:
            self.answered = [~hidden.rows, ~hidden.columns]
        count = len(design.groups)
        self.bits = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
        """(patterns, attributes) which are shared."""

    @classmethod
    def of(cls, graph: Graph, design: PairDesign | None = None) -> "Dyads":
        design = design or PairDesign.empty(graph.n_nodes, len(graph.target_nodes))
        return cls(design, kind_of(graph), unobserved_of(graph))

    def observed(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        proper = (i != j) | (self.kind == "bipartite")
        return proper if self.hidden is None else proper & ~self.hidden.at(i, j)

    def exposure_at(self, i: np.ndarray, j: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """E_ij, for the coefficients of a constant and of the covariates."""
        return self.observed(i, j) * multipliers(self.design.at(i, j), coefficients)

    @property
    def complete(self) -> bool:
        """Whether all pairs are listed. Then no sum takes most of its terms away again."""
        return 2 * len(self.design.codes) > self.shape[0] * self.shape[1]

    @cached_property
    def codes(self) -> np.ndarray:
        """Of the listed pairs, ascending. They include the loops."""
        (n, m), codes = self.shape, self.design.codes
        if self.complete:
            codes = np.arange(n * m)
        else:
            loops = np.arange(n * (self.kind != "bipartite")) * (m + 1)
            i, j = (loops[:0],) * 2 if self.hidden is None else self.hidden.pairs.nonzero()
            codes = distinct(codes, loops, i.astype(np.int64) * m + j)
        return codes[self.answered[0][codes // m] & self.answered[1][codes % m]]

    @cached_property
    def listed(self) -> tuple[np.ndarray, ...]:
        """Their rows, columns, covariates and patterns, and whether they were observed."""
        i, j = divmod(self.codes, self.shape[1])
        x = self.design.at(i, j)
        return i, j, x, self.pattern_of(x), self.observed(i, j)

    def pattern_of(self, x: np.ndarray) -> np.ndarray:
        return x[:, 1:][:, self.design.categorical].astype(int) @ 2 ** np.arange(self.bits.shape[1])

    @cached_property
    def patterns(self) -> np.ndarray:
        """(patterns, 1 + Q) the covariates of a pair that is not listed."""
        x = np.zeros((len(self.bits), 1 + len(self.design.names)))
        x[:, 0], x[:, 1 + np.flatnonzero(self.design.categorical)] = 1, self.bits
        return x

    @cached_property
    def inversion(self) -> np.ndarray:
        """Times a function of the pattern, this gives the a_T. It is 0 if all pairs are listed."""
        within = (self.bits[:, None] >= self.bits).all(axis=2)
        return (
            within * (-1.0) ** (self.bits.sum(1)[:, None] - self.bits.sum(1)) * (not self.complete)
        )

    @cached_property
    def labels(self) -> tuple[list[np.ndarray], np.ndarray]:
        """(subsets, nodes) the groups of the rows and of the columns, and each group's subset."""
        both = np.hstack([self.design.groups, self.design.target_groups])
        found = [np.zeros(both.shape[1], np.int64)]
        for own in both:
            found += [
                np.unique(old * (own.max() + 1) + own, return_inverse=True)[1] for old in found
            ]
        counts = np.max(found, axis=1) + 1
        labels = np.array(found) + (np.cumsum(counts) - counts)[:, None]
        return np.hsplit(labels, self.shape[:1]), np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def members(self) -> list[sp.csr_array]:
        """(groups, nodes) for the rows and the columns that answered."""
        sides, subsets = self.labels
        found = []
        for labels, answered in zip(sides, self.answered):
            ends = labels[:, answered].ravel(), np.tile(np.flatnonzero(answered), len(labels))
            found.append(sp.csr_array((np.ones(len(ends[0])), ends), (len(subsets), len(answered))))
        return found

    def masses(self, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The sum of y_i . z_j over each cell: the patterns, and then each listed pair."""
        i, j, _, patterns, observed = self.listed
        own, count = products(y, z, i, j), len(self.bits)
        totals = np.sum((self.members[0] @ y) * (self.members[1] @ z), axis=1)
        shared = np.bincount(self.labels[1], totals, count) @ self.inversion
        rest = shared - np.bincount(patterns, own, count)
        return np.r_[np.where(rest > 1e-9 * shared, rest, 0) * (not self.complete), own * observed]

    @cached_property
    def cells(self) -> np.ndarray:
        """(cells, 1 + Q) their covariates."""
        return np.vstack([self.patterns, self.listed[2]])

    def exposures(self, coefficients: np.ndarray, store: Store, model: Any) -> list[Exposure]:
        """E for each direction, on the back end of `model`."""
        i, j, x, patterns, observed = self.listed
        usual = multipliers(self.patterns, coefficients) * (not self.complete)
        own = observed * multipliers(x, coefficients) - usual[patterns]
        starts = np.searchsorted(i, np.arange(self.shape[0] + 1))
        listed = sp.csr_array((own, j, starts), self.shape)
        factors = (self.inversion @ usual)[self.labels[1], None]

        def exposure(end: int) -> Exposure:
            near, far = self.members[end], self.members[1 - end]
            groups = stored((near * factors).T.tocsr(), store), stored(far, store)
            zeros = like(model, tuple(np.zeros((part.shape[1], 1)) for part in (near, far)))
            return Exposure(
                zeros[0], zeros[1], stored(listed.T.tocsr() if end else listed, store), groups
            )

        return list(map(exposure, range(1 + (self.kind != "undirected"))))


class PairModel(NamedTuple):
    dyads: Dyads
    coefficients: np.ndarray
    """Of a constant, and of the covariates."""
    reciprocity: float | None = None


def multipliers(x: Array, coefficients: Array) -> Array:
    """exp(x . gamma). The cap matters only where a pattern has no pairs, or a step goes astray."""
    xp = namespace(x, coefficients)
    return xp.exp(xp.minimum(x @ coefficients, 40))


def products(y: np.ndarray, z: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """y_i . z_j, with no temporary of pairs by communities."""
    return sum((a[i] * b[j] for a, b in zip(y.T, z.T)), np.zeros(len(i)))
