"""What a fit predicts for pairs of nodes: alone, or with the help of a graph's short paths."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.fitted import as_fitted
from mmsbkit.graph.graph import kind_of, unsharded
from mmsbkit.graph.names import find_rows
from mmsbkit.links.paths import Paths
from mmsbkit.links.predictor import Predictor
from mmsbkit.model.calibration import calibrated
from mmsbkit.model.params import general, targets
from mmsbkit.model.probabilities import probabilities
from mmsbkit.result.estimate import Estimate, posterior_params

_FEWEST_EDGES = 20
_SHORTLIST = 20_000
"""At least this many pairs are scored in a search for missing links."""


def expected_weights(fit: Estimate, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    params = posterior_params(fit)
    (phi, target_weights), rates = targets(params), params.rho * params.B.astype(float)
    means = np.einsum("ek,ek->e", params.theta[i] @ rates, phi[j])
    for scales, rows in ((params.degree_weights, i), (target_weights, j)):
        means *= 1 if scales is None else scales[rows]
    return means


def from_model(fit: Estimate, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    means, events = expected_weights(fit, i, j), fit.info.get("events_per_weight")
    chances = probabilities(means, posterior_params(fit), events)
    return calibrated(chances, fit.info["calibration"]) if "calibration" in fit.info else chances


def with_paths(fit: Estimate, graph: Any, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    matrix = _matrix(fit, graph)
    return Predictor(matrix, fit.kind, fit.params, fit.seed)(i, j) if len(i) else np.zeros(0)


def likeliest_missing(fit: Estimate, graph: Any, count: int) -> tuple[np.ndarray, ...]:
    """The rows, columns and probabilities of the likeliest pairs without an edge."""
    matrix = _matrix(fit, graph)
    i, j = Paths(matrix, fit.kind).nearest(max(_SHORTLIST, 20 * count))
    chances = Predictor(matrix, fit.kind, fit.params, fit.seed)(i, j) if len(i) else np.zeros(0)
    order = np.argsort(-chances, kind="stable")[:count]
    return i[order], j[order], chances[order]


def _matrix(fit: Estimate, graph: Any) -> sp.csr_array:
    """Which pairs the graph links, in the fit's order."""
    graph = unsharded(as_fitted(graph, fit.kind, general(fit.params).dispersion is not None))
    if kind_of(graph) != fit.kind:
        raise ValueError(f"the fit's graph was {fit.kind}, but this one is {kind_of(graph)}")
    if graph.n_edges < _FEWEST_EDGES:
        raise ValueError(
            f"{graph.n_edges} edges are too few to learn from: call predict without a graph"
        )
    ends = []
    for own, nodes, at in zip(
        (fit.nodes, fit.target_nodes), (graph.nodes, graph.target_nodes), graph.to_scipy().nonzero()
    ):
        if ((rows := find_rows(own, nodes)) < 0).any():
            raise ValueError(f"the fit lacks the graph's node {nodes.tolist()[rows.argmin()]!r}")
        ends.append(rows[at])
    kept = (ends[0] != ends[1]) | graph.bipartite
    entries = np.ones(kept.sum(), np.float32), (ends[0][kept], ends[1][kept])
    return sp.csr_array(entries, (len(fit.nodes), len(fit.target_nodes)))
