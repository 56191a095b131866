"""The real networks in a folder, with the paper's preprocessing."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mmsbkit as mk

_LEAST_EGO = 200
_NODES_PER_COMMUNITY = 100
_LEAST_CIRCLE = 0.15
"""The share of the nodes that a circle needs. The paper does not state this rule, but with it the
Facebook networks match its Table 1 in every digit, and without it none qualifies."""


class Network(NamedTuple):
    name: str
    family: str
    graph: mk.Graph
    truth: np.ndarray


def find_networks(folder: Path) -> Iterator[Network]:
    """Pairs NAME_adjacency.txt and NAME_community.txt, then NAME.edges and NAME.circles.

    The family "Facebook" holds the ego networks that the paper keeps. "all circles" is a harder
    test: it keeps the small circles, and so cannot ask for 100 nodes per community.
    """
    for path in sorted(folder.rglob("*_adjacency.txt")):
        name = path.name.removesuffix("_adjacency.txt")
        graph, truth = read(path, path.with_name(f"{name}_community.txt"))
        yield Network(name, "co-authorship", *preprocess(graph, truth))
    egos = {
        f"ego {path.stem}": read(path, path.with_suffix(".circles"))
        for path in sorted(folder.rglob("*.edges"))
        if path.with_suffix(".circles").exists()
    }
    for family, share, least in (
        ("Facebook", _LEAST_CIRCLE, _NODES_PER_COMMUNITY),
        ("all circles", 0.0, 0),
    ):
        for name, (graph, truth) in egos.items():
            rows, columns = survivors(graph, truth, share)
            if len(columns) > 1 and len(rows) >= max(_LEAST_EGO, least * len(columns)):
                yield Network(name, family, *preprocess(graph, truth, share))


def read(edges: Path, communities: Path, **options: str) -> tuple[mk.Graph, np.ndarray]:
    with warnings.catch_warnings(action="ignore", category=mk.InputWarning):
        graph = mk.read_graph(edges)
        return graph, mk.read_memberships(communities, graph, **options)  # type: ignore[arg-type]


def survivors(graph: mk.Graph, truth: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of `truth` that the paper's recursive cleaning keeps.

    Nodes need an edge and a label. Communities need a pure node, and `share` of the nodes.
    """
    matrix, rows, columns = graph.to_scipy(), np.arange(len(truth)), np.arange(truth.shape[1])
    while len(rows) and len(columns):
        member = truth[np.ix_(rows, columns)] > 0
        nodes = member.any(axis=1) & (matrix[rows][:, rows].sum(axis=1) > 0)
        communities = member[member.sum(axis=1) == 1].any(axis=0) & (member.mean(axis=0) >= share)
        if not nodes.all():
            rows = rows[nodes]
        elif not communities.all():
            columns = columns[communities]
        else:
            break
    return rows, columns


def preprocess(
    graph: mk.Graph, truth: np.ndarray, share: float = 0.0
) -> tuple[mk.Graph, np.ndarray]:
    rows, columns = survivors(graph, truth, share)
    truth = truth[np.ix_(rows, columns)]
    return mk.as_graph(graph.to_scipy()[rows][:, rows]), truth / truth.sum(axis=1, keepdims=True)
