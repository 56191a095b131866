"""The effects of pairs as they are reported, given that all else was estimated too.

Memberships, degree weights and rates can mimic part of a covariate. Regression on their derivatives
leaves the part that they cannot, and one Newton step on that part frees the effect of the shrinkage
in the memberships. Without it, a covariate that goes with the communities would be given some of
their edges. Degree weights keep their prior, so that a sum of two nodes' values has an effect.

The sandwich has the variance of an edge, and any covariance between pairs that share a node
(Aronow, Samii and Assenova, "Cluster-robust variance estimation for dyadic data").
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from mmsbkit.model import counts
from mmsbkit.model.dyads.design import PRIOR_SPREAD
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.refinement.state import State

_PAIRS, _LEAST_SCALE = 200_000, 3.0
"""Sums over all pairs are taken over a sample of this many, or of this many for each edge."""
_FLAT = 0.01
"""The precision that stands for no prior."""


def debiased(
    matrix: sp.csr_array,
    rates: PairRates,
    state: State,
    ranges: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The effects and their covariance. `state` is on the host; `ranges` are the covariates'."""
    dyads = rates.dyads
    i, j, inclusion = rates.sample(rng, max(_LEAST_SCALE, rates.scale_for(_PAIRS)))
    edges = sp.coo_array(sp.triu(matrix, 1) if dyads.kind == "undirected" else matrix)
    weights = np.r_[1 / inclusion, np.zeros(edges.nnz)]
    entries = np.r_[np.zeros(len(i)), edges.data * dyads.observed(edges.row, edges.col)]
    i, j = np.r_[i, edges.row], np.r_[j, edges.col]
    means = information = rates.at(i, j) + 1e-30
    variance = means * np.maximum(1 - means, 0.1)
    if rates.dispersion is not None:
        mean, chance = means / counts.events_per_unit(rates.dispersion), -np.expm1(-means)
        variance = information = chance * counts.events(mean, mean / chance, rates.dispersion)[1]
        entries = (entries > 0) * counts.events(mean, np.maximum(entries, 1), rates.dispersion)[0]

    x = dyads.design.at(i, j)[:, 1:] / ranges
    x -= np.average(x, axis=0, weights=weights * information)
    slopes, ridge = _derivatives(state, i, j, np.bincount(i, weights * information).mean())
    taken = _ridge_regression(slopes, weights * information, ridge, x)
    x, residuals = x - slopes @ taken, entries - weights * means
    held = ridge * (ridge > _FLAT)
    prior = (taken.T * held) @ taken + np.eye(len(ranges)) / PRIOR_SPREAD**2
    bread = np.linalg.inv((x.T * (weights * information)) @ x + prior)
    meat = (x.T * (weights * variance)) @ x + prior
    shift = dyads.shape[0] * (dyads.kind == "bipartite")
    scores = residuals[:, None] * x @ bread
    values, vectors = np.linalg.eigh(_between_pairs(scores, i, j + shift))
    # At the fit the covariates' own scores are zero, and so are those of the weights' posterior.
    step = -(residuals @ (slopes @ (taken * (held == 0)[:, None]))) @ bread
    covariance = bread @ meat @ bread + vectors * values.clip(0) @ vectors.T
    return rates.coefficients[1:] + step / ranges, covariance / np.outer(ranges, ranges)


def _derivatives(
    state: State, i: np.ndarray, j: np.ndarray, degree: float
) -> tuple[sp.csr_array, np.ndarray]:
    """Of each pair's log rate in every other parameter, and the precisions of their priors."""
    thetas = state.sides[0].theta[i], state.sides[-1].theta[j]
    shares = [thetas[0] * (thetas[1] @ state.rates.T), thetas[1] * (thetas[0] @ state.rates)]
    shares = [part / (part.sum(axis=1, keepdims=True) + 1e-30) for part in shares]

    def block(values: np.ndarray, nodes: np.ndarray, n: int) -> sp.csr_array:
        rows, columns = np.nonzero(values)
        places = rows, nodes[rows] * values.shape[1] + columns
        return sp.csr_array((values[rows, columns], places), (len(nodes), n * values.shape[1]))

    def joined(ends: list[sp.csr_array], count: int) -> list[sp.csr_array]:
        return ends if count == 2 else [ends[0] + ends[1]]

    sizes, ends = [len(state.sides[end].theta) for end in (0, -1)], (i, j)
    moves = [block(r / theta - 1, at, n) for r, theta, at, n in zip(shares, thetas, ends, sizes)]
    blocks = joined(moves, len(state.sides))
    ridges = [np.full(side.theta.size, _FLAT) for side in state.sides]
    if state.weights is not None:
        ones = np.ones((len(i), 1))
        blocks += joined([block(ones, at, n) for at, n in zip(ends, sizes)], len(state.weights))
        for weights in state.weights:  # These are posterior means, which vary less than the prior.
            seen = weights.var() / weights.mean() ** 2 + 1e-8
            spread = (seen + np.sqrt(seen**2 + 4 * seen / degree)) / 2
            ridges.append(np.full(len(weights), 1 / min(spread, 1)))
    blocks += [sp.csr_array(part) for part in shares]
    ridges += [np.full(part.shape[1], _FLAT) for part in shares]
    return sp.hstack(blocks, "csr"), np.concatenate(ridges)


def _ridge_regression(
    slopes: sp.csr_array, weights: np.ndarray, ridge: np.ndarray, x: np.ndarray
) -> np.ndarray:
    shape = len(ridge), len(ridge)
    normal = LinearOperator(shape, lambda a: (weights * (slopes @ a)) @ slopes + ridge * a)
    scaling = sp.diags_array(1 / (weights @ slopes.power(2) + ridge))
    goals = ((weights * column) @ slopes for column in x.T)
    return np.array([cg(normal, goal, rtol=1e-3, maxiter=200, M=scaling)[0] for goal in goals]).T


def _between_pairs(scores: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The sum of the products of the scores of two distinct pairs that share a node."""

    def squares(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
        places = np.unique(labels, return_inverse=True)[1]
        sums = np.array([np.bincount(places, column) for column in values.T])
        return sums @ sums.T

    size = np.int64(max(i.max(), j.max()) + 1)
    by_node = squares(np.r_[i, j], np.vstack([scores, scores]))
    by_dyad = squares(np.minimum(i, j) * size + np.maximum(i, j), scores)
    return by_node - by_dyad - squares(i * size + j, scores)
