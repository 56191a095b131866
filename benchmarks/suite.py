"""The labelled networks, by family. By default, directions and weights are folded away."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

import mmsbkit as mk
from paper_checks.networks import read

FAMILIES = ("citations", "DBLP", "facebook", "other", "egos", "wider")


class Network(NamedTuple):
    name: str
    family: str
    graph: mk.Graph
    truth: np.ndarray
    """(n, K) in the order of `graph.nodes`. A row sums to 1, or is zero if it has no label."""
    covariates: sp.csr_array | None = None

    @property
    def k(self) -> int:
        return self.truth.shape[1]

    @property
    def nmi_over(self) -> Literal["all", "labelled"]:
        """The published figures for Facebook count the nodes that are in no circle."""
        return "all" if self.family == "facebook" else "labelled"


def networks(folder: Path, family: str, fold: bool = True) -> Iterator[Network]:
    """A family's networks in the data folder: any of `FAMILIES`, or a folder of suite/ or more/."""
    if family == "DBLP":
        for path in sorted(folder.glob("coauthorship/DBLP*_adjacency.txt")):
            name = path.name.removesuffix("_adjacency.txt")
            yield Network(name, family, *read(path, path.with_name(f"{name}_community.txt")))
    else:
        yield from (load(path, fold) for path in sorted(folder.glob(f"*/{family}/*.npz")))


def load(path: Path, fold: bool = True) -> Network:
    with np.load(path) as stored:
        kind, truth = str(stored["kind"]), stored["truth"]
        entries = stored["weight"].astype(float), (stored["source"], stored["target"])
        matrix = sp.csr_array(entries, shape=tuple(stored["shape"]))
        covariates = sp.csr_array(stored["covariates"]) if "covariates" in stored else None
    if kind != "bipartite":
        matrix = sp.triu(matrix, 1) + sp.tril(matrix, -1)
        matrix = matrix + matrix.T if fold or kind == "undirected" else matrix
    graph = mk.as_graph(
        matrix if not fold and matrix.max() > 1 else matrix > 0,
        weighted=bool(not fold and matrix.max() > 1),
        directed=kind == "directed" and not fold,
        bipartite=kind == "bipartite",
    )
    shares = truth / np.maximum(truth.sum(axis=1, keepdims=True), 1)
    return Network(path.stem, path.parent.name, graph, shares, covariates)
