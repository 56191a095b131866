"""One step of refinement: every node moves towards its posterior mean, in one pass over the edges.

Given its neighbours, node i has the posterior Dirichlet(theta) * prod_j P_ij * exp(-theta . h),
where h is the slope of the non-edge term. Split each edge among the communities in shares
r_jk = theta_k u_jk, where u_jk = (B theta_j)_k / theta B theta_j. The mean then nearly solves EM's
equation alpha_k + sum_j r_jk = theta_k (h_k + constant). Two things improve on EM:

- An edge is shared out by what its two ends believe without that edge, their *cavities*. Otherwise
  a node echoes its own guess, and its memberships are biased near the simplex's faces.
- The step is scaled by the posterior's curvature, so that ten steps do what a hundred of EM would.

With degree weights the likelihood is taken in its Poisson form, since w_i w_j can lift P above 1.
"""

from typing import Any, NamedTuple

from mmsbkit.linalg import (
    Adjacency,
    Array,
    column_sums,
    dot,
    kernel,
    namespace,
    row_norms,
    short_sum,
    softmax,
)
from mmsbkit.model.pairs import FLOOR, absence_slope, pair_slopes

MAX_RATE = 0.999
"""Rates stay this far below 1, where 1 / (1 - P) would lose all its digits."""
_DAMPING = 0.6
"""All nodes move at once, and a full Newton step would make neighbours overshoot each other."""
_LEAST = 1e-9
_ALPHA0_RANGE = (0.01, 100.0)


class State(NamedTuple):
    theta: Array
    """(n, K) posterior means, strictly positive."""
    concentration: Array
    """(n, K) kappa, such that the posterior variance is theta (1 - theta) / (kappa + 1)."""
    rates: Array
    """(K, K) rho B."""
    alpha: Array
    weights: Array | None
    """(n,) degree weights with mean 1, or None."""
    last_move: Array
    """(n, K) the latest change in theta."""
    pace: Array
    """(n, 1) the share of a full step that each node takes."""


class Info(NamedTuple):
    change: Any
    """The average length of a full step, as a share of the posterior standard deviation."""
    uncertainty: Any
    """The posterior standard deviation of a typical entry."""
    alpha0: Any


class Free(NamedTuple):
    """What a step may change. Traced, so that all choices share one compilation."""

    nodes: Array
    """(n,) the others stay at the prior mean."""
    alpha: bool
    each_rate: bool
    """Whether each community's rates scale on their own, or only all together."""


def shares(theta_i: Array, y_j: Array) -> tuple[Array, Array]:
    """P_ij without degree weights, and u, for y_j = rho B theta_j."""
    xp = namespace(theta_i)
    p = xp.maximum(dot(theta_i, y_j), FLOOR)
    return p, y_j / p


def absence_field(state: State, degrees: Array, on_edges: Array, order: int | None) -> Array:
    """h: the slope of -log(1 - P_ij) in theta_i, summed over all pairs less `on_edges`.

    A degree weight takes the value that matches the node's degree, so that a degree says nothing
    about membership. Otherwise real networks split into a core and a periphery.
    """
    xp = namespace(state)
    if state.weights is None:
        slopes = pair_slopes(state.theta @ state.rates, state.theta, order)
        return xp.maximum(slopes @ state.rates - on_edges, 0)
    typical = state.rates @ (state.weights @ state.theta)
    return (degrees / (state.theta @ typical))[:, None] * typical


