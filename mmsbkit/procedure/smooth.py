"""Step 4: neighbourhood smoothing, which changes the point estimate of memberships and the sets."""

from mmsbkit.graph.graph import adjacency_on
from mmsbkit.linalg import like
from mmsbkit.model.params import targets
from mmsbkit.procedure.choose import attracts
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.refine import TOLERANCE, Steps
from mmsbkit.procedure.start import Start
from mmsbkit.refinement import schedule, smoothing
from mmsbkit.refinement.schedule import Stage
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


def smoothed(network: Network, stage: Stage, start: Start, closure: float, steps: Steps) -> Stage:
    """Go on refining, under a prior that follows each node's neighbours and the start."""
    links = network.adjacency(network.tempered(closure))
    thetas = (start.params.theta, targets(start.params)[0])[: len(stage.state.sides)]
    stage = smoothing.begin(links, stage, like(links, thetas), closure or _FORCED)
    edges = adjacency_on(network.likelihood(closure), network.problem.backend)
    return steps.take(stage, schedule.settle(edges, stage, TOLERANCE))
