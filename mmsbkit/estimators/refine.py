"""Refinement of any Fit to approximate posterior means, with B and alpha estimated."""

from itertools import islice
from typing import Any, Literal

import numpy as np

from mmsbkit._checks import Seed, as_generator, check_alpha, check_choice, check_count, check_number
from mmsbkit._warnings import warn
from mmsbkit.estimators.inputs import bernoulli_graph, start_from
from mmsbkit.estimators.progress import Run
from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, adjacency_on
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model.params import Params, from_rates
from mmsbkit.refinement import schedule
from mmsbkit.refinement.degrees import are_overdispersed, level_unsupported
from mmsbkit.result.fit import Fit, make_fit

Structure = Literal["auto", "diagonal", "full"]
STRUCTURES = ("auto", "diagonal", "full")

TOLERANCE, MAX_ITERATIONS = 0.01, 500
_INHERITED = ("eigenvalues", "residuals", "pure_nodes", "condition_number", "embedding")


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
    graph = bernoulli_graph(graph)
    check_choice("structure", structure, STRUCTURES)
    check_count("max_iterations", max_iterations)
    if not check_number("tol", tol) > 0:
        raise ValueError(f"tol must be positive, not {tol}")
    params, uninformed = start_from(graph, fit)
    weighted = wants_degree_correction(degree_correction, graph, params.theta)
    alpha = None if alpha is None else check_alpha(alpha, fit.k)
    known = (fit.info if params is fit.params else {}) | {"uninformed": uninformed}
    params, info = run_refinement(
        graph,
        backend,
        params,
        known,
        weighted,
        structure,
        seed,
        progress,
        alpha,
        tol,
        max_iterations,
    )
    return make_fit(params, graph, info, f"{fit.method}+refine", seed)


def wants_degree_correction(choice: bool | str, graph: Graph, theta: np.ndarray) -> bool:
    """Resolve the `degree_correction` option."""
    if choice not in (True, False, "auto"):
        raise ValueError(f"degree_correction must be True, False or 'auto', not {choice!r}")
    return are_overdispersed(graph.degrees, theta) if choice == "auto" else bool(choice)


def run_refinement(
    graph: Graph,
    backend: Backend,
    start: Params,
    known: dict[str, Any],
    weighted: bool,
    structure: str,
    seed: Seed,
    progress: bool | None,
    alpha: np.ndarray | None = None,
    tol: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> tuple[Params, dict[str, Any]]:
    """Refine a start whose diagnostics are `known`, under a progress bar."""
    adjacency, uninformed = adjacency_on(graph, backend), known["uninformed"]
    stage = schedule.init(
        adjacency,
        graph.degrees,
        start,
        uninformed,
        weighted=weighted,
        alpha=alpha,
        structure=structure,
    )
    stages = schedule.steps(adjacency, stage, as_generator(seed), structure=structure, tol=tol)
    with Run("refine", progress) as run:
        for stage in islice(stages, max_iterations):
            run.advance(change=stage.info.change, alpha0=stage.info.alpha0)
    if run.finished and not stage.converged:
        warn(
            f"refine did not converge in {max_iterations} steps; "
            "pass the result to refine to go on, or try a smaller k"
        )

    state, informed = stage.state, np.asarray(stage.free.nodes)
    info = {name: known[name] for name in _INHERITED if name in known} | {
        "converged": stage.converged,
        "finished": run.finished,
        "iterations": run.steps,
        "trace": run.trace(),
        "alpha": state.alpha,
        "structure": "diagonal" if stage.diagonal and structure != "full" else "full",
        "degree_corrected": weighted,
        "uninformed": ~informed,
    }
    theta = np.asarray(state.theta)
    if weighted:
        theta = level_unsupported(theta, graph.degrees + np.sum(state.alpha), informed)
    return from_rates(theta, np.asarray(state.rates), state.weights), info
