"""The five steps, in order, for one K."""

from typing import Any, NamedTuple

import numpy as np

from mmsbkit.model.params import AnyParams, targets
from mmsbkit.procedure import choose, order, refine, report, smooth, start
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.node_priors import PREFIXES, NodePriors, check_labels
from mmsbkit.result.doubts import check_probabilities, corner_doubts, eigenvalue_doubts


class Options(NamedTuple):
    """Those of `fit`."""

    start: str
    smoothing: bool | str
    structure: str
    degree_correction: bool | str
    progress: bool | None
    keep_empty: bool = True
    """Whether to keep a community that leads no node."""


class Found(NamedTuple):
    start: str
    params: AnyParams
    info: dict[str, Any]
    doubts: list[str]
    """What the spectrum says against K."""


def run(network: Network, priors: NodePriors, options: Options) -> Found:
    priors.check(network.ks)
    given, starts = start.candidates(network, priors, options.start)
    check_probabilities(network.graph, given.signed.info)

    best, score, choice, _ = ranking = choose.best_start(network, starts, options.start)
    weights = choose.degree_correction(options.degree_correction, score)
    structure = choose.structure(options.structure, best, score)
    doubts = eigenvalue_doubts(given.graph, given.signed.info, True)
    doubts += corner_doubts(best.info) if "pure_nodes" in best.info else []

    best, known = order.labelled(best, priors.known)
    priors, steps = NodePriors(priors.designs, known), refine.Steps("refine", options.progress)
    params = best.params
    if structure.chosen == "pure":
        params = start.purified(given, params, weights.chosen)
    elif best.method != "geonmf" and choose.attracts(best):  # Its B is blurred by mixed nodes.
        params = params._replace(B=np.diag(np.diag(params.B)))
    stage = refine.first_stage(
        network.problem, params, best.uninformed, weights.chosen, structure.chosen
    )
    posterior, closure = refine.tempered(
        network, priors.begin(stage), priors, structure.chosen, steps
    )

    smoothing, stage = smooth.decide(options.smoothing, network, best, closure), posterior
    if smoothing.chosen:
        stage = smooth.smoothed(network, posterior, best, closure, steps)

    orders = order.by_size(stage, known)
    if not (options.keep_empty or known[1]):  # The targets' labels may have gaps between them.
        orders = order.without_empty(stage, orders, priors.least_k)
    posterior, stage = (order.reordered(each, orders) for each in (posterior, stage))
    priors.reorder(orders)
    params = report.untempered(network, stage, closure, options.structure)
    model = report.of_model(network.graph, posterior, priors, options.structure)
    if structure.chosen == "auto" and choose.attracts(best) and model["structure"] == "full":
        structure = structure._replace(evidence="nodes keep away from the faces of the simplex")
    plan = {"start": choice, "degree_correction": weights, "structure": structure}
    info: dict[str, Any] = (
        report.inherited(given.signed.info | best.info)
        | steps.report(stage.converged)
        | model
        | (report.of_smoothing(network, stage, closure) if smoothing.chosen else {})
        | {"closure": closure}
        | {"plan": {name: each[1:] for name, each in (plan | {"smoothing": smoothing}).items()}}
    )
    unsmoothed = params
    if smoothing.chosen:
        unsmoothed = report.untempered(network, posterior, closure, options.structure)
        info["posterior"] = unsmoothed._asdict()
    info |= report.calibration(network.graph, unsmoothed, closure, network.seed)
    for prefix, theta, columns in zip(PREFIXES, (params.theta, targets(params)[0]), orders):
        corners = "pure_nodes" in best.info and not any(known)
        name = f"{prefix}pure_nodes"
        info[name] = info[name][columns] if corners else theta.argmax(axis=0)
    if params.B.shape == best.params.B.shape and not any(known):  # Labels name the division.
        choose.check_rivals(network, ranking, params)
    check_labels(info)
    return Found(best.method, params, info, doubts)
