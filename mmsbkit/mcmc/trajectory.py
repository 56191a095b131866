"""One Hamiltonian trajectory: the only program that the sampler compiles."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array, full_precision
from mmsbkit.mcmc.coordinates import Chart, ravel, to_point, unravel
from mmsbkit.mcmc.metric import Metric, collective_slopes, motion
from mmsbkit.mcmc.target import (
    Point,
    Target,
    likelihood,
    likelihood_at,
    likelihood_rows,
    prior_terms,
)
from mmsbkit.model.dyads import likelihood as dyads

_OUTER_KICK = 0.41
"""Kicks alternate between twice this and the rest of 2. At 0.5 that is the leapfrog. This two-stage
scheme costs the same, and errs several times less in the energy of a nearly normal density."""


Speeds = tuple[Point, Array]
"""The coordinates' own velocities, and the collective ones."""


class Pairs(NamedTuple):
    """The pairs whose log likelihood each draw reports."""

    pairs: dyads.Pairs
    scale: Array = 1.0
    """From the rates of a tempered likelihood to those of these entries."""


class State(NamedTuple):
    x: Point
    """The coordinates."""
    gradient: Point
    terms: Array
    """They add up to the log density. There is about one for each node."""


class Draw(NamedTuple):
    point: Point
    log_likelihood: Array
    pairs: Array
    """The log likelihood of each chosen pair."""


def density_terms(x: Point, target: Target, chart: Chart) -> tuple[Point, list[Array]]:
    """The parameters, and the terms of the log density besides the likelihood."""
    point, terms = to_point(x, target, chart)
    return point, terms + prior_terms(target, point)


def term_count(like: Point) -> int:
    return max(rows.shape[1] for rows in like.log_thetas)


def _by_node(terms: list[Array], size: int) -> Array:
    """Add up terms of any shapes, keeping apart those of different nodes."""
    parts = (part.ravel() if part.size <= size else part.sum()[None] for part in terms)
    return sum(jnp.pad(part, (0, size - len(part))) for part in parts)


@full_precision
def propose(
    state: State,
    velocity: Array,
    step: Array,
    count: Array,
    target: Target,
    chart: Chart,
    metric: Metric,
    pairs: Pairs,
) -> tuple[State, Array, Draw]:
    """Take an even `count` of steps. Returns their end, its log acceptance ratio, and its draw."""

    def log_density(x: Point) -> Array:
        point, terms = density_terms(x, target, chart)
        return sum(map(jnp.sum, terms)) + likelihood(target, point)

    def kick(speeds: Speeds, gradient: Point, size: Array) -> Speeds:
        own = jax.tree.map(lambda v, s, g: v + size * s * g, speeds[0], scales, gradient)
        return own, speeds[1] + size * collective_slopes(metric, gradient) @ metric.whitening

    def advance(index: Array, carry: tuple[Point, Point, Speeds]) -> tuple[Point, Point, Speeds]:
        x, gradient, speeds = carry
        size = jnp.where(index % 2, 2 - 2 * _OUTER_KICK, _OUTER_KICK * (1 + (index > 0)))
        speeds = kick(speeds, gradient, step * size.astype(step.dtype))
        shift = motion(metric, x, speeds[1])
        x = jax.tree.map(lambda x, s, v, c: x + step * (s * v + c), x, scales, speeds[0], shift)
        return x, jax.grad(log_density)(x), speeds

    # The loop keeps the parts apart: XLA does not vectorise work that it fuses into joining them.
    scales, cut = unravel(metric.scales, chart.start), len(metric.scales)
    speeds = unravel(velocity[:cut], chart.start), velocity[cut:]
    x, gradient, speeds = lax.fori_loop(0, count, advance, (state.x, state.gradient, speeds))
    final = ravel(kick(speeds, gradient, step * _OUTER_KICK))

    point, terms = density_terms(x, target, chart)
    rows = likelihood_rows(target, point)
    end = State(x, gradient, _by_node([rows, *terms], len(state.terms)))
    gain = jnp.sum(end.terms - state.terms) + jnp.sum(velocity**2 - final**2) / 2
    return end, gain, Draw(point, rows.sum(), likelihood_at(target, point, *pairs))
