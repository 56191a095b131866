"""Refinement of any Fit to approximate posterior means, with B and alpha estimated."""

from typing import Any, Literal

from mmsbkit._checks import Seed, check_choice, check_count, check_number
from mmsbkit._warnings import warn
from mmsbkit.estimators.steps import refining
from mmsbkit.estimators.steps.inputs import start_from
from mmsbkit.estimators.steps.node_priors import NodePriors
from mmsbkit.estimators.steps.problem import make_problem, wants_degree_correction
from mmsbkit.estimators.steps.refining import (
    INHERITED,
    MAX_ITERATIONS,
    STRUCTURES,
    TOLERANCE,
    Structure,
)
from mmsbkit.graph.graph import Backend
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.result.fit import Fit, make_fit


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
        fit: The start, from any estimator. Its covariates and known labels are kept.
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
    if fit.info.get("closure"):
        warn(
            "this fit's prior leans, as suits a real network. refine returns to the plain model, "
            "which is usually less accurate there"
        )
    priors = NodePriors.kept(problem.graph, fit)
    if alpha is not None and any(priors.designs):
        raise ValueError("alpha cannot be held fixed in a fit with covariates, which move it")
    stage = priors.begin(
        refining.first_stage(problem, params, uninformed, weighted, structure, alpha)
    )
    stages = refining.model_steps(problem, stage, priors, seed, structure, tol)
    params, info = refining.run(problem, stage, stages, priors, structure, progress, max_iterations)
    return make_fit(params, problem.graph, inherited | info, f"{fit.method}+refine", seed)
