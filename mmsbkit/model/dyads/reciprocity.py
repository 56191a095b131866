"""The joint distribution of the two ways of a dyad, given the chance of each.

An edge back multiplies the chance of an edge by exp(effect), and the model's rate is the mean over
both cases. So rates keep their meaning, and need no graph to condition on. That holds exactly where
both ways are as likely. Any other dyad has the odds ratio that the mean of its two chances would
have, in Plackett's distribution, which is valid for any margins.
"""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import brentq

from mmsbkit.graph.unobserved import entries_at
from mmsbkit.linalg import Array, namespace
from mmsbkit.model.dyads.rates import PairRates

FARTHEST = 15.0
"""An effect stops here if no edge is returned, or all are."""
_MOST = 0.999
_PAIRS = 200_000


def dyad_chances(one: Array, other: Array, effect: Array) -> tuple[Array, Array, Array, Array]:
    """Of both edges, of only the one, of only the other, and of neither."""
    xp, ratio = namespace(one, effect), namespace(effect).exp(effect)
    mean = xp.minimum((one + other) / 2, _MOST)
    odds = ratio * xp.maximum(1 + (ratio - 1) * mean / (1 - mean), 1e-3)
    gain, apart = odds - 1, one + other - 2 * one * other
    root = xp.sqrt(xp.maximum(1 + 2 * gain * apart + (gain * (one - other)) ** 2, 1e-12))
    both = 2 * odds * one * other / xp.maximum(1 + gain * (one + other) + root, 1e-12)
    only = [xp.maximum(own - both, 1e-6 * own) for own in (one, other)]
    return both, only[0], only[1], xp.maximum(1 - one - other + both, 1e-7)


def estimate(
    matrix: sp.csr_array, rates: PairRates, rng: np.random.Generator
) -> tuple[float, float]:
    """The effect that makes as many mutual dyads as the graph has, and its variance.

    Nodes that both send and receive much make mutual dyads too. Fitted weights understate that by
    as much, at each end, as they understate the paths of two edges.
    """
    scale = max(4, rates.scale_for(_PAIRS))
    i, j, inclusion = rates.dyad_sample(rng, scale)
    weights = (rates.dyads.observed(i, j) & rates.dyads.observed(j, i)) / inclusion
    ends = sp.triu(matrix + matrix.T, 1).nonzero()
    seen = rates.dyads.observed(*ends) & rates.dyads.observed(*ends[::-1])
    there, back = (seen & (entries_at(matrix, *way) > 0) for way in (ends, ends[::-1]))
    mutual, chances = np.count_nonzero(there & back), [rates.chances(i, j), rates.chances(j, i)]
    total = (there.sum() + back.sum()) / (weights @ sum(chances) + 1e-12)
    one, other = (np.minimum(total * each, _MOST) + 1e-12 for each in chances)

    def expected(effect: float) -> float:
        return float(weights @ dyad_chances(one, other, np.float64(effect))[0])

    # Half a dyad from either end keeps the estimate finite.
    least, most = expected(-FARTHEST), expected(FARTHEST)
    if most - least <= 1:
        return 0.0, FARTHEST**2
    wanted = np.clip(mutual, least + 0.5, most - 0.5)
    effect = brentq(lambda effect: expected(effect) - wanted, -FARTHEST, FARTHEST)
    cells = dyad_chances(one, other, np.float64(effect))
    # The variance of the mutual dyads given the margins, which the fit has matched.
    variance = weights @ (1 / sum(1 / cell for cell in cells) + (weights - 1) * cells[0] ** 2)
    slope = (expected(effect + 0.01) - expected(effect - 0.01)) / 0.02
    paths = _two_paths(ends[0], ends[1], there, back) / _two_paths(
        i, j, weights * one, weights * other
    )
    return float(effect - 2 * np.log(paths)), float(
        variance / slope**2 + 4 * matrix.shape[0] / matrix.nnz**2
    )


def _two_paths(i: Array, j: Array, there: Array, back: Array) -> float:
    """Those between two distinct nodes, over the square of the edges."""
    middles = np.r_[i, j]
    out, into = np.bincount(middles, np.r_[there, back]), np.bincount(middles, np.r_[back, there])
    return float((out @ into - 2 * np.sum(there * back) + 1) / (out.sum() + 1) ** 2)


def correlation(matrix: sp.csr_array) -> float:
    """Between the two ways of a dyad, beyond chance in a graph of one density."""
    links = matrix.astype(bool)
    density = links.nnz / links.shape[0] ** 2
    return float(max(links.multiply(links.T).nnz / links.nnz - density, 0) / (1 - density))
