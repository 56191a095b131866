"""Accepting or rejecting a proposal for each row in turn, a block of rows at a time.

Row i's change in likelihood depends on which earlier rows were accepted. Within a block that is a
triangular system: change = base + interactions @ accepted. Iterating it settles at least one more
row each time, and in practice all of them in three or four, with exactly the sequential result.
"""

import jax.numpy as jnp
from jax import lax

from mmsbkit.linalg import Array, dot
from mmsbkit.linalg.compiled.rows import block_sums
from mmsbkit.mcmc.target import Target
from mmsbkit.model.pairs import (
    FLOOR,
    POISSON,
    absence_cost,
    capped,
    monomial_table,
    monomials,
    series_terms,
)

_BLOCK = 32


def likelihood_changes(
    target: Target, old: Array, new: Array, rates: Array, needed: Array
) -> Array:
    """In node order, the change in log likelihood from `old[i]` to `new[i]`.

    Row i takes its new value, for the rows after it, if that change exceeds `needed[i]`.
    """
    order, (n, k) = target.order, old.shape
    size, degree = min(_BLOCK, n), 0 if order is None else series_terms(order)
    # Padding rows are zero: they have no edges, and their absence costs nothing.
    old, new = (jnp.pad(x, ((0, -n % size), (0, 0))) for x in (old, new))
    needed = jnp.pad(needed, (0, -n % size))

    def absent(p: Array, q: Array) -> Array:
        """The gain of a non-edge whose probability goes from p to q."""
        if order is None:  # One logarithm, not two: they take most of a sweep's time.
            return jnp.log((1 - capped(q)) / (1 - capped(p)))
        return absence_cost(p, order) - absence_cost(q, order)

    def present(p: Array, q: Array) -> Array:
        """What an edge gains beyond that."""
        if order == POISSON:
            return jnp.log(jnp.maximum(q, FLOOR) / jnp.maximum(p, FLOOR))
        return jnp.log(jnp.clip(q, FLOOR, 1) / jnp.clip(p, FLOOR, 1)) - absent(p, q)

    def visit(
        state: tuple[Array, Array], block: tuple[Array, ...]
    ) -> tuple[tuple[Array, Array], Array]:
        (current, moments), (first, x_old, x_new, bars) = state, block
        y_old, y_new = x_old @ rates, x_new @ rates

        def on_edges(positions: Array, columns: Array) -> Array:
            return present(*(dot(y[positions], current[columns])[..., 0] for y in (y_old, y_new)))

        def within(x: Array) -> Array:
            p, q = y_old @ x.T, y_new @ x.T
            return absent(p, q) + linked * present(p, q)

        base, linked = block_sums(target.adjacency, first, size, on_edges)
        base -= absent(dot(y_old, x_old), dot(y_new, x_old))[:, 0]  # There is no pair (i, i).
        if order is None:
            base += absent(y_old @ current.T, y_new @ current.T).sum(axis=1)
        else:
            powers, counts = monomial_table(k, degree)[2:]
            series = moments * (counts / powers.clip(1)).astype(old.dtype)
            base += (monomials(y_old, degree) - monomials(y_new, degree)) @ series

        changes = _settle(base, jnp.tril(within(x_new) - within(x_old), -1), bars)
        kept = jnp.where((changes > bars)[:, None], x_new, x_old)
        if order is not None:
            moments += jnp.sum(monomials(kept, degree) - monomials(x_old, degree), axis=0)
        return (lax.dynamic_update_slice_in_dim(current, kept, first, 0), moments), changes

    blocks = (part.reshape(-1, size, *part.shape[1:]) for part in (old, new, needed))
    start = old, monomials(old, degree).sum(axis=0)
    return lax.scan(visit, start, (jnp.arange(0, n, size), *blocks))[1].reshape(-1)[:n]


def _settle(base: Array, interactions: Array, bars: Array) -> Array:
    def update(state: tuple[Array, Array]) -> tuple[Array, Array]:
        accepted = state[0] > bars
        return base + interactions @ accepted.astype(base.dtype), accepted

    start = base, jnp.zeros(len(base), bool)
    return lax.while_loop(lambda state: ((state[0] > bars) != state[1]).any(), update, start)[0]
