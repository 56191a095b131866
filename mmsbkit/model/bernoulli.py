"""Which graphs the Bernoulli likelihood can explain."""

from typing import Any

from mmsbkit.graph import Graph, as_graph
from mmsbkit.graph.graph import largest_weight


def bernoulli_graph(graph: Any) -> Graph:
    """`as_graph`, refusing weights that are not probabilities."""
    graph = as_graph(graph)
    require_probabilities(largest_weight(graph))
    return graph


def require_probabilities(largest: float) -> None:
    if largest > 1 + 1e-6:
        raise ValueError(
            "the Bernoulli likelihood needs weights of at most 1; "
            "drop them with as_graph(graph, weighted=False)"
        )
