"""Credible intervals for memberships, without sampling."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmsbkit._checks import check_number
from mmsbkit._warnings import warn
from mmsbkit.estimators.resume import graph_of, resume
from mmsbkit.graph.graph import Backend, matrix_of
from mmsbkit.graph.names import find_rows
from mmsbkit.linalg import to_host
from mmsbkit.model.dyads.reciprocity import correlation
from mmsbkit.procedure.network import Network
from mmsbkit.refinement import placement, schedule, shared
from mmsbkit.refinement.quantiles import quantiles
from mmsbkit.result.fit import Fit

if TYPE_CHECKING:
    import pandas as pd


def intervals(
    graph: Any, fit: Fit, *, prob: float = 0.9, backend: Backend = "auto"
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The lower and upper ends of an equal-tailed posterior interval for each membership.

    They rest on the tempered posterior, and are widened if need be to hold a smoothed estimate.

    It takes one pass over the edges. B, alpha and any degree weights are taken as known, so
    `sample_posterior` is the better guide on a graph of a few dozen nodes, and where hardly any
    node is nearly pure. A warning tells of the latter.

    `prob` is the share of all memberships that their intervals hold. Like any posterior intervals,
    they hold fewer of the true values that the prior finds rare, such as those near 0 when alpha
    is large.

    Args:
        graph: The graph that was fitted. For its targets, transpose both it and the fit.
        fit: A fit, which is refined first if it has not been, with degree weights if it has them.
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
    problem, refined, params, state = resumed = resume(graph_of(graph, fit), fit, backend)
    info, rows = refined.info, np.arange(len(fit.nodes))
    if not np.array_equal(problem.graph.nodes, fit.nodes):
        rows = find_rows(problem.graph.nodes, fit.nodes)
    if "lean" in info and "posterior" not in fit.info:
        warn(
            "the intervals may be too narrow: an earlier release made this fit, and kept only its "
            "smoothed memberships. Fit the graph again"
        )
    if fit.k > 1 and (alpha := np.exp(np.log(info["alpha"]).mean())) > 1:
        # Above 1, a Dirichlet's density vanishes at the faces, and no nodes mark where they are.
        warn(
            "the intervals may be too narrow: hardly any node is nearly pure (alpha is about "
            f"{alpha:.2f}), so B is uncertain, and they take it as known. sample_posterior does not"
        )
    closure = info.get("closure", 0)
    seen = Network(problem, max(fit.B.shape), fit.seed).likelihood(closure)
    edges = resumed.adjacency(seen)
    if seen is not problem.graph and state.weights is None:
        state = shared.refit(edges, state, 1.0, False)
    samples, order = (rows, rows[:0]), schedule.series_order(state)
    lines = to_host(placement.measure_lines(edges, state, samples, order=order)[0])
    priors = to_host(state.sides[0].alpha)
    priors = priors if len(priors) == 1 else priors[rows]
    # A node's neighbours err together: through cliques, or because a full B's simplex is misplaced.
    doubt = closure or (info["structure"] == "full") * _relative_error(lines.theta, info["alpha"])
    # An edge and its return are not two observations of one membership.
    twice = (
        correlation(matrix_of(problem.graph))
        if problem.reciprocity and len(state.sides) == 1
        else 0
    )
    ends = quantiles(lines, priors, ((1 - prob) / 2, (1 + prob) / 2), 1 / (1 + doubt) / (1 + twice))
    # Under a sharp spike at 0, the mean lies beyond the upper quantile.
    means, table = (fit.theta if "posterior" in fit.info else params.theta[rows]), fit.to_frame()
    ends[0], ends[1] = np.minimum(ends[0], means), np.maximum(ends[1], means)
    low, high = (type(table)(end, table.index, table.columns) for end in ends)
    return low, high


def _relative_error(theta: np.ndarray, alpha: np.ndarray) -> float:
    """The posterior standard deviation of a membership over the prior's."""
    mean = theta.mean(axis=0)
    prior = np.sum(mean * (1 - mean)) / (np.sum(alpha) + 1)
    return float(np.sqrt(max(1 - theta.var(axis=0).sum() / (prior + 1e-12), 0)))
