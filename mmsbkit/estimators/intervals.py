"""Credible intervals for memberships, without sampling."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmsbkit._checks import check_number
from mmsbkit.estimators.refine import refine
from mmsbkit.estimators.steps.inputs import start_from
from mmsbkit.estimators.steps.problem import make_problem
from mmsbkit.graph.graph import Backend
from mmsbkit.graph.names import find_rows
from mmsbkit.linalg import to_host
from mmsbkit.refinement import placement, schedule, start
from mmsbkit.refinement.lean import kept_share
from mmsbkit.refinement.quantiles import quantiles
from mmsbkit.result.estimate import node_alphas
from mmsbkit.result.fit import Fit

if TYPE_CHECKING:
    import pandas as pd


def intervals(
    graph: Any, fit: Fit, *, prob: float = 0.9, backend: Backend = "auto"
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The lower and upper ends of an equal-tailed posterior interval for each membership.

    It takes one pass over the edges. B, alpha and any degree weights are taken as known, so on a
    graph of a few dozen nodes `sample_posterior` is the better guide.

    Args:
        graph: The graph that was fitted. For its targets, transpose both it and the fit.
        fit: A fit, which is refined first if it has not been.
        prob: The posterior probability inside each interval.
        backend: As in `fit`.

    Returns:
        Two tables shaped like `fit.to_frame()`.

    >>> import mmsbkit as mk
    >>> graph, truth = mk.simulate(600, 3, rho=0.5)
    >>> low, high = intervals(graph, mk.fit(graph, 3))
    >>> low.shape, bool((low <= high).all(axis=None))
    ((600, 3), True)
    """
    if not 0 < check_number("prob", prob) < 1:
        raise ValueError(f"prob must lie strictly between 0 and 1, not {prob}")
    problem = make_problem(graph, backend)
    start_from(problem.graph, fit)
    table = fit.to_frame()
    if not fit.method.endswith("refine"):
        fit = refine(graph, fit, seed=fit.seed, backend=backend)
    params, _ = start_from(problem.graph, fit)
    alphas: list[Any] = [fit.info["alpha"], fit.info.get("target_alpha")]
    state = start.resume(problem.adjacency, params, alphas)
    rows = np.arange(len(table))
    if not np.array_equal(problem.graph.nodes, names := table.index.to_numpy()):
        rows = find_rows(problem.graph.nodes, names)
    samples, order = (rows, rows[:0]), schedule.series_order(state)
    lines = to_host(placement.measure_lines(problem.adjacency, state, samples, order=order)[0])
    priors = node_alphas(fit)
    own = slice(None) if np.array_equal(fit.nodes, names) else find_rows(fit.nodes, names)
    priors = priors if len(priors) == 1 else priors[own]
    if closure := fit.info.get("closure"):
        # Edges in cliques count as less, and a node's surroundings are much like itself.
        burst = fit.info["lean"]["burst"] if problem.unit is None else 1
        lines = lines._replace(slope=lines.slope / burst, counts=lines.counts / burst)
        priors = kept_share(closure) * priors + fit.info["lean"]["strength"] * lines.theta
    ends = quantiles(lines, priors, ((1 - prob) / 2, (1 + prob) / 2))
    # Under a sharp spike at 0, the mean lies beyond the upper quantile.
    ends[0], ends[1] = np.minimum(ends[0], fit.theta[own]), np.maximum(ends[1], fit.theta[own])
    low, high = (type(table)(end, table.index, table.columns) for end in ends)
    return low, high
