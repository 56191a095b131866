"""Refinement as the estimators run it: from a start, under a progress bar, to parameters."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal

import numpy as np

from mmsbkit._checks import Seed, as_generator, check_alpha
from mmsbkit._warnings import warn
from mmsbkit.estimators.steps.node_priors import PREFIXES, NodePriors
from mmsbkit.estimators.steps.problem import Problem
from mmsbkit.estimators.steps.progress import Run
from mmsbkit.estimators.steps.texture import Texture
from mmsbkit.linalg import like, to_host
from mmsbkit.model.params import AnyParams, targets
from mmsbkit.refinement import lean, schedule, sets, shared, start
from mmsbkit.refinement.cavity import Free
from mmsbkit.refinement.schedule import Stage

Structure = Literal["auto", "diagonal", "full"]
STRUCTURES = ("auto", "diagonal", "full")

TOLERANCE: float = 0.01
MAX_ITERATIONS: int = 500
INHERITED = (
    *("eigenvalues", "residuals"),
    *(
        prefix + name
        for prefix in PREFIXES
        for name in ("pure_nodes", "condition_number", "embedding")
    ),
)
_TRIAL_STEPS = 8
"""After this many steps, the triangles that the model predicts have all but stopped changing."""


def first_stage(
    problem: Problem,
    params: AnyParams,
    uninformed: list[np.ndarray],
    weighted: bool,
    structure: str,
    alpha: Any = None,
) -> Stage:
    graph, ks = problem.graph, np.shape(params.B)
    if structure == "diagonal" and ks[0] != ks[1]:
        raise ValueError(f"a B of shape {ks} cannot have structure='diagonal'")
    # The mean weight of an edge is a first guess at how large the bursts are.
    bursts = graph.degrees.sum() / graph.n_edges / (2 - problem.two_way)
    state = start.init(
        problem.adjacency,
        params,
        uninformed,
        weighted=weighted,
        dispersion=None if problem.unit is None else 1 + bursts,
        alphas=[None if alpha is None else check_alpha(alpha, k) for k in ks],
        structure=structure,
    )
    return Stage(state, Free(alpha is None, state.matching is not None))


def model_steps(
    problem: Problem,
    stage: Stage,
    priors: NodePriors,
    seed: Seed,
    structure: str,
    tol: float = TOLERANCE,
) -> Iterator[Stage]:
    """Refinement under the model as it stands."""
    stage, rng = priors.following(stage), as_generator(seed)
    return schedule.steps(problem.adjacency, stage, rng, structure=structure, tol=tol)


def real_steps(
    texture: Texture, stage: Stage, priors: NodePriors, votes: AnyParams, structure: str
) -> Iterator[Stage]:
    """Try the model. If it cannot explain the short cycles, discount cliques and lean."""
    problem = texture.problem
    for stage in islice(schedule.settle(problem.adjacency, stage, TOLERANCE), _TRIAL_STEPS):  # noqa: B020
        yield stage._replace(converged=False)
    if not (closure := texture.closure(_params(problem, stage))):
        yield from model_steps(problem, stage, priors, texture.seed, structure)
        return
    discounted = texture.adjacency(closure)
    # The dispersion of counts already discounts what comes in bursts.
    edges = discounted if problem.unit is None else problem.adjacency
    thetas = (votes.theta, targets(votes)[0])[: len(stage.state.sides)]
    stage = lean.start_leaning(discounted, stage, like(discounted, thetas), closure)
    if any(priors.designs):
        # Neighbours would echo a node's own covariates back to it, and inflate their effects.
        for stage in schedule.settle(edges, stage, 3 * TOLERANCE):  # noqa: B020
            yield stage._replace(converged=False)
        stage = priors.settled(stage)
    yield from schedule.settle(edges, stage, TOLERANCE)


def run(
    problem: Problem,
    stage: Stage,
    stages: Iterator[Stage],
    priors: NodePriors,
    structure: str,
    progress: bool | None,
    max_iterations: int = MAX_ITERATIONS,
    texture: Texture | None = None,
) -> tuple[AnyParams, dict[str, Any]]:
    """Take the `stages` that follow `stage`, and read out the last."""
    with Run("refine", progress) as loop:
        for stage in islice(stages, max_iterations):
            loop.advance(change=stage.info.change, alpha0=stage.info.alpha0)
    if loop.finished and not stage.converged:
        onward = "" if stage.closure else "pass the result to refine to go on, or "
        warn(f"refine did not converge in {max_iterations} steps; {onward}try a smaller k")

    info = {
        "converged": stage.converged,
        "finished": loop.finished,
        "iterations": loop.steps,
        "trace": loop.trace(),
        "degree_corrected": stage.state.weights is not None,
        "closure": stage.closure,
    }
    if stage.closure and texture is not None:
        stage, details = _after_leaning(texture, stage, structure)
        info |= details
    info["structure"] = "diagonal" if _is_diagonal(stage) and structure != "full" else "full"
    for prefix, side in zip(PREFIXES, to_host(stage.state.sides)):
        info |= {f"{prefix}alpha": side.alpha, f"{prefix}uninformed": ~side.free}
    return _params(problem, stage), info | priors.report(stage)


def _after_leaning(texture: Texture, stage: Stage, structure: str) -> tuple[Stage, dict[str, Any]]:
    """Back from the discounted graph: rates that suit the real one, and the sets."""
    problem = texture.problem
    info: dict[str, Any] = {}
    if not texture.separate:
        info["members"] = to_host(sets.supported(texture.adjacency(0), stage.state.sides[0]))
    burst = problem.graph.degrees.sum() / texture.discounted(stage.closure).sum()
    state = shared.refit(problem.adjacency, stage.state, float(burst), structure == "full")
    sides = [
        side._replace(alpha=side.alpha / lean.kept_share(stage.closure)) for side in state.sides
    ]
    info["lean"] = {
        "burst": float(burst),
        "strength": float(np.asarray(sides[0].extra).sum(axis=1).max()),
    }
    return stage._replace(state=state).with_sides(sides), info


def _is_diagonal(stage: Stage) -> bool:
    return stage.state.matching is not None and bool(np.diag(stage.state.matching).all())


def _params(problem: Problem, stage: Stage) -> AnyParams:
    return start.to_params(stage.state, problem.two_way, problem.unit or 1.0)
