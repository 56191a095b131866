"""A fit's sources and its targets, as the summary and the figures show them."""

from typing import Any, NamedTuple

import numpy as np

from mmsbkit.graph.kinds import Kind
from mmsbkit.model.params import AnyParams, Params, general, targets
from mmsbkit.result.estimate import Estimate, uninformed_rows

_ROLES = {False: ("senders", "receivers"), True: ("rows", "columns")}


class Side(NamedTuple):
    role: str
    """What to call its nodes."""
    nodes: np.ndarray
    theta: np.ndarray
    uninformed: np.ndarray
    weights: Any
    communities: list[str]
    """Their names, or their numbers if they have none."""

    def take(self, rows: np.ndarray) -> "Side":
        weights = None if self.weights is None else self.weights[rows]
        return Side(
            self.role,
            self.nodes[rows],
            self.theta[rows],
            self.uninformed[rows],
            weights,
            self.communities,
        )


def sides(fit: Estimate) -> list[Side]:
    """One side, or two if sources and targets have memberships of their own."""
    params = general(fit.params)
    roles = ("nodes",) if params.target_theta is None else _ROLES[fit.kind == "bipartite"]
    unknown = fit.info.get("target_uninformed", np.zeros(len(fit.target_nodes)))
    parts = [
        (fit.nodes, fit.theta, uninformed_rows(fit), params.degree_weights),
        (fit.target_nodes, fit.target_theta, np.asarray(unknown, bool), targets(params)[1]),
    ]
    return [
        Side(
            role,
            nodes,
            np.asarray(theta),
            unknown,
            None if w is None else np.asarray(w),
            [str(c) for c in range(theta.shape[1])],
        )
        for role, (nodes, theta, unknown, w) in zip(roles, parts)
    ]


def implied_kind(params: AnyParams) -> Kind:
    """The simplest kind of graph that parameters can describe."""
    full = general(params)
    if full.target_theta is not None:
        return "directed" if len(full.target_theta) == len(full.theta) else "bipartite"
    symmetric = isinstance(params, Params) or np.allclose(full.B, np.transpose(full.B))
    return "undirected" if symmetric and full.target_weights is None else "directed"
