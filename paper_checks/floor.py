"""The Bayes floor: the error of each node's posterior mean when all else is known.

No estimator beats it on average. Written in NumPy, apart from the package that it judges. Rows are
exchangeable, so the first `nodes` of them give a cheaper, noisier estimate.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import gammaincinv, log_softmax, softmax
from scipy.stats import qmc

import mmsbkit as mk

_SAMPLED_NODES = 500
"""The most nodes that the sampler is run on, since each of its steps visits all their pairs."""


def bayes_floor(
    graph: mk.Graph,
    truth: Any,
    alpha: np.ndarray,
    draws: int = 8192,
    nodes: int | None = None,
) -> float:
    """By importance sampling with `draws` points, or by `sampled_floor` where those are too few.

    The first takes any kind of graph without degree weights, and the second only plain ones.
    """
    if len(alpha) > 3 or alpha.min() < 0.1:
        return sampled_floor(graph, truth, alpha, min(nodes or graph.n_nodes, _SAMPLED_NODES))
    theta = truth.theta[:nodes]
    means = importance_means(graph, truth, alpha, draws, nodes)
    return float(np.linalg.norm(means - theta) / np.linalg.norm(theta))


def importance_means(
    graph: mk.Graph, truth: Any, alpha: np.ndarray, draws: int, nodes: int | None = None
) -> np.ndarray:
    """Weigh quasi-random prior draws, shared by all nodes, by each node's exact likelihood."""
    points = prior_points(alpha, draws)
    return softmax(node_log_likelihoods(graph, truth, points, nodes), axis=1) @ points


def prior_points(alpha: np.ndarray, draws: int) -> np.ndarray:
    gammas = gammaincinv(alpha, qmc.Sobol(len(alpha), seed=0).random(draws)) + 1e-300
    return (gammas / gammas.sum(axis=1, keepdims=True)).astype(np.float32)


def node_log_likelihoods(
    graph: mk.Graph, truth: Any, points: np.ndarray, nodes: int | None = None
) -> np.ndarray:
    """(nodes, points) of each node's observed pairs, had it those memberships."""
    full = mk.GeneralParams(*truth)
    rates, matrix, hidden = full.rho * full.B, graph.to_scipy(), graph.unobserved
    others = full.theta if full.target_theta is None else full.target_theta
    ways = [(matrix, hidden, others @ rates.T)]
    if graph.directed and full.target_theta is None:
        ways.append((matrix.T.tocsr(), hidden.T.tocsr(), others @ rates))
    logs = (
        _log_likelihoods(
            edges[:nodes], gaps[:nodes], y.astype(np.float32) @ points.T, full, graph.bipartite
        )
        for edges, gaps, y in ways
    )
    return np.asarray(sum(logs))


def _log_likelihoods(
    rows: sp.csr_array,
    hidden: sp.csr_array,
    means: np.ndarray,
    truth: mk.GeneralParams,
    bipartite: bool,
) -> np.ndarray:
    """(rows, points), up to a constant in each row, from the mean of each target at each point."""

    def over(chosen: sp.csr_array, values: np.ndarray) -> np.ndarray:
        chosen = chosen.astype(np.float32)
        return (chosen.toarray() if chosen.nnz > 0.03 * np.prod(chosen.shape) else chosen) @ values

    means = means.clip(1e-30, 1 - 1e-6 if truth.dispersion is None else None)
    if truth.dispersion is None:
        absent = np.log1p(-means)
        present = over(rows, np.log(means) - absent)
    elif truth.dispersion == 1:
        absent, present = -means, over(rows, np.log(means))
    else:  # Gamma(count + shape) / Gamma(shape) is a product, with a factor for each unit.
        shapes = means / (truth.dispersion - 1)
        absent, present = -shapes * float(np.log(truth.dispersion)), np.zeros(1)
        for level in range(int(rows.max())):
            present = present + over(rows > level, np.log(shapes + level))
    own = 0 if bipartite else absent[: rows.shape[0]]
    return present + absent.sum(axis=0, dtype=float) - own - over(hidden, absent)


def sampled_floor(
    graph: mk.Graph, truth: mk.Params, alpha: np.ndarray, nodes: int, sweeps: int = 300
) -> float:
    """By a random walk on each node's log ratios, under its exact likelihood.

    The truth is a posterior draw, so the walk starts there, and a fifth of it is dropped to forget
    that. The errors of the other two stretches are multiplied, which cancels their own noise.
    """
    rng, theta, own = np.random.default_rng(0), truth.theta[:nodes], np.arange(nodes)
    y = (truth.rho * truth.B @ truth.theta.T).astype(np.float32)
    absent = 1 - graph.to_scipy()[:nodes].toarray().astype(np.float32)
    work = np.empty_like(absent)

    def log_density(logs: np.ndarray) -> np.ndarray:
        chances = np.matmul(np.exp(logs.clip(-40)).astype(np.float32), y, out=work)
        chances -= absent
        chances[own, own] = 1
        with np.errstate(divide="ignore"):
            return np.log(np.abs(chances, out=work), out=work).sum(axis=1) + logs @ alpha

    logs = np.log(theta + 1e-300)
    density, errors = log_density(logs), []
    for _ in range(sweeps):
        for community, shape in enumerate(alpha):
            sizes = np.exp(rng.uniform(np.log(0.1), np.log(3 / min(shape, 1)), nodes))
            moved = logs.copy()
            moved[:, community] += sizes * rng.normal(size=nodes)
            moved = log_softmax(moved, axis=1)
            proposed = log_density(moved)
            kept = proposed > density - rng.exponential(size=nodes)
            logs[kept], density[kept] = moved[kept], proposed[kept]
        errors.append(np.exp(logs) - theta)
    first, second = (part.mean(axis=0) for part in np.array_split(errors[sweeps // 5 :], 2))
    return float(np.sqrt(np.sum(first * second)) / np.linalg.norm(theta))
