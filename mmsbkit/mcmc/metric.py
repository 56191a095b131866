"""How velocities move the coordinates: each on its own, and all together with the simplex.

For any M, (theta M, M^-1 B M^-T) gives the same rates, and only the prior tells M. With theta held
still, B could hardly move that way. So each entry of M gets a velocity of its own, which carries
all the nodes at once: fully inside the simplex, and less near a face, where the prior holds them.
Likewise each community gets one that scales its members' degree weights.

These velocities and those of the shared parameters form the *collective* block. Whitening it by the
covariance of the gradients finds the combinations that leave the likelihood as it is, such as a
simplex that shrinks while B makes up for it, and lets them run as far as the posterior allows.

Velocities thus outnumber coordinates. That is Hamiltonian dynamics in a larger space, along whose
spare directions the density is flat, so any metric leaves the posterior as it is.
"""

from typing import NamedTuple

from mmsbkit.linalg import Array, namespace, short_sum
from mmsbkit.mcmc.coordinates import ravel, shared_part, size_of, unravel
from mmsbkit.mcmc.target import Point


class Carry(NamedTuple):
    """How one side's nodes follow the simplex. Each field has shape (K, n)."""

    theta: Array
    freedom: Array
    """The share of a shift in its likelihood that an entry of theta follows."""
    slope: Array
    """Of the coordinate in that entry."""


class Metric(NamedTuple):
    scales: Array
    """Of every coordinate's own velocity. It is zero for those in the collective block."""
    whitening: Array
    """Maps collective velocities to the first coordinates, each side's M, and the weights."""
    carries: tuple[Carry, ...] = ()
    """For each side, or empty if there are too many communities."""
    weight_slopes: tuple[Array, ...] = ()
    """(n,) for each direction, of a weight's coordinate in a shift of its likelihood."""


def _ends(metric: Metric) -> list[tuple[Array, Array]]:
    """For each direction with weights, its rows' memberships and slopes."""
    return [(metric.carries[-end].theta, slope) for end, slope in enumerate(metric.weight_slopes)]


def carried(metric: Metric) -> int:
    """The number of velocities that carry nodes."""
    sizes = [len(carry.theta) ** 2 for carry in metric.carries]
    return sum(sizes) + sum(len(theta) for theta, _ in _ends(metric))


def _tangent(theta: Array, change: Array) -> Array:
    return change - theta * short_sum(change, axis=0)


def _cotangent(theta: Array, slope: Array) -> Array:
    return slope - short_sum(theta * slope, axis=0)


def motion(metric: Metric, like: Point, collective: Array) -> Point:
    """The change in the coordinates that the collective velocities make."""
    xp, rest = namespace(collective), metric.whitening @ collective
    first, shared = len(rest) - carried(metric), shared_part(like)
    change = unravel(xp.pad(rest[:first], (0, size_of(shared) - first)), shared)
    rows, weights, rest = [], [], rest[first:]
    for theta, freedom, slope in metric.carries:
        k = len(theta)
        shift, rest = rest[: k * k].reshape(k, k) @ theta, rest[k * k :]
        rows.append(slope * _tangent(theta, freedom * _tangent(theta, shift)))
    for theta, slope in _ends(metric):
        weights.append(slope * (rest[: len(theta)] @ theta))
        rest = rest[len(theta) :]
    return change._replace(
        log_thetas=tuple(rows or map(xp.zeros_like, like.log_thetas)),
        log_weights=tuple(weights or map(xp.zeros_like, like.log_weights)),
    )


def collective_slopes(metric: Metric, gradient: Point) -> Array:
    """The slopes along the collective directions, before whitening: `motion`, transposed."""
    slopes = [ravel(shared_part(gradient))[: len(metric.whitening) - carried(metric)]]
    for (theta, freedom, slope), rows in zip(metric.carries, gradient.log_thetas):
        slopes.append(_cotangent(theta, freedom * _cotangent(theta, slope * rows)) @ theta.T)
    for (theta, slope), rows in zip(_ends(metric), gradient.log_weights):
        slopes.append(theta @ (slope * rows))
    return ravel(slopes)
