"""The result of every estimator."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mmsbkit._checks import Seed, check_flag, check_number, seed_record
from mmsbkit._warnings import warn
from mmsbkit.graph.graph import Graph, kind_of
from mmsbkit.graph.incidence import incidence, pair_ends
from mmsbkit.graph.names import require_rows
from mmsbkit.io.saved import read_fit, write_fit
from mmsbkit.io.source import naming, read_source
from mmsbkit.linalg import to_host
from mmsbkit.model.params import AnyParams, targets, transposed
from mmsbkit.model.probabilities import probabilities
from mmsbkit.refinement import sets
from mmsbkit.refinement.new_nodes import place_new_nodes
from mmsbkit.result import summary
from mmsbkit.result.doubts import community_doubts, warn_of_k
from mmsbkit.result.estimate import Estimate, uninformed_rows

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Estimate):
    """Estimated parameters, with node names and diagnostics.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(300, 2, rho=0.5)
    >>> fit = mk.geonmf(graph, 2)
    >>> fit.theta.shape, fit.info["converged"]
    ((300, 2), True)
    >>> fit.predict([(0, 1), (0, 2)]).shape, fit.transform({"new": range(60)}).shape
    ((2,), (1, 2))
    """

    def to_frame(self) -> "pd.DataFrame":
        """Memberships as a table, with a row for each node and a column for each community."""
        return _frame(self.nodes, self.theta)

    def to_sets(self, *, threshold: float | None = None) -> list[set[Any]]:
        """Overlapping communities: for each, the nodes whose membership reaches `threshold`.

        The default is 1 / K. Nodes that the data says nothing about are in no set.
        """
        threshold = 1 / self.k if threshold is None else threshold
        if not 0 < check_number("threshold", threshold) <= 1:
            raise ValueError(f"threshold must lie in (0, 1], not {threshold}")
        members = (self.theta >= threshold) & ~uninformed_rows(self)[:, None]
        return [set(self.nodes[column].tolist()) for column in members.T]

    def communities(self) -> list[set[Any]]:
        """The overlapping sets that the edges support. A node can be in none, or in many.

        There is no threshold to pick. For the targets of a fit, transpose it first.
        """
        if (members := self.info.get("members")) is None:
            members = sets.implied(self.params) & ~uninformed_rows(self)[:, None]
        return [set(self.nodes[column].tolist()) for column in members.T]

    def transpose(self) -> "Fit":
        """The fit of the transposed graph. Its tables, sets and plots are those of the targets."""
        if self.kind == "undirected":
            return self
        info = dict(self.info)
        for name in self.info:
            if f"target_{name}" in self.info:
                info[name], info[f"target_{name}"] = self.info[f"target_{name}"], self.info[name]
        columns = None if self.columns is None else self.nodes
        params = transposed(self.params)
        return replace(self, params=params, nodes=self.target_nodes, columns=columns, info=info)

    def predict(self, pairs: Any, *, weights: bool = False) -> np.ndarray:
        """The probability of an edge for each pair of node names: a list, an array or a table.

        A pair runs from a source to a target. With `weights`, this is its expected weight instead.
        """
        i, j = map(require_rows, (self.nodes, self.target_nodes), pair_ends(pairs))
        y = self.theta[i] @ (self.rho * self.B.astype(float))
        means = np.einsum("ek,ek->e", y, self.target_theta[j])
        for scales, rows in ((self.params.degree_weights, i), (targets(self.params)[1], j)):
            means *= 1 if scales is None else scales[rows]
        values = means if check_flag("weights", weights) else probabilities(means, self.params)
        return np.where((i == j) & (self.kind != "bipartite"), 0, values)

    def transform(self, new_edges: Any) -> "pd.DataFrame":
        """Memberships of new nodes, from all their edges to the nodes of this fit.

        `new_edges` holds pairs of names as in `predict`, in which an unknown name is a new node. It
        may also map each new name to its neighbours, or be a matrix or table with a row for each
        new node and a column for each known one. An edge of weight zero is no edge.
        """
        names, edges = incidence(self.nodes, new_edges)
        if lonely := int((np.diff(edges.indptr) == 0).sum()):
            warn(f"{lonely} of the new nodes have no edge to a known node, and get the prior mean")
        alpha = np.asarray(self.info.get("alpha", np.full(self.k, 1 / self.k)), dtype=float)
        theta, settled = place_new_nodes(self.params, alpha, edges)
        if not settled:
            warn("the memberships of some new nodes did not settle")
        return _frame(names, theta)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a file that `mmsbkit.load` reads."""
        write_fit(path, **vars(self))

    def __repr__(self) -> str:
        return summary.text(self)

    def _repr_html_(self) -> str:
        return summary.html(self)


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is ever run.

    >>> import tempfile, mmsbkit as mk
    >>> fit = mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2, seed=7)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.npz")
    ...     load(f"{folder}/fit.npz").seed
    7
    """
    with naming(path):
        return Fit(**read_fit(read_source(path)))


def _frame(nodes: np.ndarray, theta: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    index = pd.Index(nodes, name="node", tupleize_cols=False)
    columns = [f"community_{community}" for community in range(theta.shape[1])]
    return pd.DataFrame(theta, index=index, columns=columns, copy=True)


def make_fit(
    params: AnyParams,
    graph: Graph,
    info: dict[str, Any],
    method: str,
    seed: Seed,
    doubts: Sequence[str] = (),
) -> Fit:
    """The end of every estimator. Warns once if `doubts` or the communities speak against k."""
    params, info = to_host((params, info))
    fit = Fit(
        params=params,
        nodes=graph.nodes,
        info=info,
        method=method,
        seed=seed_record(seed),
        kind=kind_of(graph),
        columns=graph.target_nodes if graph.bipartite else None,
    )
    warn_of_k(fit.k, [*doubts, *community_doubts(fit)])
    return fit
