"""Overlapping sets. A row that sums to 1 cannot say "in none" or "in five", but edges can.

Where the model holds, memberships are what the edges support. After smoothing, they also hold
what spills over from next door, so the edges are asked again. A node's *support* for a community is
how far its share in it, half its own and half its neighbours', exceeds that of outsiders, times
the cube root of its degree: with dependent edges, evidence grows more slowly than the square root.
It is in the set if its support is nearer to a typical member's than to none.
"""

from typing import Any

import numpy as np

from mmsbkit.linalg import Array, column_sums, folded, kernel, namespace, short_max
from mmsbkit.model.params import AnyParams, GeneralParams, factors, general
from mmsbkit.refinement.smoothing import neighbour_means
from mmsbkit.refinement.state import Side


@kernel()
def supported(adjacency: Any, side: Side) -> Array:
    """(n, K) who is in which set, in a graph whose entries have a mean of 1."""
    xp, theta, free = namespace(side), side.theta, side.free[:, None]
    around, leads = (theta + neighbour_means(adjacency, theta)) / 2, theta == short_max(theta)

    def mean(values: Array, among: Array) -> Array:
        among = (among & free).astype(values.dtype)
        return column_sums(values * among) / xp.maximum(column_sums(among), 1)

    support = (around - mean(around, ~leads)) * xp.cbrt(folded(adjacency).degrees + 1)[:, None]
    needed = mean(support, leads) / 2
    return free & (support > needed) & (needed > 0)


def implied(params: AnyParams) -> np.ndarray:
    """(n, K) the memberships that are half of a node's largest, and account for half an edge."""
    (x, rates, z), theta, full = factors(params), np.asarray(params.theta), general(params)
    edges = x @ (rates @ z.sum(axis=0)) / full.unit
    if isinstance(params, GeneralParams) and params.target_theta is None:
        edges += z @ (x.sum(axis=0) @ rates) / full.unit
    return (2 * theta >= short_max(theta)) & (2 * theta * edges[:, None] >= 1)
