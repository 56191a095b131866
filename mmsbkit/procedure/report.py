"""Step 5: what a fit keeps of the steps. Claims of probability rest on step 3, never on step 4."""

from typing import Any

import numpy as np
from scipy.special import betainc

from mmsbkit._checks import Seed, as_generator
from mmsbkit.graph import Graph
from mmsbkit.graph.graph import holds_amounts, is_on_this_host, matrix_of
from mmsbkit.linalg import to_host
from mmsbkit.model.calibration import fit_curve
from mmsbkit.model.params import AnyParams
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.node_priors import PREFIXES, NodePriors
from mmsbkit.procedure.refine import params_of
from mmsbkit.refinement import sets, shared
from mmsbkit.refinement.schedule import Stage
from mmsbkit.refinement.state import Side
from mmsbkit.result.estimate import NEARLY_PURE

_ENTRIES = 50_000
"""The memberships that a share is estimated from."""


def inherited(info: dict[str, Any]) -> dict[str, Any]:
    """The diagnostics of a start that still mean something after refinement."""
    each = ("pure_nodes", "condition_number", "embedding")
    names = ["eigenvalues", "residuals", *(prefix + name for prefix in PREFIXES for name in each)]
    return {name: info[name] for name in names if name in info}


def of_model(graph: Graph, stage: Stage, priors: NodePriors, structure: str) -> dict[str, Any]:
    """The entries of `fit.info` that describe the posterior."""
    matching = stage.state.matching
    diagonal = matching is not None and np.diag(matching).all() and structure != "full"
    info = {
        "degree_corrected": stage.state.weights is not None,
        "structure": "diagonal" if diagonal else "full",
        "closure": 0.0,
    }
    for prefix, side in zip(PREFIXES, to_host(stage.state.sides)):
        info |= {f"{prefix}alpha": side.alpha, f"{prefix}uninformed": ~side.free}
        info[f"{prefix}mixed_share"] = _mixed_share(side)
    return info | priors.report(stage, graph)


def _mixed_share(side: Side) -> float:
    """The mean posterior probability that no membership reaches 0.9. Each is taken to be Beta."""
    rows = np.flatnonzero(side.free)[:: side.free.sum() * len(side.alpha) // _ENTRIES + 1]
    theta, size = side.theta[rows].astype(float).clip(1e-9, 1 - 1e-9), side.concentration[rows]
    pure = betainc((1 - theta) * size, theta * size, 1 - NEARLY_PURE).sum(axis=1)
    return float(1 - np.minimum(pure, 1).mean()) if len(side.alpha) > 1 else 0.0


def of_smoothing(network: Network, stage: Stage, closure: float) -> dict[str, Any]:
    """The sets, and what new nodes need. The keys are those of saved fits."""
    side = stage.state.sides[0]
    strength = float(np.asarray(side.extra).sum(axis=1).max())
    info: dict[str, Any] = {"lean": {"burst": network.design_effect(closure), "strength": strength}}
    if not network.separate:
        info["members"] = to_host(sets.supported(network.adjacency(), side))
    return info


def calibration(graph: Graph, params: AnyParams, closure: float, seed: Seed) -> dict[str, Any]:
    """The curve for `predict`, unless the entries are probabilities or spread over hosts."""
    if not is_on_this_host(graph) or (graph.weighted and not holds_amounts(graph)):
        return {}
    curve = fit_curve(
        matrix_of(graph), params, not graph.bipartite, closure > 0, as_generator(seed)
    )
    return {} if curve is None else {"calibration": curve}


def untempered(network: Network, stage: Stage, closure: float, structure: str) -> AnyParams:
    """The stage's memberships, with rates and degree weights that suit the graph as it is."""
    problem, state = network.problem, stage.state
    if closure or state.sides[0].extra is not None or len(state.rates) < network.ks[0]:
        effect = network.design_effect(closure)
        state = shared.refit(problem.adjacency, state, effect, structure == "full")
    return params_of(problem, stage._replace(state=state))