@kernel("order", "diagonal")
def step(
    adjacency: Adjacency, state: State, free: Free, *, order: int | None, diagonal: bool
) -> tuple[State, Info]:
    """Update memberships, rates, degree weights and alpha."""
    xp = namespace(adjacency)
    theta, concentration, rates, alpha, weights, last_move, pace = state
    k = theta.shape[1]

    def term(own: tuple[Array, ...], other: tuple[Array, ...]) -> tuple[Array, ...]:
        (theta_i, y_i, kappa_i), (y_j, kappa_j) = own, other
        p, u = shares(theta_i, y_j)
        slope = absence_slope(p, order)
        # An edge moves theta_k by a factor 1 + (u_k - 1) / kappa_k. Dividing by that undoes it.
        # The neighbour's cavity is as cheap only for a diagonal B; it matters less, too.
        removed = 1 + (u - 1) / kappa_i
        if diagonal:
            removed *= 1 + (y_i / p - 1) / kappa_j
        pull = u / removed
        return pull / xp.maximum(dot(theta_i, pull), FLOOR), (u - 1) ** 2 * slope, y_j * slope

    most = alpha.sum() + xp.maximum(adjacency.degrees[:, None] - 1, 0)
    y, kappa = theta @ rates, 1 + xp.minimum(concentration, most)
    pull, curvature, on_edges = adjacency.edge_sums(term, (theta, y, kappa), (y, kappa))
    links = theta * pull
    field = absence_field(state, short_sum(links)[:, 0], on_edges, order)

    concentration = alpha / theta + curvature * theta / (1 - theta + 1e-5)
    move = _move(theta, alpha, pull, field, concentration) - theta
    # Where P is near 1 the curvature changes within a step, and a node can swing for ever.
    swings = dot(move, last_move) * pace < -0.5 * dot(last_move, last_move)
    pace = xp.where(swings, pace / 2, xp.minimum(1.2 * pace, 1))
    moved = xp.where(free.nodes[:, None], theta + pace * move, alpha / alpha.sum())
    moved = xp.maximum(moved, _LEAST)

    if weights is None:
        rates = _scale_rates(rates, links, theta * field, theta * on_edges, free.each_rate)
    else:
        rates, weights = _balance_degrees(state, moved, short_sum(links)[:, 0], free.nodes)

    share = (free.nodes / free.nodes.sum()).astype(theta.dtype)
    variance = (share @ (moved * (1 - moved) / (concentration + 1))).sum()
    alpha = xp.where(free.alpha, _match_moments(moved, variance, share), alpha)
    distance = share @ row_norms(move)
    info = Info(distance / xp.sqrt(variance + FLOOR), xp.sqrt(variance / k), alpha.sum())
    return State(moved, concentration, rates, alpha, weights, moved - theta, pace), info


def _move(theta: Array, alpha: Array, pull: Array, field: Array, concentration: Array) -> Array:
    """A damped Newton step in log theta, for `pull` = sum_j u_j and `field` = h."""
    xp = namespace(theta)
    down = alpha.sum() + dot(theta, pull) + field
    up = alpha / theta + pull + dot(theta, field)
    stride = xp.minimum(_DAMPING * down / (concentration + 1), 50) * xp.log(up / down)
    return softmax(xp.log(theta) + xp.clip(stride, -1.5, 1.5))


def _match_moments(theta: Array, variance: Array, share: Array) -> Array:
    """The alpha whose mean and total variance are the posterior's, between and within nodes."""
    xp = namespace(theta)
    mean = xp.maximum(share @ theta, 1e-6)
    spread = (share @ (theta - mean) ** 2).sum() + variance
    alpha0 = xp.where(spread > 0, xp.sum(mean * (1 - mean)) / spread - 1, 1)
    return mean * xp.clip(alpha0, *_ALPHA0_RANGE)


def _scale_rates(rates: Array, links: Array, expected: Array, odds: Array, apart: bool) -> Array:
    """Scale rates by observed over expected edges, for each community or for all together."""
    xp = namespace(rates)
    links, expected, odds = (
        xp.where(apart, sums, sums.sum()) + 1e-3
        for sums in map(column_sums, (links, expected, odds))
    )
    # The plain ratio overshoots by 1 / (1 - P), which is 1 plus the mean odds of an edge.
    scale = xp.clip(links / expected, 0.25, 4) ** (0.5 / (1 + odds / links))
    return xp.minimum(rates * xp.outer(scale, scale), MAX_RATE)


def _balance_degrees(
    state: State, theta: Array, degrees: Array, counted: Array
) -> tuple[Array, Array]:
    """Rates and weights that reproduce the degrees, given the new memberships `theta`.

    Scaling a column of w theta against B leaves P unchanged. The model settles this by taking
    weights to be independent of memberships, so each community's typical degree is adjusted until
    its members' log weights average the same.
    """
    xp = namespace(state)
    rates, old_weights = state.rates, state.weights
    assert old_weights is not None
    members = theta * counted[:, None]
    offsets = xp.log(old_weights) @ members / column_sums(members)
    typical = rates @ (old_weights @ state.theta) * xp.exp((offsets - offsets.mean()) / 2)
    expected = theta @ typical
    factor = degrees.sum() / expected.sum()
    typical, expected = factor * typical, factor * expected

    # Posterior means under a Gamma prior, whose shape comes from the degrees' excess variance.
    excess = xp.sum((degrees - expected) ** 2 - expected) / xp.sum(expected**2)
    shape = 1 / xp.clip(excess, 1e-4, 1)
    weights = (shape + degrees) / (shape + expected)
    totals = weights @ theta
    for _ in range(4):
        scale = xp.sqrt(typical / (rates @ totals))
        rates = rates * xp.outer(scale, scale)
    return rates, weights
