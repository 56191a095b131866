"""The likelihood as samplers need it: for each row, for chosen pairs, and its gradient.

Positions x = w theta and z = v phi have a column for each node, since XLA vectorises along the last
axis. The rates of the pairs are x' Q z. For counts they are means, in units.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmsbkit.linalg import Array, directions, dot, full_precision
from mmsbkit.mcmc.soft_cap import soft_capped
from mmsbkit.model.counts import gain_of_shape
from mmsbkit.model.exposure import exposed_costs, exposed_slopes
from mmsbkit.model.likelihood import likelihood_field, row_log_likelihoods
from mmsbkit.model.pairs import FLOOR, POISSON, absence_cost, capped

_FUSED = 8
"""Up to this K, a sum of outer products fuses with what follows, and beats a matrix product."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Edges:
    """A graph, and how its likelihood is summed. Of the two arrays, one is None."""

    adjacency: Any
    matrix: Array
    """The entries as a dense array, if that is the quicker way to visit every pair. Loops and
    unobserved pairs are marked by -1, since a mask of their own would slow a gradient by half."""
    kind: str = field(metadata={"static": True})
    order: int | None = field(metadata={"static": True})
    """Of the series for non-edges, or None for the exact sum."""
    soft: bool = field(default=False, metadata={"static": True})
    """Whether rates in a dense matrix may pass 1."""
    binary: bool = field(default=False, metadata={"static": True})
    """Whether a dense matrix has no entry between 0 and 1."""
    marked: bool = field(default=False, metadata={"static": True})
    """Whether it has any -1."""


def dense_edges(entries: np.ndarray, kind: str, soft: bool) -> Edges:
    """The exact likelihood of a matrix of probabilities, or of zeros and ones."""
    matrix = entries.copy()
    if kind != "bipartite":
        np.fill_diagonal(matrix, -1)
    binary, marked = bool((matrix == matrix.round()).all()), bool(matrix.min() < 0)
    return Edges(None, matrix, kind, None, soft, binary, marked)


def row_values(edges: Edges, x: Array, rates: Array, z: Array, excess: Array | None) -> Array:
    """(n,) each row's share of the log likelihood. `excess` is the dispersion of counts less 1."""
    y, share = rates.T @ x, 0.5 if edges.kind == "undirected" else 1
    if edges.matrix is not None:
        if edges.binary:  # Logarithms take most of the time here, and one is enough.
            chances = jnp.where(edges.matrix > 0, *_chances(_all_rates(y, z), edges.soft)[:2])
            return share * jnp.log(_unmarked(edges, chances, 1)).sum(axis=1)
        values = pair_values(edges, _all_rates(y, z), edges.matrix, None)
        return share * _unmarked(edges, values).sum(axis=1)
    if excess is None:
        return row_log_likelihoods(y.T, z.T, edges.adjacency, edges.order)
    forward, shapes = directions(edges.adjacency)[0], y.T / excess
    present = forward.edge_sums(
        lambda s_i, z_j, count: gain_of_shape(dot(s_i, z_j), count, excess),
        shapes,
        z.T,
        entries=True,
    )
    absent = jnp.log1p(excess) * exposed_costs(shapes, z.T, POISSON, forward)
    return share * (present[:, 0] - absent)


def pair_rates(y: Array, z: Array, rows: Array, columns: Array) -> Array:
    """y_i . z_j for some pairs. XLA picks from vectors much faster than from a matrix's columns."""
    if len(y) > _FUSED:
        return jnp.sum(y[:, rows] * z[:, columns], axis=0)
    sure: Any = "promise_in_bounds"
    return sum(a.at[rows].get(mode=sure) * b.at[columns].get(mode=sure) for a, b in zip(y, z))


