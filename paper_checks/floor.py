"""The Bayes floor: the error of each node's posterior mean when all else is known.

No estimator beats it on average. Written in NumPy, apart from the package that it judges. Rows are
exchangeable, so the first `nodes` of them give a cheaper, noisier estimate.
"""

import numpy as np
from scipy.special import gammaincinv, log_softmax, softmax
from scipy.stats import qmc

import mmsbkit as mk

_ROWS = 500
_SAMPLED_NODES = 500
"""The most nodes that the sampler is run on, since each of its steps visits all their pairs."""


def bayes_floor(
    graph: mk.Graph,
    truth: mk.Params,
    alpha: np.ndarray,
    draws: int = 8192,
    nodes: int | None = None,
) -> float:
    """By importance sampling with `draws` points, or by `sampled_floor` where those are too few."""
    if len(alpha) > 3 or alpha.min() < 0.1:
        return sampled_floor(graph, truth, alpha, min(nodes or graph.n_nodes, _SAMPLED_NODES))
    theta = truth.theta[:nodes]
    means = importance_means(graph, truth, alpha, draws, nodes)
    return float(np.linalg.norm(means - theta) / np.linalg.norm(theta))


def importance_means(
    graph: mk.Graph, truth: mk.Params, alpha: np.ndarray, draws: int, nodes: int | None = None
) -> np.ndarray:
    """Weigh quasi-random prior draws, shared by all nodes, by each node's exact likelihood."""
    gammas = gammaincinv(alpha, qmc.Sobol(len(alpha), seed=0).random(draws)) + 1e-300
    points = (gammas / gammas.sum(axis=1, keepdims=True)).astype(np.float32)
    p = ((truth.rho * truth.theta @ truth.B).astype(np.float32) @ points.T).clip(1e-30, 1 - 1e-6)
    absent = np.log1p(-p)
    odds = np.log(p, out=p) - absent
    total = absent.sum(axis=0, dtype=float)
    matrix = graph.to_scipy()[:nodes].astype(np.float32)
    means = []
    for start in range(0, matrix.shape[0], _ROWS):
        rows = matrix[start : start + _ROWS]
        rows = rows.toarray() if rows.nnz > 0.03 * np.prod(rows.shape) else rows
        logs = rows @ odds + total - absent[start : start + rows.shape[0]]
        means.append(softmax(logs, axis=1) @ points)
    return np.concatenate(means)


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
