"""What the likelihood-based methods need from their graph, and from the Fit that starts them."""

from typing import Any

import numpy as np

from mmsbkit._checks import check_k, check_ks
from mmsbkit.graph import Graph, as_graph
from mmsbkit.graph.graph import kind_of, require_plain, unsharded
from mmsbkit.graph.kinds import has_separate_roles
from mmsbkit.graph.names import find_rows
from mmsbkit.model import Params
from mmsbkit.model.params import check_shapes
from mmsbkit.result.fit import Fit


def bernoulli_graph(graph: Any) -> Graph:
    """`as_graph`, refusing other kinds of graph."""
    return require_plain(as_graph(graph), "this method", amounts=False)


def model_size(graph: Graph, k: Any, roles: str) -> int | tuple[int, int]:
    """The checked number of communities: a pair exactly if roles are separate."""
    separate = has_separate_roles(kind_of(graph), roles, k)
    ks = check_ks(k, graph.n_nodes, len(graph.target_nodes))
    return ks if separate else ks[0]


def whole_graph(graph: Any) -> Graph:
    """`bernoulli_graph` on one device, for the methods that look up single rows."""
    return bernoulli_graph(unsharded(as_graph(graph)))


def start_from(graph: Graph, fit: Fit) -> tuple[Params, np.ndarray]:
    """A fit's parameters and its mask of uninformed nodes, with rows in the graph's order."""
    if not isinstance(fit, Fit):
        raise TypeError(
            f"the start must be a Fit, such as geonmf returns, not {type(fit).__name__}"
        )
    check_shapes(fit.params)
    if len(fit.nodes) != graph.n_nodes:
        raise ValueError(
            f"the fit has {len(fit.nodes):,} nodes, but the graph has {graph.n_nodes:,}"
        )
    check_k(fit.k, graph.n_nodes)
    if not all(np.isfinite(part).all() for part in fit.params if part is not None):
        raise ValueError("the fit has NaN or infinite entries")
    params, uninformed = fit.params, fit.info.get("uninformed", graph.degrees == 0)
    if np.array_equal(fit.nodes, graph.nodes):
        return params, uninformed
    rows = find_rows(fit.nodes, graph.nodes)
    if (rows < 0).any():
        missing = graph.nodes.tolist()[rows.argmin()]
        raise ValueError(f"the fit is of another graph: it lacks node {missing!r}")
    weights = None if params.degree_weights is None else params.degree_weights[rows]
    return params._replace(theta=params.theta[rows], degree_weights=weights), uninformed[rows]
