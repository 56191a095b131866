"""The score of a partition: its log marginal likelihood under a Poisson blockmodel, to BIC's order.

That likelihood is the chance of the degrees, times that of where the edges go given the degrees.
Both are taken with two options, which make four models:

- Degrees are Poisson about their community's mean, times a weight if nodes have one.
- A pure node's edges fall on the communities multinomially. A mixed node has shares of its own,
  which makes the counts Dirichlet-multinomial, and its expected degree follows those shares.

Labels cost their entropy, and each parameter half the logarithm of the observations behind it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr, gammaln, xlogy

from mmsbkit.linalg import Array, directions, kernel, like
from mmsbkit.model.params import AnyParams, general

_NODES = 4000
"""Terms that add over nodes are estimated from about this many, evenly spaced."""
_SPREADS = 4.0 ** np.arange(-4, 1.6, 0.5)
"""The squared coefficients of variation that are tried for the degree weights."""
_CONCENTRATIONS = 4.0 ** np.arange(5)
"""Those that are tried for a mixed node's shares."""
_GRID = 20
_EVEN = 0.1
"""Weights with a smaller coefficient of variation than this count as none."""

DECISIVE = 3.0
"""Nats: a Bayes factor of 20. A smaller lead decides nothing."""
PURE, MIXED = ("pure", "pure_weighted"), ("mixed", "mixed_weighted")
PLAIN, WEIGHTED = zip(PURE, MIXED)


class Score(NamedTuple):
    """In nats. Each field has a term for each sampled node, so that differences have an error.

    Only differences on one graph have a meaning.
    """

    pure: np.ndarray
    pure_weighted: np.ndarray
    mixed: np.ndarray
    mixed_weighted: np.ndarray
    diagonal: np.ndarray
    """What `pure` gains if B is diagonal, and nodes mix just enough to explain the edges between
    communities. Both have one parameter for those edges, so neither pays more."""

    def best(self, *models: str) -> np.ndarray:
        """The terms of the best of these models, or of all four."""
        return max((getattr(self, name) for name in models or self._fields[:4]), key=np.sum)

    @property
    def for_weights(self) -> float:
        """The log Bayes factor for degree weights."""
        return float(np.sum(self.best(*WEIGHTED) - self.best(*PLAIN)))

    @property
    def for_mixing(self) -> float:
        """That for mixed nodes."""
        return float(np.sum(self.best(*MIXED) - self.best(*PURE)))