def pair_values(edges: Edges, means: Array, entries: Array, excess: Array | None) -> Array:
    """The log likelihood of each of some pairs."""
    if excess is not None:
        gain = gain_of_shape(means / excess, jnp.maximum(entries, 1), excess)
        return jnp.where(entries > 0, gain, 0) - means * (jnp.log1p(excess) / excess)
    if edges.matrix is None:
        absent = absence_cost(means, edges.order)
        return entries * jnp.log(jnp.clip(means, FLOOR, 1)) - (1 - entries) * absent
    present = capped(_chances(means, edges.soft)[0])
    return entries * jnp.log(present) + (1 - entries) * jnp.log1p(-present)


@jax.custom_jvp
@full_precision
def log_likelihood(edges: Edges, x: Array, rates: Array, z: Array, excess: Array | None) -> Array:
    """The sum of `row_values`. Its gradient takes one pass over each direction, and no logarithm
    for a plain edge. In an undirected graph z must be x."""
    return row_values(edges, x, rates, z, excess).sum()


@log_likelihood.defjvp
@full_precision
def _log_likelihood_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    (edges, x, rates, z, excess), (_, dx, d_rates, dz, d_excess) = primals, tangents
    y, share = rates.T @ x, 0.5 if edges.kind == "undirected" else 1
    by_y, *by_z = _fields(edges, y, z, excess)
    change = jnp.sum(rates @ by_y * dx) + share * jnp.sum(x @ by_y.T * d_rates)
    change += sum(jnp.sum(part * dz) for part in by_z)
    if excess is not None:
        # The shapes are the rates over the excess, so the field also gives their part in this.
        forward = directions(edges.adjacency)[0]
        surplus = forward.degrees - exposed_costs(y.T, z.T, POISSON, forward)
        slope = jnp.sum(surplus / (1 + excess) - (y * by_y).sum(axis=0)) / excess
        change += share * slope * d_excess
    return log_likelihood(*primals), change


def _fields(edges: Edges, y: Array, z: Array, excess: Array | None) -> list[Array]:
    """The slopes of the sum over ordered pairs in y and, unless the graph is undirected, in z."""
    if edges.matrix is not None:
        present, _, room = _chances(_all_rates(y, z), edges.soft)
        slopes = _unmarked(edges, (edges.matrix - present) / (present * room))
        return [z @ slopes] if edges.kind == "undirected" else [z @ slopes.T, y @ slopes]

    def field(adjacency: Any, own: Array, other: Array) -> Array:
        if excess is None:
            return likelihood_field(own, other, adjacency, edges.order)
        present = adjacency.edge_sums(
            lambda s_i, z_j, count: _count_slope(dot(s_i, z_j), count) * z_j,
            own / excess,
            other,
            entries=True,
        )
        absent = jnp.log1p(excess) * exposed_slopes(own, other, POISSON, adjacency)
        return (present - absent) / excess

    ends = (y.T, z.T), (z.T, y.T)
    return [field(adjacency, *pair).T for adjacency, pair in zip(directions(edges.adjacency), ends)]


def _all_rates(y: Array, z: Array) -> Array:
    return y.T @ z if len(y) > _FUSED else sum(a[:, None] * b for a, b in zip(y, z))


def _unmarked(edges: Edges, values: Array, fill: float = 0) -> Array:
    return jnp.where(edges.matrix < 0, fill, values) if edges.marked else values


def _chances(rates: Array, soft: bool) -> tuple[Array, Array, Array]:
    """P, 1 - P, and 1 - P over the slope of P in the rate."""
    rates = jnp.maximum(rates, FLOOR)
    return soft_capped(rates) if soft else (capped(rates), 1 - capped(rates), 1 - capped(rates))


def _count_slope(shape: Array, count: Array) -> Array:
    """digamma(shape + count) - digamma(shape): two terms of its sum, and a series for the rest."""
    shape = jnp.maximum(shape, FLOOR)
    low, high = shape + 1.5, shape + count + 0.5
    rest = jnp.log1p((count - 1) / low) + (1 / high**2 - 1 / low**2) / 24
    return 1 / shape + (count - 1) / ((shape + 1) * (shape + count)) + rest
