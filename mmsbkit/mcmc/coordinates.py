"""Coordinates in which the posterior is close to a standard normal.

A row of theta is g / sum(g), and g_k = exp(f(x_k)). For large x, g is x^2, where counts have
constant variance. For negative x, log g is about -x^2 / alpha, which turns the prior's spike at
zero into a normal tail, whatever alpha is drawn. Log ratios have neither property, and cost NUTS a
hundred gradients per draw. The spare degree of freedom, sum(g), gets a log-normal distribution of
its own, as wide as a count of that size. It does not affect theta.

A rate is linear in its coordinate, so that rates can make up for memberships along straight lines.
Only within a standard error of its prior's ends does it turn into a logarithm.

A log degree weight is measured from where the spread and the node's degree would put it.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from mmsbkit.linalg import Array, namespace, short_sum
from mmsbkit.mcmc.target import Point, Target, node_alphas


class Chart(NamedTuple):
    """The constants of the coordinates. Any positive values give the right posterior."""

    start: Point
    counts: tuple[Array, ...]
    """(n,) for each side, how many edges' worth of information a node has."""
    degrees: tuple[Array, ...]
    """(n,) for each direction, the information about a log weight."""
    errors: Array
    """Of the free rates, roughly."""


def ravel(parts: Any) -> Array:
    """One vector, with what all nodes share at its front."""
    leaves = jax.tree.leaves(parts)
    return namespace(leaves).concatenate([leaf.ravel() for leaf in leaves])


def unravel(vector: Array, like: Point) -> Point:
    leaves, structure = jax.tree.flatten(like)
    cuts = np.cumsum([leaf.size for leaf in leaves[:-1]])
    parts = namespace(vector).split(vector, cuts)
    return jax.tree.unflatten(structure, [p.reshape(leaf.shape) for p, leaf in zip(parts, leaves)])


def size_of(parts: Point) -> int:
    return sum(leaf.size for leaf in jax.tree.leaves(parts))


def shared_part(parts: Point) -> Point:
    return parts._replace(log_thetas=(), log_weights=())


def to_point(raw: Point, target: Target, chart: Chart) -> tuple[Point, list[Array]]:
    """The parameters, and the terms that the coordinates add to the log density."""
    xp = namespace(raw)
    ends = xp.stack([raw.rates, raw.rates - target.ceiling / chart.errors])
    soft = _softplus(ends)
    terms, log_thetas, log_weights = [raw.rates - soft[0] - soft[1]], [], []
    for x, alpha, counts in zip(raw.log_thetas, node_alphas(target.priors, raw), chart.counts):
        logs, slope = log_g(x, alpha)
        # The sum stays near 4 counts, so it needs no guard against overflow.
        log_total = xp.log(short_sum(xp.exp(logs), axis=0))
        radial = counts / 2 * (log_total - xp.log(4 * counts)) ** 2
        terms.append(short_sum(xp.log(slope), axis=0) - radial)
        log_thetas.append(logs - log_total)
    for direction, x in enumerate(raw.log_weights):
        centre, width = weight_frame(chart, direction, raw.log_spreads[direction])
        terms.append(xp.log(width))
        log_weights.append(centre + width * x)
    rates = chart.errors * (soft[0] - soft[1])
    point = raw._replace(rates=rates, log_thetas=tuple(log_thetas), log_weights=tuple(log_weights))
    return point, terms


def from_point(point: Point, target: Target, chart: Chart, radial: Array = (0, 0)) -> Point:
    """The coordinates of given parameters, on the host and not yet in one vector.

    `radial` places each side's sum(g), in standard deviations.
    """
    low, high = point.rates / chart.errors, (target.ceiling - point.rates) / chart.errors
    rates = low + np.log(np.expm1(-low) / np.expm1(-high))
    rows = []
    sides = zip(point.log_thetas, node_alphas(target.priors, point), chart.counts, radial)
    for log_theta, alpha, counts, offset in sides:
        wanted = log_theta + np.log(4 * counts) + offset / np.sqrt(counts)
        # Bisection, on a scale that is finest near zero.
        low, high = np.arcsinh(np.minimum(wanted, 0) - 1), np.arcsinh(np.exp(wanted / 2) + 30)
        for _ in range(28):
            middle = (low + high) / 2
            below = log_g(np.sinh(middle), alpha)[0] < wanted
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        rows.append(np.sinh(low))
    frames = (weight_frame(chart, *pair) for pair in enumerate(point.log_spreads))
    weights = ((logs - centre) / width for logs, (centre, width) in zip(point.log_weights, frames))
    return point._replace(rates=rates, log_thetas=tuple(rows), log_weights=tuple(weights))


def log_g(x: Array, alpha: Array) -> tuple[Array, Array]:
    """f and its derivative."""
    xp, stretch = namespace(x), 1 / (alpha * (1 + alpha))
    tail = xp.maximum(x, -30)  # Below this, softplus is exp.
    soft = _softplus(tail)
    depth = soft - x
    value = 2 * (xp.log(soft) + x - tail) - stretch * depth * (1 + depth)
    return value, 2 * xp.exp(tail - soft) / soft + stretch * xp.exp(-soft) * (1 + 2 * depth)


def weight_frame(chart: Chart, direction: int, log_spread: Array) -> tuple[Array, Array]:
    """About the mean and the standard deviation of the log weights, given their spread."""
    xp, degrees = namespace(chart.degrees, log_spread), chart.degrees[direction]
    variance = 1 / (degrees + xp.exp(-2 * log_spread))
    return chart.start.log_weights[direction] * degrees * variance, xp.sqrt(variance)


def _softplus(x: Array) -> Array:
    return namespace(x).logaddexp(x, 0)
