"""Metropolis updates of the parameters that all nodes share: rho B, and alpha."""

import jax
import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array
from mmsbkit.mcmc.target import Target, alpha_log_density

_LEAPFROG_STEPS = 12
_ALPHA_STEPS = 12


def rate_curvature(target: Target, theta: Array, values: Array) -> Array:
    """Minus the Hessian of the log likelihood in the free rates, plus the prior's precision."""

    def column(direction: Array) -> Array:
        def gradient(values: Array) -> Array:
            return jax.grad(target.log_likelihood, argnums=1)(theta, values)

        return -jax.jvp(gradient, (values,), (direction,))[1]

    identity = jnp.eye(len(values), dtype=values.dtype)
    hessian = lax.map(column, identity)
    return (hessian + hessian.T) / 2 + identity * 12 / target.ceiling**2


def rates_step(
    key: Array,
    theta: Array,
    values: Array,
    anchor: Array,
    curvature: Array,
    step_size: Array,
    always: Array,
    target: Target,
) -> tuple[Array, Array, Array]:
    """The new free rates, the probability of acceptance, and the log likelihood.

    The trajectory follows the likelihood's quadratic expansion about `anchor`, so its steps cost
    nothing, and bounces off the ends of the prior. The true likelihood then accepts or rejects it,
    unless `always` is set, as it is early in warm-up.
    """
    momentum_key, size_key, accept_key = jax.random.split(key, 3)
    slope = jax.grad(target.log_likelihood, argnums=1)(theta, anchor)
    jitter = jax.random.uniform(size_key, (), values.dtype, 0.2, 1.5)
    sizes = step_size * jitter / jnp.sqrt(jnp.diag(curvature))

    def drift(position: Array, momentum: Array) -> tuple[Array, Array]:
        # Folding a line into [0, ceiling] is exact for any number of bounces.
        moved = position + sizes / 2 * momentum
        period = jnp.abs(moved) % (2 * target.ceiling)
        beyond = period > target.ceiling
        flipped = beyond != (moved < 0)
        folded = jnp.where(beyond, 2 * target.ceiling - period, period)
        return folded, jnp.where(flipped, -momentum, momentum)

    def leapfrog(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        position, momentum = drift(*state)
        return drift(position, momentum + sizes * (slope - curvature @ (position - anchor)))

    momentum = jax.random.normal(momentum_key, values.shape, values.dtype)
    proposal, final = lax.fori_loop(0, _LEAPFROG_STEPS, leapfrog, (values, momentum))
    rows = lax.map(lambda v: target.row_log_likelihoods(theta, v), jnp.stack([values, proposal]))
    # Rows are subtracted before they are summed: in float32 the totals are too coarse.
    gain = jnp.sum(rows[1] - rows[0]) + jnp.sum(momentum**2 - final**2) / 2
    chance = jnp.where(jnp.isfinite(gain), jnp.exp(jnp.minimum(gain, 0)), 0)
    accepted = (jax.random.uniform(accept_key) < chance) | (always & jnp.isfinite(gain))
    return jnp.where(accepted, proposal, values), chance, rows[accepted.astype(int)].sum()


def alpha_step(key: Array, log_alpha: Array, log_theta: Array) -> Array:
    """Random-walk steps on log alpha. They need only the column sums of log theta."""
    (n, k), totals = log_theta.shape, log_theta.sum(axis=0)
    move_key, accept_key = jax.random.split(key)
    moves = jax.random.normal(move_key, (_ALPHA_STEPS * k, k), log_alpha.dtype) * 2 / (n * k) ** 0.5
    bars = -jax.random.exponential(accept_key, (len(moves),), log_alpha.dtype)

    def walk(current: Array, draw: tuple[Array, Array]) -> tuple[Array, None]:
        proposal = current + draw[0]
        gain = alpha_log_density(proposal, n, totals) - alpha_log_density(current, n, totals)
        return jnp.where(gain > draw[1], proposal, current), None

    return lax.scan(walk, log_alpha, (moves, bars))[0]
