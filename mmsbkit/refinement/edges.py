"""What one edge, and the absence of all others, tells about a node. The edge model enters here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mmsbkit.linalg import Array, dot, namespace
from mmsbkit.model import counts
from mmsbkit.model.exposure import exposed_slopes, exposed_totals
from mmsbkit.model.pairs import FLOOR, POISSON, absence_slope
from mmsbkit.refinement.state import View


class Edge(NamedTuple):
    """Many edges at once, seen from their rows. Scalars stand for all."""

    p: Array
    """theta_i' rho B theta_j."""
    u: Array
    """(rho B theta_j) / p: how much likelier each community would make the edge."""
    lift: Array
    """What the edge tells: u - 1, or u less the `propensities` if degrees tell nothing."""
    events: Array
    """The observations that the edge stands for: the slope of its log likelihood in log p."""
    information: Array
    """As many observations would curve the log likelihood as much."""
    size: Array = 1.0
    """What taking the edge away takes from a node's observations."""


def shares(theta_i: Array, y_j: Array) -> tuple[Array, Array]:
    """P_ij without degree weights, and u, for y_j = rho B theta_j."""
    p = namespace(theta_i).maximum(dot(theta_i, y_j), FLOOR)
    return p, y_j / p


def propensities(view: View) -> Array:
    """(n, K) t: how many times as many edges each community would give a node of that weight."""
    typical = view.rates @ (view.other_weights @ view.other.theta)
    if view.edges.exposure is None:
        return typical / (view.own.theta @ typical)[:, None]
    own = reach(view) + 1e-6 * typical
    return own / dot(view.own.theta, own)


def reach(view: View) -> Array:
    """(n, K) the edges that each community would give each node, at a degree weight of 1."""
    weights = 1 if view.other_weights is None else view.other_weights[:, None]
    return exposed_totals(view.other.theta * weights, view.edges) @ view.rates.T


def scaled(values: Array, factor: Array) -> Array:
    """`values * factor`, skipping the common factor of 1, which NumPy would not."""
    return values if isinstance(factor, float) and factor == 1 else values * factor


def sum_over_edges(
    view: View,
    dispersion: Array | None,
    order: int | None,
    term: Callable[..., tuple[Array, ...]],
    own: tuple[Array, ...] = (),
    other: tuple[Array, ...] = (),
) -> tuple[Array, ...]:
    """h, and each row's sums of `term(edge, theta_i, *own, *other)`, whose first is the pull."""
    usual = None if view.weights is None else propensities(view)
    sums = edge_terms(view, dispersion, order, term, usual, own, other)
    return field_of(view, dispersion, order, usual, sums), *sums


def edge_terms(
    view: View,
    dispersion: Array | None,
    order: int | None,
    term: Callable[..., tuple[Array, ...]],
    known_propensities: Array | None,
    own: tuple[Array, ...] = (),
    other: tuple[Array, ...] = (),
) -> tuple[Array, ...]:
    """Those sums and lastly, for Bernoulli edges, what they take from h."""
    xp, theta, y = namespace(view.own), view.own.theta, view.other.theta @ view.rates.T
    sized = dispersion is not None and view.weights is not None
    usual = () if known_propensities is None else (known_propensities,)
    scales = [(w[:, None],) if sized and w is not None else () for w in view[-2:]]

    def each_edge(mine: Any, theirs: Any, entry: Array, exposure: Array = 1.0) -> Any:
        p, u = shares(mine[0], theirs[0])
        lift = u - (mine[1 + len(own)] if usual else 1)
        rest = *mine[1 : 1 + len(own)], *theirs[1 : 1 + len(other)]
        if dispersion is not None:
            mean = scaled(p * mine[-1] * theirs[-1] if sized else p, exposure)
            events, information = counts.events(mean, entry, dispersion)
            return term(Edge(p, u, lift, events, information, information / events), mine[0], *rest)
        if order == POISSON:
            size = 1.0 if view.edges.weights is None else xp.minimum(entry, 1)
            return term(Edge(p, u, lift, entry, entry, size), mine[0], *rest)
        # An edge's pair is no non-edge, and the non-edges around it curve the likelihood too.
        slope = scaled(absence_slope(p, order), entry)
        return *term(Edge(p, u, lift, entry, slope), mine[0], *rest), theirs[0] * slope

    ends = (theta, *own, *usual, *scales[0]), (y, *other, *scales[1])
    return view.edges.edge_sums(each_edge, *ends, entries=True)


def field_of(
    view: View, dispersion: Array | None, order: int | None, usual: Array, sums: tuple[Array, ...]
) -> Array:
    """h, the slope in theta_i of what the row's non-edges cost, given any propensities.

    A degree weight takes the value that matches the node's degree, so that a degree says nothing
    about membership. Otherwise real networks split into a core and a periphery.
    """
    xp, theta = namespace(view.own), view.own.theta
    if usual is not None:
        return dot(theta, sums[0]) * usual
    if order == POISSON:
        per_unit = 1 if dispersion is None else counts.events_per_unit(dispersion)
        return per_unit * xp.broadcast_to(reach(view), theta.shape)
    slopes = exposed_slopes(theta @ view.rates, view.other.theta, order, view.edges)
    return xp.maximum(slopes @ view.rates.T - sums[-1], 0)
