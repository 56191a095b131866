"""Refinement of any Fit to approximate posterior means, with B and alpha estimated."""

from itertools import islice
from typing import Any, Literal

import numpy as np

from mmsbkit._checks import Seed, as_generator, check_alpha, check_choice, check_count, check_number
from mmsbkit._warnings import warn
from mmsbkit.estimators.inputs import start_from
from mmsbkit.estimators.problem import Problem, make_problem, wants_degree_correction
from mmsbkit.estimators.progress import Run
from mmsbkit.graph.graph import Backend
from mmsbkit.linalg import to_host
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model.params import AnyParams
from mmsbkit.refinement import schedule, start
from mmsbkit.refinement.cavity import Free
from mmsbkit.result.fit import Fit, make_fit

Structure = Literal["auto", "diagonal", "full"]
STRUCTURES = ("auto", "diagonal", "full")

TOLERANCE, MAX_ITERATIONS = 0.01, 500
INHERITED = ("eigenvalues", "residuals", "pure_nodes", "condition_number", "embedding")


@explain_lost_peers
def refine(
    graph: Any,
    fit: Fit,
    *,
    structure: Structure = "auto",
    degree_correction: bool | Literal["auto"] = "auto",
    alpha: Any = None,
    tol: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    seed: Seed = 0,
    progress: bool | None = None,
    backend: Backend = "auto",
) -> Fit:
    """Improve a fit by the likelihood, until each row is close to its posterior mean.

    A step costs O(edges K + n K^r) on sparse graphs. Ctrl-C returns the current estimate, with
    `info["finished"]` false.

    Args:
        graph: Whatever `as_graph` takes.
        fit: The start, from any estimator.
        structure: Whether B is "diagonal" or "full". "auto" keeps it diagonal unless the nodes
            clearly stay away from the simplex's faces.
        degree_correction: Whether to fit degree weights. "auto" does if degrees vary more than
            memberships can explain.
        alpha: Dirichlet parameters to hold fixed. By default they are estimated: `info["alpha"]`.
        tol: Stop when a step moves theta by less than this share of its posterior uncertainty.
        max_iterations: Give up, with a warning, after this many steps.
        seed: Picks the nodes on which B's placement is judged.
        progress: Whether to show a bar. By default one appears on long runs.
        backend: "numpy", which compiles nothing, or "jax". "auto" goes by the size of the graph.

    >>> import mmsbkit as mk
    >>> graph, truth = mk.simulate(600, 3, rho=0.5)
    >>> start = mk.geonmf(graph, 3)
    >>> errors = [mk.metrics.relative_error(f, truth) for f in (start, refine(graph, start))]
    >>> errors[1] < errors[0]
    True
    """
    problem = make_problem(graph, backend)
    check_choice("structure", structure, STRUCTURES)
    check_count("max_iterations", max_iterations)
    if not check_number("tol", tol) > 0:
        raise ValueError(f"tol must be positive, not {tol}")
    params, uninformed = start_from(problem.graph, fit)
    weighted = wants_degree_correction(degree_correction, problem, params)
    inherited = {
        name: fit.info[name] for name in INHERITED if params is fit.params and name in fit.info
    }
    params, info = run_refinement(
        problem, params, uninformed, weighted, structure, seed, progress, alpha, tol, max_iterations
    )
    return make_fit(params, problem.graph, inherited | info, f"{fit.method}+refine", seed)


def run_refinement(
    problem: Problem,
    params: AnyParams,
    uninformed: list[np.ndarray],
    weighted: bool,
    structure: str,
    seed: Seed,
    progress: bool | None,
    alpha: Any = None,
    tol: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> tuple[AnyParams, dict[str, Any]]:
    """Refine `params` under a progress bar."""
    adjacency, graph, ks = problem.adjacency, problem.graph, np.shape(params.B)
    if structure == "diagonal" and ks[0] != ks[1]:
        raise ValueError(f"a B of shape {ks} cannot have structure='diagonal'")
    two_way = graph.directed or graph.bipartite
    # The mean weight of an edge is a first guess at how large the bursts are.
    dispersion = (
        None if problem.unit is None else 1 + graph.degrees.sum() / graph.n_edges / (2 - two_way)
    )
    state = start.init(
        adjacency,
        params,
        uninformed,
        weighted=weighted,
        dispersion=dispersion,
        alphas=[None if alpha is None else check_alpha(alpha, k) for k in ks],
        structure=structure,
    )
    stage = schedule.Stage(state, Free(alpha is None, state.matching is not None))
    stages = schedule.steps(adjacency, stage, as_generator(seed), structure=structure, tol=tol)
    with Run("refine", progress) as run:
        for stage in islice(stages, max_iterations):
            run.advance(change=stage.info.change, alpha0=stage.info.alpha0)
    if run.finished and not stage.converged:
        warn(
            f"refine did not converge in {max_iterations} steps; "
            "pass the result to refine to go on, or try a smaller k"
        )

    state = to_host(stage.state)
    diagonal = state.matching is not None and np.diag(state.matching).all() and structure != "full"
    info = {
        "converged": stage.converged,
        "finished": run.finished,
        "iterations": run.steps,
        "trace": run.trace(),
        "structure": "diagonal" if diagonal else "full",
        "degree_corrected": weighted,
    }
    for prefix, side in zip(("", "target_"), state.sides):
        info |= {f"{prefix}alpha": side.alpha, f"{prefix}uninformed": ~side.free}
    return start.to_params(state, two_way, problem.unit or 1.0), info
