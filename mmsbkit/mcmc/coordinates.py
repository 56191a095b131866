"""Coordinates for a row of theta in which its posterior is close to a standard normal.

A row is g / sum(g), and g_k = exp(f(x_k)). For large x, g is x^2, where counts have constant
variance. For negative x, log g is x / alpha, which gives the prior's spike at zero a tail of unit
scale. Log ratios have neither property, and cost NUTS a hundred gradients per draw.

The spare degree of freedom, sum(g), gets a log-normal distribution of its own, as wide as a count
of that size. It does not affect theta.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array, short_sum


class Chart(NamedTuple):
    """The constants of the coordinates. Any positive values give the right posterior."""

    stretch: Array
    """(K,) the extra slope of f for negative x."""
    counts: Array
    """(n, 1) how many edges' worth of information each node has."""


def make_chart(alpha: Array, information: Array) -> Chart:
    counts = 1 + alpha.sum() + information
    return Chart(jnp.maximum(1 / alpha - 2, 0), counts[:, None])


def _log_g(x: Array, chart: Chart) -> tuple[Array, Array]:
    """f and its derivative."""
    tail = jnp.maximum(x, -30)  # Below this, softplus is exp.
    soft, rising = jax.nn.softplus(tail), jax.nn.sigmoid(tail)
    value = 2 * (jnp.log(soft) + x - tail) - chart.stretch * (soft - x)
    return value, 2 * rising / soft + chart.stretch * (1 - rising)


def log_theta(x: Array, chart: Chart) -> Array:
    log_g = _log_g(x, chart)[0]
    return log_g - _log_total(log_g)


def _log_total(log_g: Array) -> Array:
    """log sum(g). The sum stays near 4 counts, so it needs no guard against overflow."""
    return jnp.log(short_sum(jnp.exp(log_g)))


def log_prior(x: Array, chart: Chart, alpha: Array) -> Array:
    """(n,) the prior's log density in x, up to a constant."""
    log_g, slope = _log_g(x, chart)
    log_total = _log_total(log_g)
    radial = chart.counts / 2 * (log_total - jnp.log(4 * chart.counts)) ** 2
    return (short_sum(alpha * (log_g - log_total) + jnp.log(slope)) - radial)[:, 0]


def from_log_theta(logs: Array, chart: Chart, radial: Array | float = 0) -> Array:
    """The x of given rows, by bisection. `radial` places sum(g), in standard deviations."""
    wanted = logs + jnp.log(4 * chart.counts) + radial / jnp.sqrt(chart.counts)

    def halve(_: int, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bounds[0] + bounds[1]) / 2
        below = _log_g(middle, chart)[0] < wanted
        return jnp.where(below, middle, bounds[0]), jnp.where(below, bounds[1], middle)

    bounds = jnp.minimum(wanted, 0) - 1, jnp.exp(wanted / 2) + 10
    return lax.fori_loop(0, 40, halve, bounds)[0]
