"""Refinement of any Fit to approximate posterior means, with B and alpha estimated."""

from typing import Any, Literal

import numpy as np

from mmsbkit._checks import Seed, as_generator, check_choice, check_count, check_number
from mmsbkit._peers import explain_lost_peers
from mmsbkit._warnings import warn
from mmsbkit.inference.degrees import level_unsupported, wants_degree_correction
from mmsbkit.inference.progress import Run
from mmsbkit.inference.solver import Solver
from mmsbkit.inference.starts import (
    bernoulli_graph,
    start_from,
)
from mmsbkit.model.doubts import report_doubts
from mmsbkit.model.fit import Fit, make_fit
from mmsbkit.model.params import from_rates

Structure = Literal["auto", "diagonal", "full"]
STRUCTURES = ("auto", "diagonal", "full")

_INHERITED = ("eigenvalues", "residuals", "pure_nodes", "condition_number", "embedding")


@explain_lost_peers
def refine(
    graph: Any,
    fit: Fit,
    *,
    structure: Structure = "auto",
    degree_correction: bool | Literal["auto"] = "auto",
    alpha: Any = None,
    tol: float = 0.01,
    max_iterations: int = 500,
    seed: Seed = 0,
    progress: bool | None = None,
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
    solver = Solver(graph, params, uninformed, weighted, alpha, structure, max_iterations)
    converged = False
    with Run("refine", max_iterations, progress) as run:
        converged = solver.solve(run, tol, as_generator(seed))
    if run.finished and not converged:
        warn(
            f"refine did not converge in {max_iterations} steps; "
            "pass the result to refine to go on, or try a smaller k"
        )

    state = solver.state
    same_order = params is fit.params
    info = {name: fit.info[name] for name in _INHERITED if same_order and name in fit.info}
    info |= {
        "converged": converged,
        "finished": run.finished,
        "iterations": run.steps,
        "trace": run.trace(),
        "alpha": state.alpha,
        "structure": "diagonal" if solver.diagonal and structure != "full" else "full",
        "degree_corrected": weighted,
        "uninformed": ~solver.informed,
    }
    theta = np.asarray(state.theta)
    if weighted:
        theta = level_unsupported(theta, graph.degrees + np.sum(state.alpha), solver.informed)
    params = from_rates(theta, np.asarray(state.rates), state.weights)
    return report_doubts(make_fit(params, graph.nodes, info, f"{fit.method}+refine", seed))
