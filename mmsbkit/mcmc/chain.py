"""One chain: its dispersed start, a sweep over all parameters, and warm-up."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array, full_precision, kernel, short_max
from mmsbkit.mcmc import coordinates, rows, shared
from mmsbkit.mcmc.target import Target

_ROW_ACCEPTANCE, _RATE_ACCEPTANCE = 0.85, 0.8
_MAX_RATE_STEP = 0.3


class Setup(NamedTuple):
    """What all chains take from the starting fit. It is fixed once warm-up ends."""

    target: Target
    chart: coordinates.Chart
    guide: rows.Guide
    curvature: Array
    theta: Array
    values: Array


class State(NamedTuple):
    x: Array
    """(n, K) the rows, in the chart's coordinates."""
    values: Array
    """The free entries of rho B."""
    log_alpha: Array
    row_steps: Array
    """(n,) step sizes. This field and those below change only during warm-up."""
    rate_step: Array
    anchor: Array


class Info(NamedTuple):
    log_likelihood: Array
    acceptance_rate: Array
    """The mean over rows."""
    rate_acceptance: Array


@kernel()
def make_setup(target: Target, theta: Array, values: Array) -> Setup:
    guide, information = rows.make_guide(target, theta, values)
    chart = coordinates.make_chart(target.alpha, information)
    # Second derivatives hold 1 / P^2, which overflows between nearly pure rows.
    curvature = shared.rate_curvature(target, jnp.maximum(theta, 1e-6), values)
    return Setup(target, chart, guide, curvature, theta, values)


@kernel()
def init(key: Array, setup: Setup) -> State:
    """A start about twice as far from the fit as a posterior draw would be."""
    row_key, rate_key, alpha_key = jax.random.split(key, 3)
    target, dtype = setup.target, setup.theta.dtype
    x = coordinates.from_log_theta(jnp.log(setup.theta), setup.chart)
    # A row's largest coordinate only rises, or all its terms could underflow for a tiny alpha.
    noise = 1.5 * jax.random.normal(row_key, x.shape, dtype)
    x += jnp.where(x >= short_max(x), jnp.abs(noise), noise)
    errors = lax.rsqrt(jnp.diag(setup.curvature))
    values = setup.values + 4 * errors * jax.random.normal(rate_key, errors.shape, dtype)
    values = jnp.clip(values, setup.values / 2, (setup.values + target.ceiling) / 2)
    log_alpha = jnp.log(target.alpha)
    log_alpha += 0.3 * target.infer_alpha * jax.random.normal(alpha_key, log_alpha.shape, dtype)
    row_steps, rate_step = jnp.full(len(x), 0.3, dtype), jnp.asarray(0.2, dtype)
    return State(x, values, log_alpha, row_steps, rate_step, values)


@kernel()
def _theta(x: Array, chart: coordinates.Chart) -> Array:
    return jnp.exp(coordinates.log_theta(x, chart))


def recalibrate(state: State, setup: Setup) -> Setup:
    """Measure the rates' curvature at a chain's own draw, which is purer than the fit's mean."""
    theta = _theta(state.x, setup.chart)
    return setup._replace(curvature=make_setup(setup.target, theta, state.anchor).curvature)


@full_precision
def sweep(key: Array, state: State, setup: Setup, index: Array, warmup: int) -> tuple[State, Info]:
    """Update every parameter once. Sweeps with `index` below `warmup` also adapt."""
    row_key, rate_key, alpha_key = jax.random.split(key, 3)
    target, early = setup.target, 4 * index < warmup
    x, guide_chances, chances = rows.step(
        row_key,
        state.x,
        target.rates(state.values),
        jnp.exp(state.log_alpha),
        state.row_steps,
        target,
        setup.guide,
        setup.chart,
    )
    log_theta = coordinates.log_theta(x, setup.chart)
    values, chance, log_likelihood = shared.rates_step(
        rate_key,
        jnp.exp(log_theta),
        state.values,
        state.anchor,
        setup.curvature,
        state.rate_step,
        early,
        target,
    )
    log_alpha = state.log_alpha
    if target.infer_alpha:
        log_alpha = shared.alpha_step(alpha_key, log_alpha, log_theta)

    gain = jnp.where(index < warmup, (index + 3.0) ** -0.6, 0).astype(x.dtype)
    rate_gain = jnp.where(early, 0, 2 * gain)
    rate_step = state.rate_step * jnp.exp(rate_gain * (chance - _RATE_ACCEPTANCE))
    new = State(
        x,
        values,
        log_alpha,
        jnp.minimum(state.row_steps * jnp.exp(gain * (guide_chances - _ROW_ACCEPTANCE)), 1.5),
        jnp.minimum(rate_step, _MAX_RATE_STEP),
        state.anchor + jnp.where(early, 0.5, gain) * (values - state.anchor),
    )
    return new, Info(log_likelihood, chances.mean(), chance)


class Draw(NamedTuple):
    theta: Array
    """Of the kept rows."""
    rates: Array
    alpha: Array
    overlap: Array
    """(K, K) how much each community of the starting fit shares with each of this draw's."""
    info: Info


@kernel()
def advance(
    state: State, key: Array, setup: Setup, kept: Array, first: int, count: int, warmup: int
) -> tuple[State, Draw]:
    """Run sweeps `first` to `first + count`, and read off a draw."""

    def step(index: Array, carry: tuple[State, Info]) -> tuple[State, Info]:
        return sweep(jax.random.fold_in(key, index), carry[0], setup, index, warmup)

    blank = Info(*jnp.zeros(3, state.x.dtype))
    state, info = lax.fori_loop(first, first + count, step, (state, blank))
    theta = jnp.exp(coordinates.log_theta(state.x, setup.chart))
    rates = setup.target.rates(state.values)
    return state, Draw(theta[kept], rates, jnp.exp(state.log_alpha), setup.theta.T @ theta, info)
