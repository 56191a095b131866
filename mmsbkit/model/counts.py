"""Edges with weights: negative binomial counts whose variance is `dispersion` times their mean.

Such a count is a Poisson number of *events*, each adding a log-series amount. So the chance
of no edge is exp(-events), whose logarithm sums over all pairs in linear time. A heavy edge is
evidence only for the events behind it, which grow as the logarithm of its weight. A dispersion of 1
is the Poisson model, and a large one in a sparse graph all but ignores the weights. As the unit
shrinks, the counts become Gamma amounts. Weights and means here are counted in units.
"""

import numpy as np

from mmsbkit.linalg import Array, namespace, special

_LEAST_EXCESS = 1e-9
_LATTICE_STEPS = 1e5
"""Weights that need more steps than this are taken as continuous: float32 could not tell."""


def excess(dispersion: Array) -> Array:
    """dispersion - 1, kept positive. The count's shape is its mean over this."""
    return namespace(dispersion).maximum(dispersion - 1, _LEAST_EXCESS)


def events_per_unit(dispersion: Array) -> Array:
    """-log P(0) over the mean."""
    return namespace(dispersion).log1p(excess(dispersion)) / excess(dispersion)


def presence_gain(mean: Array, count: Array, dispersion: Array) -> Array:
    """The log likelihood of `count`, less that of 0."""
    xp, gammaln = namespace(mean), special(mean).gammaln
    shape = mean / excess(dispersion)
    # log(Gamma(count + shape) / Gamma(shape) / shape^count). Stirling's series keeps its digits.
    large, small = xp.maximum(shape, 30), xp.minimum(shape, 30)
    ratio = count / large
    series = (count + large - 0.5) * xp.log1p(ratio) - count - ratio / (12 * (count + large))
    direct = gammaln(count + small) - gammaln(small) - count * xp.log(small)
    rising = xp.where(shape > 30, series, direct)
    near_poisson = rising + count * xp.log(mean / dispersion) - gammaln(count + 1.0)
    return xp.where(dispersion < 1.1, near_poisson, gain_of_shape(shape, count, excess(dispersion)))


def gain_of_shape(shape: Array, count: Array, excess: Array) -> Array:
    """`presence_gain` by the beta function, whose rounding error does not grow with the count."""
    xp = namespace(shape)
    shape = xp.maximum(shape, 1e-30)
    decay = count * xp.log1p(1 / excess)
    return -special(shape).betaln(count + 1.0, shape) - xp.log(count + shape) - decay


def events(mean: Array, count: Array, dispersion: Array) -> tuple[Array, Array]:
    """The expected events behind a positive count, and how many would be as informative.

    These are the first derivative of `presence_gain` in log(mean), and minus mean^2 times its
    second in the mean. Each sums over the units: the first exactly, and the rest by an integral.
    """
    shape = mean / excess(dispersion)
    first, rest = shape + 0.5, count - 1
    share = shape / first
    return 1 + shape * namespace(mean).log1p(rest / first), 1 + share * rest * (
        shape / (first + rest)
    )


def unit_of(weights: np.ndarray, absent: float) -> float:
    """The weight that counts as one. It scales with the weights, so no result depends on theirs.

    It is the step between weights that lie on a lattice. Otherwise it is the least weight, below
    which an edge would have been missed, scaled down as the share of `absent` pairs nears zero.
    """
    values = np.unique(weights)
    gaps = np.diff(values, prepend=0)
    gap = gaps[gaps > 1e-6 * values].min()
    for parts in range(1, 13):
        step = values[0] / max(round(values[0] / gap * parts), 1)
        steps = values / step
        if steps[-1] <= _LATTICE_STEPS * parts and np.abs(steps - steps.round()).max() < 0.01:
            return float(step)
    return float(max(values[0] * max(absent, 0.01), 1e-9 * values[-1]))


def trimmed(counts: np.ndarray) -> np.ndarray:
    """Counts winsorised at their 98th percentile, so that no few of them can outweigh the rest."""
    return np.minimum(counts, np.quantile(counts, 0.98, method="lower"))


def damped(counts: np.ndarray) -> np.ndarray:
    """Counts as evidence of communities, which grows as their logarithm."""
    return np.log1p(trimmed(counts))