def score(
    adjacency: Any, labels: np.ndarray, target_labels: np.ndarray | None = None, layers: int = 1
) -> Score:
    """The score of labels for the nodes and, if they have their own, for the targets.

    As one of several `layers`, a graph pays its share of the labels, and samples fewer nodes.
    """
    sides = [np.unique(z, return_inverse=True)[1] for z in (labels, target_labels) if z is not None]
    ends = directions(adjacency)
    scale, parts = 1 / variance_over_mean(ends[0]), []
    for edges, own, other in zip(ends, (sides[0], sides[-1]), (sides[-1], sides[0])):
        indicators = like(adjacency, np.eye(other.max() + 1, dtype=np.float32)[other])
        counts = scale * np.asarray(_product(edges, indicators), float)
        blocks = np.column_stack([np.bincount(own, column) for column in counts.T])
        rows = slice(None, None, len(own) // max(_NODES // layers, _NODES // 10) + 1)
        terms = _node_terms(counts[rows], own[rows], blocks, np.bincount(own))
        # An edge has two ends, and each holds half of its term. The totals are exact.
        lifts = blocks.sum() * blocks / np.outer(blocks.sum(1), blocks.sum(0)).clip(1e-30)
        shared = xlogy(counts[rows], lifts[own[rows]]).sum(axis=1) / 2
        paid = len(sides) / len(ends) / layers
        shared += np.log(np.bincount(own))[own[rows]] * paid
        total = _block_term(blocks, len(ends) == 1) - _label_cost(own) * paid
        if edges.square and len(sides) == 1:  # No node can link to itself.
            total -= np.diag(blocks) @ np.log1p(-1 / np.bincount(own).clip(2)) / 2
        copies = len(own) / len(shared)
        terms[:4] += shared - shared.mean() + total / len(own)
        parts.append(copies * terms)
    return Score(*(np.hstack(parts) if len(sides) == 2 else np.sum(parts, axis=0)))


def score_of(adjacency: Any, params: AnyParams) -> Score:
    """The score of the leading communities."""
    thetas = (params.theta, general(params).target_theta)
    return score(adjacency, *(np.argmax(theta, axis=1) for theta in thetas if theta is not None))


def lead(first: np.ndarray, second: Any) -> tuple[float, float]:
    """By how much one model's terms exceed another's, and the standard error of that (Vuong)."""
    return float(np.sum(first - second)), float(np.std(first - second) * np.sqrt(len(first)))


def block_rates(adjacency: Any, theta: np.ndarray, phi: np.ndarray, by_degree: bool) -> np.ndarray:
    """The edges between each two communities over their pairs, which may count by their degrees."""
    ends = directions(adjacency)
    blocks = theta.T.astype(float) @ np.asarray(_product(ends[0], like(adjacency, phi)))
    x, z = (
        part * (np.asarray(ends[at].degrees, float)[:, None] if by_degree else 1.0)
        for at, part in ((0, theta), (-1, phi))
    )
    loops = x.T @ z if ends[0].square else 0
    return blocks / np.maximum(np.outer(x.sum(axis=0), z.sum(axis=0)) - loops, 1)


@kernel()
def _product(edges: Any, values: Array) -> Array:
    return edges.product(values)


def information(blocks: np.ndarray) -> float:
    """The number of edges times the mutual information of the labels at their two ends."""
    parts = blocks, blocks.sum(axis=0), blocks.sum(axis=1), blocks.sum()
    cells, columns, rows, total = (xlogy(part, part).sum() for part in parts)
    return float(cells - columns - rows + total)


def variance_over_mean(edges: Any) -> float:
    """Of the entries. Dividing them by it makes them as noisy as Poisson counts are."""
    total = np.sum(np.asarray(edges.degrees), dtype=float)
    pairs = edges.n_nodes * (edges.n_columns - edges.square)
    squares = total if edges.weights is None else float(edges.squared_norm())
    return max(squares / total - total / pairs, 1e-6 * squares / total)


def _block_term(blocks: np.ndarray, symmetric: bool) -> float:
    """With a rate for each pair of communities, or one for all pairs of distinct communities."""
    total, k = blocks.sum(), len(blocks)
    cost = np.log1p(total / (1 + symmetric)) / 2
    full = information(blocks) - (blocks.size + k * symmetric) * cost * (1 + (not symmetric)) / 2
    if k == 1 or blocks.shape != (k, k):
        return full / 2
    chance = blocks.sum(axis=1) * blocks.sum(axis=0) / total
    found, chance = (np.r_[within, total - within.sum()] for within in (np.diag(blocks), chance))
    planted = xlogy(found.clip(0), found.clip(0) / chance.clip(1e-30)).sum()
    return max(full, planted - (k + 1) * cost * (1 + symmetric)) / 2


def _label_cost(labels: np.ndarray) -> float:
    sizes, n = np.bincount(labels), len(labels)
    return n * entr(sizes / n).sum() + (len(sizes) - 1) * np.log(n) / 2 - gammaln(len(sizes) + 1)


def _node_terms(
    counts: np.ndarray, labels: np.ndarray, blocks: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """(fields of a `Score`, nodes), given each node's `counts` of edges to each community."""
    degrees, cost = counts.sum(axis=1), np.log(sizes.sum()) / 2 / sizes.sum()
    shares = (blocks / blocks.sum(axis=1, keepdims=True).clip(1e-30))[labels]

    def weighted(means: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        fits = [_negative_binomial(degrees, means, 1 / each) for each in spreads]
        if spreads is uneven and np.sum(fits, axis=1).argmax():
            fits.append(_poisson_mixture(degrees, means) - 2 * cost)
        return max(fits, key=np.sum) - cost

    means = (blocks.sum(axis=1) / sizes)[labels].clip(1e-30)
    unexplained = unexplained_spread(means, degrees.mean())
    uneven = np.r_[unexplained, _SPREADS[unexplained < _SPREADS]]
    fitted = _expected_degrees(counts, labels, means, shares)
    gains = (_mixing_gain(counts, shares, each) for each in _CONCENTRATIONS)
    mixing = max(gains, key=np.sum) - cost * len(blocks)
    return np.array(
        [
            xlogy(degrees, means) - means - gammaln(degrees + 1),
            weighted(means, uneven) - cost,
            mixing + weighted(fitted, unexplained * np.array([0.01, 0.3, 1])),
            mixing + weighted(fitted, uneven) - cost,
            _mixing_gain(counts, shares, _implied_concentration(blocks)),
        ]
    )


def unexplained_spread(means: np.ndarray, degree: float) -> float:
    """The squared coefficient of variation of degree weights that still counts as none.

    If communities differ in degree, error in a mixed node's shares leaves about as much variance
    again, and at most as much as Poisson's.
    """
    return _EVEN**2 + min(means.var() / means.mean() ** 2, 1 / degree)


def _expected_degrees(
    counts: np.ndarray, labels: np.ndarray, means: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Each community's mean, times a factor that is log-linear in where a node's edges go."""
    degrees = counts.sum(axis=1)
    gaps = (counts + shares) / (degrees[:, None] + 1) - shares
    x = np.column_stack([np.eye(labels.max() + 1)[labels], gaps])
    logs = np.log((degrees + 1) / (means + 1))
    fitted = means * np.exp(x @ np.linalg.solve(x.T @ x + 1e-3 * np.eye(x.shape[1]), x.T @ logs))
    factors = np.bincount(labels, degrees) / np.bincount(labels, fitted).clip(1e-30)
    return (fitted * factors[labels]).clip(1e-30)


def _negative_binomial(counts: np.ndarray, means: np.ndarray, shape: float) -> np.ndarray:
    ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
    return ways + xlogy(counts, means / (means + shape)) - shape * np.log1p(means / shape)


def _implied_concentration(blocks: np.ndarray) -> float:
    """That of a node's shares under a diagonal B, given the labels' assortativity r.

    Such a B has r = l^2, if a label tells a share l of the variance in memberships. Within labels
    there remains about 0.45 r (1 - r) for any Dirichlet, and edges show r times that.
    """
    shares = blocks / blocks.sum()
    chance = shares.sum(axis=1) @ shares.sum(axis=0) if len(set(blocks.shape)) == 1 else 1
    r = np.clip((shares.max(axis=1).sum() - chance) / max(1 - chance, 1e-9), 0.01, 1)
    return float((1 + r) / (0.45 * r**2) - 1)


def _poisson_mixture(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Log likelihoods if weights have any distribution on a grid, which EM fits.

    Were they held to a Gamma distribution, hubs would pass for a community.
    """
    ratios = (counts + 0.5) / (means + 0.5)
    rates = np.geomspace(np.quantile(ratios, 0.05), ratios.max(), _GRID)[:, None] * means
    logs = counts * np.log(rates) - rates
    chances, masses = np.exp(logs - logs.max(axis=0)), np.full(_GRID, 1 / _GRID)
    for _ in range(_GRID):
        masses *= chances @ (1 / (masses @ chances)) / len(counts)
    return np.log(masses @ chances) + logs.max(axis=0) - gammaln(counts + 1)


def _mixing_gain(counts: np.ndarray, shares: np.ndarray, concentration: float) -> np.ndarray:
    """Each node's Dirichlet-multinomial log likelihood over the multinomial's."""

    def rising(start: Any, steps: np.ndarray) -> np.ndarray:
        return gammaln(start + steps) - gammaln(start) - steps * np.log(start)

    found = np.nonzero(counts)
    cells = np.bincount(found[0], rising(concentration * shares[found], counts[found]), len(counts))
    return cells - rising(concentration, counts.sum(axis=1))
