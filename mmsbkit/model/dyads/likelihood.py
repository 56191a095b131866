"""The log likelihood of a graph whose pairs have covariates or reciprocity.

A pair without an edge costs its rate, and a remainder of the order of the rate squared. The rates
are summed exactly, by groups. The remainder is summed over the edges, the listed pairs, and all
other pairs or a fixed sample of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.unobserved import entries_at
from mmsbkit.linalg import Array, distinct, namespace, segment_sum
from mmsbkit.model import counts
from mmsbkit.model.dyads.cells import multipliers
from mmsbkit.model.dyads.design import find
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.model.dyads.reciprocity import dyad_chances
from mmsbkit.model.pairs import FLOOR, capped

_SCALE = 4.0


class Pairs(NamedTuple):
    """Some pairs, with what their log likelihood needs. Its arrays broadcast against each other."""

    rows: Array
    columns: Array
    entries: Array
    x: Array
    """A constant and the covariates, along a first axis."""
    back: tuple[Array, Array, Array] | None = None
    """With reciprocity, for the other way: its entry, its covariates, and whether it counts."""


class Rest(NamedTuple):
    """The sum of the rates over the pairs that are not among those."""

    labels: tuple[Array, Array]
    answered: tuple[Array, Array]
    subsets: Array
    inversion: Array
    patterns: Array
    pattern_of: Array
    """For each of the `Pairs`."""
    share: Array
    """How many times that pair is in the sum over groups."""


class Terms(NamedTuple):
    pairs: Pairs
    weights: Array
    """How many each stands for. It is 0 for a pair that was not observed."""
    rest: Rest | None


def pairs_of(
    matrix: sp.csr_array, rates: PairRates, i: np.ndarray, j: np.ndarray, reciprocal: bool
) -> Pairs:
    every = np.broadcast_arrays(i, j)
    ends, shape, dyads = [end.ravel() for end in every], every[0].shape, rates.dyads

    def way(i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        entries, x = entries_at(matrix, i, j).astype(float), dyads.design.at(i, j).T
        return entries.reshape(shape), x.reshape(-1, *shape), dyads.observed(i, j).reshape(shape)

    return Pairs(i, j, *way(*ends)[:2], way(*ends[::-1]) if reciprocal else None)


def make_terms(matrix: sp.csr_array, rates: PairRates, reciprocal: bool, most: int) -> Terms:
    """All pairs if there are at `most` so many. Otherwise others are sampled at these `rates`."""
    dyads, (n, m) = rates.dyads, matrix.shape
    once = dyads.kind == "undirected"
    if n * m <= most or dyads.complete:
        weights = dyads.observed(*divmod(np.arange(n * m), m)).reshape(n, m) / (1 + once)
        i, j = np.arange(n)[:, None], np.arange(m)[None]
        return Terms(pairs_of(matrix, rates, i, j, reciprocal), weights, None)

    i, j = (matrix + matrix.T if reciprocal else matrix).nonzero()
    sure = distinct(i.astype(np.int64) * m + j, dyads.codes)
    i, j, inclusion = rates.sample(np.random.default_rng(0), _SCALE)
    drawn = ~find(sure, i * m + j)[1] & (rates.dispersion is None or reciprocal)
    weights = np.r_[np.ones(len(sure)), 1 / inclusion[drawn]]
    i, j = divmod(np.r_[sure, (i * m + j)[drawn]], m)
    kept = dyads.answered[0][i] & dyads.answered[1][j] & ((i <= j) | (not once))
    i, j, weights = i[kept], j[kept], weights[kept]
    pairs, (labels, subsets) = pairs_of(matrix, rates, i, j, reciprocal), dyads.labels
    answered = dyads.answered[0].astype(float), dyads.answered[1].astype(float)
    # An undirected pair is there twice, in a sum that is halved.
    share = np.where(once & (i == j), 0.5, 1)
    groups = (labels[0], labels[1]), (answered[0] / (1 + once), answered[1]), subsets
    rest = Rest(*groups, dyads.inversion, dyads.patterns, dyads.pattern_of(pairs.x.T), share)
    return Terms(pairs, weights * dyads.observed(i, j), rest)


def pair_values(
    pairs: Pairs,
    y: Array,
    z: Array,
    effects: Array,
    excess: Array | None,
    cap: Callable[[Array], Array] = capped,
    share: float = 1.0,
) -> tuple[Array, Array]:
    """Each pair's log likelihood, and its y_i . z_j. Those have a column for each node.

    `effects` are the constant's, the covariates' and lastly any reciprocity. A pair's term is given
    the other way, or has only a `share` of what that adds. `excess` is the dispersion less 1.
    """
    xp, coefficients = namespace(y, effects), effects[: len(pairs.x)]

    def rate_of(i: Array, j: Array, x: Array) -> tuple[Array, Array, Array]:
        plain = sum(a[i] * b[j] for a, b in zip(y, z))
        means = xp.maximum(plain * _multipliers(x, coefficients), FLOOR)
        if excess is None:
            return plain, means, cap(means)
        return plain, means, capped(-xp.expm1(-means * xp.log1p(excess) / excess))

    plain, means, chances = rate_of(pairs.rows, pairs.columns, pairs.x)
    if excess is None:
        values = pairs.entries * xp.log(chances) + (1 - pairs.entries) * xp.log1p(-chances)
    else:
        gain = counts.presence_gain(means, xp.maximum(pairs.entries, 1), 1 + excess)
        values = xp.where(pairs.entries > 0, gain, 0) - means * xp.log1p(excess) / excess
    if pairs.back is None:
        return values, plain
    entries, x, counted = pairs.back
    margins = [xp.maximum(p, 1e-9) for p in (chances, rate_of(pairs.columns, pairs.rows, x)[2])]
    both, one, other, neither = dyad_chances(margins[0], margins[1], effects[-1])
    there, back = pairs.entries > 0, entries > 0
    joint = xp.where(there, xp.where(back, both, one), xp.where(back, other, neither))
    apart = xp.where(there, margins[0], 1 - margins[0]) * xp.where(back, margins[1], 1 - margins[1])
    # Under clique weights, a dyad counts as much as its edges do.
    weight = (
        1 if excess is not None else xp.where(there | back, xp.maximum(pairs.entries, entries), 1)
    )
    return values + share * counted * weight * xp.log(joint / apart), plain


def row_values(
    terms: Terms,
    y: Array,
    z: Array,
    effects: Array,
    excess: Array | None,
    cap: Callable[[Array], Array] = capped,
) -> Array:
    """(n,) each row's share of the log likelihood."""
    xp, (pairs, weights, rest) = namespace(y, effects), terms
    values, plain = pair_values(pairs, y, z, effects, excess, cap, 0.5)
    if rest is None:
        return (weights * values).sum(axis=1)
    coefficients = effects[: len(pairs.x)]
    per_unit = 1 if excess is None else xp.log1p(excess) / excess
    usual = multipliers(rest.patterns, coefficients)
    own = _multipliers(pairs.x, coefficients) * (weights - (weights > 0))
    values = weights * values + per_unit * plain * (own + rest.share * usual[rest.pattern_of])
    factors, total = rest.inversion @ usual, 0
    for at in range(len(usual)):
        sums = segment_sum((z * rest.answered[1]).T, rest.labels[1][at], len(rest.subsets))
        total += factors[at] * (sums[rest.labels[0][at]].T * y).sum(axis=0)
    rows = segment_sum(values[:, None], pairs.rows, y.shape[1])[:, 0]
    return rows - per_unit * rest.answered[0] * total


def _multipliers(x: Array, coefficients: Array) -> Array:
    """As a sum, which XLA fuses with what follows."""
    logs = coefficients[0] + sum(part * each for part, each in zip(x[1:], coefficients[1:]))
    return namespace(logs).exp(namespace(logs).minimum(logs, 40))
