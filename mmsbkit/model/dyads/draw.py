"""Drawing a graph whose pairs have covariates or reciprocity, in time linear in its edges."""

import numpy as np
import scipy.sparse as sp

from mmsbkit.model import counts
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.model.dyads.reciprocity import dyad_chances

_SCALE = 6.0
"""Pairs are sampled at this multiple of their rates, and thinned. That gives any chance up to 0.997
exactly. In a graph too large to list its pairs, a higher one may fall short by 0.003."""


def draw_dyads(
    rng: np.random.Generator, rates: PairRates, reciprocity: float | None = None
) -> sp.csr_array:
    """The adjacency matrix, without the pairs that are not observed. A chance above 1 is 1."""
    if reciprocity is None:
        i, j, inclusion = rates.sample(rng, _SCALE)
        linked = inclusion * rng.random(len(i)) < rates.chances(i, j)
    else:
        i, j, inclusion = rates.dyad_sample(rng, _SCALE)
        one, draws = rates.chances(i, j), inclusion * rng.random(len(i))
        both, _, only, _ = dyad_chances(one, rates.chances(j, i), np.float64(reciprocity))
        back = (draws < both) | ((one <= draws) & (draws < one + only))
        i, j, linked = np.r_[i, j], np.r_[j, i], np.r_[draws < one, back]
    i, j = i[linked], j[linked]
    entries = np.ones(len(i), bool)
    if rates.dispersion is not None:
        entries = rates.unit * _positive_counts(
            rng, rates.at(i, j), counts.excess(rates.dispersion)
        )
    matrix = sp.csr_array((entries, (i.astype(np.int32), j.astype(np.int32))), rates.dyads.shape)
    return matrix + matrix.T if rates.dyads.kind == "undirected" else matrix


def _positive_counts(rng: np.random.Generator, events: np.ndarray, excess: float) -> np.ndarray:
    """Given that there is an event: the amount of the first, and of those that come after it."""
    rest = np.maximum(events + np.log1p(rng.random(len(events)) * np.expm1(-events)), 0)
    first = rng.logseries(1 - 1 / (1 + excess), len(events))
    return first + rng.poisson(rng.gamma(rest / np.log1p(excess), excess)).astype(float)
