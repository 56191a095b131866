"""Covariates of pairs, in room that is linear in the nodes and the values that are not zero."""

from typing import NamedTuple

import numpy as np

PRIOR_SPREAD = 10.0
"""The standard deviation of the prior on an effect over its covariate's whole range."""
RECIPROCITY = "reciprocity"


class PairDesign(NamedTuple):
    """A covariate has values for listed pairs, or says whether two nodes share a category."""

    names: list[str]
    categorical: np.ndarray
    """(Q,) which are of the second kind."""
    codes: np.ndarray
    """(L,) i * m + j, ascending, and in both directions if the graph is undirected."""
    values: np.ndarray
    """(L, covariates of the first kind)"""
    groups: np.ndarray
    """(covariates of the second kind, n) the categories of the rows."""
    target_groups: np.ndarray

    @classmethod
    def empty(cls, n: int, m: int) -> "PairDesign":
        sides = (np.zeros((0, size), int) for size in (n, m))
        return cls([], np.zeros(0, bool), np.zeros(0, np.int64), np.zeros((0, 0)), *sides)

    @property
    def shape(self) -> tuple[int, int]:
        return self.groups.shape[1], self.target_groups.shape[1]

    def at(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """(pairs, 1 + Q): a constant, and the covariates."""
        x = np.ones((len(i), 1 + len(self.names)))
        x[:, 1:][:, self.categorical] = (self.groups[:, i] == self.target_groups[:, j]).T
        places, found = find(self.codes, i.astype(np.int64) * self.shape[1] + j)
        x[:, 1:][:, ~self.categorical] = 0
        x[np.ix_(found, 1 + np.flatnonzero(~self.categorical))] = self.values[places[found]]
        return x

    def take(self, rows: np.ndarray, columns: np.ndarray) -> "PairDesign":
        """For these rows and columns, in this order."""
        ends = []
        for kept, size, old in zip((rows, columns), self.shape, divmod(self.codes, self.shape[1])):
            places = np.full(size, -1)
            places[kept] = np.arange(len(kept))
            ends.append(places[old])
        return self._moved(*ends, self.groups[:, rows], self.target_groups[:, columns])

    def transposed(self) -> "PairDesign":
        return self._moved(
            *divmod(self.codes, self.shape[1])[::-1], self.target_groups, self.groups
        )

    def _moved(self, i: np.ndarray, j: np.ndarray, *groups: np.ndarray) -> "PairDesign":
        kept = np.flatnonzero((i >= 0) & (j >= 0))
        codes = i[kept].astype(np.int64) * groups[1].shape[1] + j[kept]
        order = codes.argsort()
        return PairDesign(*self[:2], codes[order], self.values[kept[order]], *groups)


def find(codes: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each of `wanted` is among ascending `codes`, and whether it is there at all."""
    if not len(codes):
        return np.zeros(len(wanted), np.intp), np.zeros(len(wanted), bool)
    places = np.searchsorted(codes, wanted).clip(max=len(codes) - 1)
    return places, codes[places] == wanted
