"""Step 5: what a fit keeps of the steps. Claims of probability rest on step 3, never on step 4."""

from typing import Any

import numpy as np

from mmsbkit.linalg import to_host
from mmsbkit.model.params import AnyParams, targets
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.node_priors import PREFIXES, NodePriors
from mmsbkit.procedure.refine import params_of
from mmsbkit.refinement import sets, shared
from mmsbkit.refinement.schedule import Stage


def inherited(info: dict[str, Any]) -> dict[str, Any]:
    """The diagnostics of a start that still mean something after refinement."""
    each = ("pure_nodes", "condition_number", "embedding")
    names = ["eigenvalues", "residuals", *(prefix + name for prefix in PREFIXES for name in each)]
    return {name: info[name] for name in names if name in info}


def of_model(stage: Stage, priors: NodePriors, structure: str) -> dict[str, Any]:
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
    return info | priors.report(stage)


def of_smoothing(network: Network, stage: Stage, closure: float) -> dict[str, Any]:
    """The sets, and what new nodes need. The keys are those of saved fits."""
    side = stage.state.sides[0]
    strength = float(np.asarray(side.extra).sum(axis=1).max())
    info: dict[str, Any] = {"lean": {"burst": network.design_effect(closure), "strength": strength}}
    if not network.separate:
        info["members"] = to_host(sets.supported(network.adjacency(), side))
    return info


def untempered(network: Network, stage: Stage, closure: float, structure: str) -> AnyParams:
    """The stage's memberships, with rates and degree weights that suit the graph as it is."""
    problem, state = network.problem, stage.state
    if closure or state.sides[0].extra is not None:
        effect = network.design_effect(closure)
        state = shared.refit(problem.adjacency, state, effect, structure == "full")
    return params_of(problem, stage._replace(state=state))


def filled(params: AnyParams) -> int:
    """How many communities lead some node, on the side that has fewer."""
    return min(len(np.unique(theta.argmax(axis=1))) for theta in (params.theta, targets(params)[0]))
