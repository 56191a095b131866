"""How close an estimate is to the truth, after matching communities."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import rankdata

from mmsbkit._warnings import InputWarning, warn
from mmsbkit.graph.holdout import HeldOut
from mmsbkit.graph.names import find_rows, name_array
from mmsbkit.result.fit import Fit

__all__ = ["align", "link_prediction", "rank_correlation", "relative_error"]


def align(estimate: Any, truth: Any) -> np.ndarray:
    """The order of the estimate's columns that is closest to the truth in Frobenius norm.

    Here and below, each argument is a Fit, a Params, a table or an (n, K) array. Rows are matched
    by name if both have names, and otherwise by position. Nodes whose truth is all zero, as
    `read_memberships` gives for those without a label, are left out with a warning.

    >>> align([[0.1, 0.9], [0.8, 0.2]], np.eye(2))
    array([1, 0])
    """
    estimate, truth = _memberships(estimate, truth)
    return linear_sum_assignment(truth.T @ estimate, maximize=True)[1]


def relative_error(estimate: Any, truth: Any) -> float:
    """The paper's |estimate - truth|_F / |truth|_F, at the best order of columns.

    >>> round(relative_error([[0.1, 0.9], [0.9, 0.1]], np.eye(2)), 4)
    0.1414
    """
    estimate, truth = _memberships(estimate, truth)
    difference = estimate[:, align(estimate, truth)] - truth
    return float(np.linalg.norm(difference) / np.linalg.norm(truth))


def rank_correlation(estimate: Any, truth: Any) -> float:
    """The paper's RC_avg: the mean Spearman correlation of columns, at their best order.

    A constant column has no correlation. It counts as 0, with a warning.

    >>> theta = np.array([[0.9, 0.1], [0.6, 0.4], [0.2, 0.8]])
    >>> round(rank_correlation(theta[:, ::-1] ** 2, theta), 4)
    1.0
    """
    ranks = [rankdata(matrix, axis=0) for matrix in _memberships(estimate, truth)]
    for name, matrix in zip(("estimate", "truth"), ranks):
        matrix -= matrix.mean(axis=0)
        norms = np.linalg.norm(matrix, axis=0)
        if not norms.all():
            warn(f"the {name} has a constant column, whose rank correlation counts as 0")
        matrix /= np.where(norms > 0, norms, 1)
    correlations = ranks[0].T @ ranks[1]
    return float(correlations[linear_sum_assignment(correlations, maximize=True)].mean())


class LinkScores(NamedTuple):
    """How well a fit predicts held-out pairs."""

    auc: float
    """The chance that a held-out edge gets a higher probability than a non-edge."""
    log_loss: float
    """Minus the log likelihood per pair, with edges and non-edges weighted as in the graph."""


def link_prediction(fit: Fit, held_out: HeldOut) -> LinkScores:
    """Score a fit to `held_out.train` on the pairs that `hold_out` set aside.

    A fit to the whole graph has seen those pairs, and would score too well. Probabilities are
    scaled up for the missing edges, and kept within [1e-9, 1 - 1e-9], so that one edge deemed
    impossible does not make the loss infinite.

    >>> import mmsbkit as mk
    >>> held = mk.hold_out(mk.simulate(300, 2, alpha0=0.1, rho=0.5)[0])
    >>> link_prediction(mk.geonmf(held.train, 2), held).auc > 0.7
    True
    """
    if not isinstance(fit, Fit) or not isinstance(held_out, HeldOut):
        kinds = f"{type(fit).__name__} and {type(held_out).__name__}"
        raise TypeError(f"link_prediction takes a Fit and the result of hold_out, not {kinds}")
    p, linked = fit.predict(held_out.pairs) / (1 - held_out.fraction), held_out.linked
    edges, others = int(linked.sum()), int((~linked).sum())
    if not others:
        raise ValueError("the graph is complete, so there are no non-edges to tell edges from")
    auc = (rankdata(p)[linked].mean() - (edges + 1) / 2) / others
    losses = -np.log(np.where(linked, p, 1 - p).clip(1e-9, 1 - 1e-9))
    return LinkScores(float(auc), float(np.average(losses, weights=held_out.weights)))


def _memberships(estimate: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    first, second = (np.asarray(getattr(a, "theta", a), dtype=float) for a in (estimate, truth))
    names, wanted = _names(estimate), _names(truth)
    if names is not None and wanted is not None and not np.array_equal(names, wanted):
        if ((rows := find_rows(names, wanted)) < 0).any():
            raise ValueError(
                f"the estimate lacks the truth's node {wanted.tolist()[rows.argmin()]!r}; "
                "pass arrays to match rows by position"
            )
        first = first[rows]
    if first.ndim != 2 or first.shape != second.shape:
        raise ValueError(
            f"the estimate and the truth must have one shape (n, K), "
            f"not {first.shape} and {second.shape}"
        )
    for name, matrix in (("estimate", first), ("truth", second)):
        if not np.isfinite(matrix).all():
            raise ValueError(f"the {name} has NaN or infinite entries")
    labelled = second.any(axis=1)
    if not labelled.any():
        raise ValueError("the truth is all zero, so there is nothing to compare with")
    if not labelled.all():
        count = int((~labelled).sum())
        warn(f"left out {count:,} nodes that the truth does not label", InputWarning)
    return first[labelled], second[labelled]


def _names(memberships: Any) -> np.ndarray | None:
    """The nodes of a Fit, or a table's index unless it only counts the rows."""
    if hasattr(memberships, "iloc") and type(memberships.index).__name__ != "RangeIndex":
        return name_array(memberships.index.to_numpy())
    return memberships.nodes if isinstance(memberships, Fit) else None
