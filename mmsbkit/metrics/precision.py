"""Average precision: whether each community's members are ranked first."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmsbkit.metrics.pairing import Side, paired


def average_precision(
    estimate: Any, truth: Any, *, nodes: Any = None, side: Side = "source"
) -> float:
    """The mean over true communities of the average precision of an estimated column.

    Each column ranks the labelled nodes. Columns and true communities are matched one to one for
    the largest sum, and a community without a partner counts as 0. Tied nodes count as the exact
    mean over all their orders, so ties gain nothing. A perfect ranking scores 1, and a random one
    about the mean share of the nodes in a community. The truth's members, `nodes` and `side` are
    as in `overlapping_nmi`.

    >>> theta = [[0.9, 0.1], [0.4, 0.6], [0.5, 0.5], [0.2, 0.8]]
    >>> round(average_precision(theta, ["a", "a", "b", "b"]), 4)
    0.8333
    """
    found, true = paired(estimate, truth, nodes, side)
    members = true.members()
    k = members.shape[1]
    table = np.reshape([_precisions(column, members) for column in found.matrix.T], (-1, k))
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / k)


def _precisions(scores: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The expected average precision of one ranking, for each column of `members`.

    Take a run of t tied nodes with r members, behind N nodes with R members. Its j-th place holds
    a member with chance r / t. The places before it in the run then hold (j - 1)(r - 1) / (t - 1)
    members on average, so the expected precision there is (R + 1 + that) / (N + j).
    """
    n, order = len(scores), np.argsort(scores)[::-1]
    ranked = scores[order]
    starts = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1]])
    sizes = np.diff(starts, append=n)
    place, within = np.arange(1, n + 1), np.arange(n) - np.repeat(starts, sizes)

    hits = np.add.reduceat(members[order], starts, dtype=float)
    ahead = np.cumsum(hits, axis=0) - hits
    of_ahead = np.add.reduceat(1 / place, starts) / sizes
    of_tied = np.add.reduceat(within / place, starts) / (sizes * np.maximum(sizes - 1, 1))
    return (of_ahead @ (hits * (ahead + 1)) + of_tied @ (hits * (hits - 1))) / hits.sum(axis=0)
