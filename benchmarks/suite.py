"""The labelled networks, by family. Directions and weights are folded away."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

import mmsbkit as mk
from paper_checks.networks import read

FAMILIES = ("citations", "DBLP", "facebook", "other", "egos")


class Network(NamedTuple):
    name: str
    family: str
    graph: mk.Graph
    truth: np.ndarray
    """(n, K) in the order of `graph.nodes`. A row sums to 1, or is zero if it has no label."""

    @property
    def k(self) -> int:
        return self.truth.shape[1]

    @property
    def nmi_over(self) -> Literal["all", "labelled"]:
        """The published figures for Facebook count the nodes that are in no circle."""
        return "all" if self.family == "facebook" else "labelled"


def networks(folder: Path, family: str) -> Iterator[Network]:
    """A family's networks in the data folder: any of `FAMILIES`, or another folder of suite/."""
    if family == "DBLP":
        for path in sorted(folder.glob("coauthorship/DBLP*_adjacency.txt")):
            name = path.name.removesuffix("_adjacency.txt")
            yield Network(name, family, *read(path, path.with_name(f"{name}_community.txt")))
    else:
        yield from map(load, sorted(folder.glob(f"suite/{family}/*.npz")))


def load(path: Path) -> Network:
    with np.load(path) as stored:
        if stored["kind"] == "bipartite":
            raise ValueError(f"{path.name} is bipartite, so it cannot be folded")
        ends, shape, truth = (stored["source"], stored["target"]), stored["shape"], stored["truth"]
    links = sp.coo_array((np.ones(len(ends[0])), ends), shape=tuple(shape))
    with warnings.catch_warnings(action="ignore", category=mk.InputWarning):  # Loops.
        graph = mk.as_graph((links + links.T) > 0)
    shares = truth / np.maximum(truth.sum(axis=1, keepdims=True), 1)
    return Network(path.stem, path.parent.name, graph, shares)
