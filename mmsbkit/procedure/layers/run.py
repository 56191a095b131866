"""The five steps, in order, for layers or times and one K."""

import numpy as np

from mmsbkit.procedure import choose, order, refine, smooth
from mmsbkit.procedure.layers import report, start
from mmsbkit.procedure.layers.start import Stack
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.node_priors import NodePriors, check_labels
from mmsbkit.procedure.run import Found, Options
from mmsbkit.refinement.history import History
from mmsbkit.result.plan import Choice


def run(stack: Stack, k: int | tuple[int, int], priors: NodePriors, options: Options) -> Found:
    summed, time = Network(stack.summed, k, stack.seed), stack.views.time and len(stack.views) > 1
    networks = [Network(problem, k, stack.seed) for problem in stack.problems]
    priors.check(summed.ks)
    if summed.separate and not all(problem.two_way for problem in stack.problems):
        raise ValueError("separate roles need every layer to be directed")
    if time and options.smoothing is True:
        raise ValueError("smoothing does not apply over time, where a node's other times smooth it")
    chosen, scores = start.best_start(stack, summed, priors, options.start)
    weights = [choose.degree_correction(options.degree_correction, own).chosen for own in scores]
    if options.degree_correction == "auto" and start.degrees_persist(stack, chosen.params.theta):
        weights = [True] * len(weights)

    priors, steps = chosen.priors, refine.Steps("refine", options.progress)
    stage = priors.begin(start.first_stage_of(stack, chosen, weights, options.structure, time))
    history = History() if time and min(summed.ks) > 1 else None
    posterior, closures = refine.tempered(
        networks, stage, priors, options.structure, steps, history
    )

    closure = float(np.average(closures, weights=[each.graph.n_edges for each in networks]))
    smoothing, stage = (
        Choice(False, options.smoothing is False, "other times smooth a node"),
        posterior,
    )
    if not time:
        smoothing = smooth.decide(options.smoothing, summed, chosen.start, closure)
    if smoothing.chosen:
        stage = smooth.smoothed(summed, networks, posterior, chosen.start, closures, steps)

    orders = order.by_size(stage, priors.known)
    if not (options.keep_empty or priors.known[1] or time):
        orders = order.without_empty(stage, orders, priors.least_k)
    posterior, stage = (order.reordered(each, orders) for each in (posterior, stage))
    priors.reorder(orders)
    smoothed = stage if smoothing.chosen else None
    params, info = report.of_fit(
        stack, [summed, *networks], posterior, smoothed, priors, closures, options.structure
    )
    info |= steps.report(stage.converged) | report.of_history(history)
    info |= order.pure_nodes(chosen.start, params, None)
    corrected = f"the degrees call for them in {sum(weights)} of {len(weights)} layers"
    plan = {
        "start": chosen.ranking.choice,
        "degree_correction": Choice(None, options.degree_correction != "auto", corrected),
        "structure": Choice(None, options.structure != "auto", "each layer has its own B"),
        "smoothing": smoothing,
    }
    info["plan"] = {name: each[1:] for name, each in plan.items()}
    check_labels(info)
    return Found(chosen.start.method, params, info, [], summed.graph)
