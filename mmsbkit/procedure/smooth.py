"""Step 4: neighbourhood smoothing, which changes the point estimate of memberships and the sets."""

from typing import Any

import numpy as np

from mmsbkit.linalg import like
from mmsbkit.model.params import targets
from mmsbkit.procedure.choose import attracts
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.refine import TOLERANCE, Steps
from mmsbkit.procedure.start import Start
from mmsbkit.refinement import schedule, smoothing
from mmsbkit.refinement.stage import Stage
from mmsbkit.result.plan import Choice

_FORCED = 0.1
"""What stands for the unexplained share of the cycles, if there is none but a user insists."""


def decide(wanted: bool | str, network: Network, start: Start, closure: float) -> Choice:
    """Resolve the option `smoothing`."""
    called_for, evidence = False, f"the model leaves {closure:.0%} of the short cycles unexplained"
    if not closure:
        evidence = "the model explains the short cycles"
    elif not attracts(start):
        evidence += ", but neighbours are not alike"
    elif network.has_gap:
        evidence += ", but a gap in the spectrum sets the communities apart"
    else:
        called_for = True
    return Choice(called_for if wanted == "auto" else bool(wanted), wanted != "auto", evidence)


def smoothed(
    whole: Network,
    layers: list[Network],
    stage: Stage,
    start: Start,
    closures: list[float],
    steps: Steps,
) -> Stage:
    """Go on refining, under a prior that follows each node's neighbours and the start.

    Neighbours are those in the `layers` that link like to like. One graph is its own layer.
    """
    alike = [_assortative(each.state.rates) for each in stage.each()]
    parts = [
        own.tempered(power)
        for own, power, on in zip(layers, closures, alike)
        if on or not any(alike)
    ]
    links = whole.adjacency(sum(parts[1:], parts[0]))
    thetas = (start.params.theta, targets(start.params)[0])[: len(stage.state.sides)]
    closure = np.average(closures, weights=[each.graph.n_edges for each in layers])
    stage = smoothing.begin(links, stage, like(links, thetas), float(closure) or _FORCED)
    edges = [own.seen(power) for own, power in zip(layers, closures)]
    return steps.take(stage, schedule.settle(edges, stage, TOLERANCE))


def _assortative(rates: Any) -> bool:
    return bool(np.diag(rates := np.asarray(rates)).mean() > rates.mean())
