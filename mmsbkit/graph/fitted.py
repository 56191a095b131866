"""The graph that is passed along with its fit."""

from typing import Any

from mmsbkit.graph.convert import as_graph
from mmsbkit.graph.graph import Graph
from mmsbkit.graph.kinds import Kind


def as_fitted(graph: Any, kind: Kind, amounts: bool) -> Graph:
    """A Graph as it is. Any other object keeps the direction, modes and weights of the fit."""
    if isinstance(graph, Graph):
        return graph
    options: dict[str, Any] = {} if kind == "undirected" else {kind: True}
    return as_graph(graph, weighted="amounts" if amounts else None, **options)
