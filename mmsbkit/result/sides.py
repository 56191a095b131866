"""A fit's sources and its targets, as the summary and the figures show them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mmsbkit.graph.kinds import Kind
from mmsbkit.model.params import AnyParams, Params, general, transposed
from mmsbkit.result.estimate import Estimate, uninformed_rows


class Side(NamedTuple):
    role: str
    """What to call its nodes."""
    nodes: np.ndarray
    theta: np.ndarray
    uninformed: np.ndarray
    weights: Any
    communities: list[str]
    """Their names, or just their numbers if no labels were known."""
    covariates: list[Any]
    """The names of those in the prior."""
    known: int
    """How many nodes were given a label."""
    mixed_share: float | None

    @property
    def short_names(self) -> list[str]:
        """Their labels, or else their numbers, for text that says "community" already."""
        return [name.removeprefix("community_") for name in self.communities]

    def take(self, rows: np.ndarray) -> "Side":
        parts = {name: getattr(self, name) for name in ("nodes", "theta", "uninformed", "weights")}
        return self._replace(
            **{name: part[rows] for name, part in parts.items() if part is not None}
        )


def sides(fit: Estimate) -> list[Side]:
    """One side, or two if sources and targets have memberships of their own."""
    if general(fit.params).target_theta is None:
        return [_side("nodes", fit)]
    info = {
        name.removeprefix("target_"): value
        for name, value in fit.info.items()
        if name.startswith("target_")
    }
    turned = replace(fit, params=transposed(fit.params), nodes=fit.target_nodes, info=info)
    roles = ("rows", "columns") if fit.kind == "bipartite" else ("senders", "receivers")
    return [_side(roles[0], fit), _side(roles[1], turned)]


def _side(role: str, fit: Estimate) -> Side:
    info, weights = fit.info, fit.params.degree_weights
    return Side(
        role,
        fit.nodes,
        np.asarray(fit.theta),
        uninformed_rows(fit),
        None if weights is None else np.asarray(weights),
        fit.community_names if "labels" in info else [str(c) for c in range(fit.k)],
        list(info["covariates"]["names"]) if info.get("covariates") else [],
        int(np.sum(np.asarray(info.get("known", -1)) >= 0)),
        info.get("mixed_share"),
    )


def implied_kind(params: AnyParams) -> Kind:
    """The simplest kind of graph that parameters can describe."""
    full = general(params)
    if full.target_theta is not None:
        return "directed" if len(full.target_theta) == len(full.theta) else "bipartite"
    symmetric = isinstance(params, Params) or np.allclose(full.B, np.transpose(full.B))
    return "undirected" if symmetric and full.target_weights is None else "directed"
