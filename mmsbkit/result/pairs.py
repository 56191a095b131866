"""The pairs of nodes whose log likelihood a posterior keeps, so that models can be compared.

ArviZ adds up one leave-one-out score for each pair that it is given, and cannot weight them.
Multiplying a log likelihood by a weight would leave out that many copies of the pair. Adding a
constant to it changes no importance weight and no diagnostic, and just adds to the score. So when
the pairs are a sample, constants make ArviZ's sums those of the whole graph.
"""

from typing import NamedTuple

import numpy as np

from mmsbkit.graph import Graph
from mmsbkit.graph.numbering import Numbering

_BLOCK = 1 << 18


class PairSample(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    weights: np.ndarray
    """How many of the graph's pairs each stands for."""

    @property
    def whole(self) -> bool:
        return bool((self.weights == 1).all())


def choose_pairs(graph: Graph, most: int) -> PairSample:
    """All observed pairs, or `most`, half of which are edges. They depend on the graph alone."""
    pairs, rng = Numbering(graph), np.random.default_rng(0)
    sizes = len(pairs.edges), pairs.absent
    present = min(sizes[0], max(most // 2, most - sizes[1]))
    picks = [
        rng.choice(size, count, replace=False)
        for size, count in zip(sizes, (present, min(sizes[1], most - present)))
    ]
    numbers = np.concatenate([pairs.edges[picks[0]], pairs.non_edges(picks[1])])
    entries = np.concatenate([pairs.entries[picks[0]], np.zeros(len(picks[1]))])
    weights = np.concatenate(
        [np.full(len(p), size / max(len(p), 1)) for size, p in zip(sizes, picks)]
    )

    order = numbers.argsort()
    return PairSample(*pairs.ends(numbers[order]), entries[order], weights[order])


def offsets(pairs: PairSample, values: np.ndarray, total: float) -> np.ndarray:
    """What to add to each pair's draws `values`, given the whole graph's mean log likelihood.

    The sum of the scores becomes that mean, which is exact, less the sample's estimate of what
    leaving pairs out costs. Their scatter, which gives the standard error, becomes that of all
    pairs, plus the error of that estimate. Both are linear in the scores, so they also hold for
    the difference between two models.
    """
    draws = values.reshape(-1, values.shape[-1])
    blocks = np.array_split(draws, min(-(-draws.size // _BLOCK), draws.shape[1]), axis=1)
    scores = np.concatenate(list(map(_scores, blocks)))
    costs, weights = draws.mean(axis=0) - scores, pairs.weights
    total -= weights @ costs

    # Random signs, the same for every model, keep the two kinds of scatter uncorrelated.
    errors = np.sqrt(weights * (weights - 1)) * np.random.default_rng(0).choice([-1, 1], len(costs))
    linked, wanted = pairs.entries > 0, np.zeros(len(scores))
    for part in (linked, ~linked):
        if part.any():
            wanted[part] = np.sqrt(weights[part]) * (scores[part] - scores[part].mean())
            wanted[part] += errors[part] * (costs[part] - costs[part].mean())
    if linked.any() and not linked.all():
        ratio = np.cov(linked, aweights=weights, ddof=0) / linked.var() * weights.mean()
        wanted += linked * np.sqrt(ratio) * (scores[linked].mean() - scores[~linked].mean())
    return wanted - wanted.mean() + total / len(scores) - scores


def _scores(draws: np.ndarray) -> np.ndarray:
    """Each column's leave-one-out log density, by truncated importance sampling."""
    least = draws.min(axis=0)
    ratios = least - draws
    means = np.exp(ratios, out=ratios).mean(axis=0)
    scores, caps = least - np.log(means), means * np.sqrt(len(draws))
    cut = caps < 1  # The largest ratio is 1, so only these few columns are truncated.
    ratios, caps = ratios[:, cut], caps[cut]
    shares = caps / np.maximum(ratios, caps)
    scores[cut] = least[cut] + np.log(shares.sum(axis=0) / (shares * ratios).sum(axis=0))
    return scores
