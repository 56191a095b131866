"""One draw: simulate, run Algorithm 1, and compare each of its steps with the population's."""

import warnings
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse.linalg import aslinearoperator, eigsh

import mmsbkit as mk
from mmsbkit.spectral.split import partition_pure_nodes

ALPHA0 = 1.0
PURE_SHARE = 0.01
"""Of the nodes, planted in each community: Dirichlet draws are never exactly pure."""

_partition = jax.jit(partition_pure_nodes)


class Draw(NamedTuple):
    """A graph, its parameters and the `info` of GeoNMF with the split."""

    graph: mk.Graph
    truth: mk.Params
    info: dict[str, Any]


def split_draw(n: int, k: int, rho: float, beta_min: float, seed: int) -> dict[str, float]:
    """One cell of a sweep."""
    return measure(draw(n, k, rho, beta_min, seed), seed)


def draw(n: int, k: int, rho: float, beta_min: float, seed: int) -> Draw:
    """A model that meets the theorems' conditions, with beta evenly spaced up to 1, and its fit."""
    B, pure = np.diag(np.linspace(beta_min, 1, k)), round(PURE_SHARE * n)
    graph, truth = mk.simulate(n, k, alpha0=ALPHA0, B=B, rho=rho, pure_nodes=pure, seed=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mk.FitWarning)  # Failures of Algorithm 2 are data here.
        info = mk.geonmf(graph, k, seed=seed, split=True, tol=1e-4).info
    if not info["converged"]:
        raise RuntimeError(f"the eigensolver did not converge at n = {n}, k = {k}, seed = {seed}")
    return Draw(graph, truth, info)


def measure(sample: Draw, seed: int = 0) -> dict[str, float]:
    """Errors of every step. Larger is always worse, and the worse of the two halves counts."""
    rng, halves = np.random.default_rng(seed), []
    for half in (0, 1):
        errors = _estimation_errors(sample, half)
        errors |= _selection_errors(sample, half, errors, rng)
        halves.append(errors | _lemma_errors(sample, half, rng))
    return {name: float(np.max([errors[name] for errors in halves])) for name in halves[0]}


def true_factor(truth: mk.Params) -> np.ndarray:
    """W = sqrt(rho) Theta B^(1/2) for a diagonal B."""
    return truth.theta * np.sqrt(truth.rho * np.diag(truth.B))


def population_embedding(truth: mk.Params, target: np.ndarray) -> np.ndarray:
    """X of Section 4 for all nodes, with expected degrees towards the nodes outside `target`."""
    factor = true_factor(truth)
    return factor / np.sqrt(factor @ factor[~target].sum(axis=0))[:, None]


def _estimation_errors(sample: Draw, half: int) -> dict[str, Any]:
    """The left-hand sides of Theorems 4.2 and 4.5 to 4.7."""
    _, truth, info = sample
    target, picks = info["half"] == half, info["pure_nodes"][half]
    found, exact = info["embedding"], population_embedding(truth, target)
    exact = exact @ orthogonal_procrustes(exact[target], found[target])[0]
    rows = np.linalg.norm((found - exact)[target], axis=1) / np.linalg.norm(exact[target], axis=1)
    inverse = np.linalg.pinv(exact[picks])
    raw, theta = info["raw_theta"][target], truth.theta[target]
    rho_beta = info["rho_beta"][half][mk.metrics.align(raw, theta)]
    return {
        "worst_row": rows.max(),
        "median_row": np.median(rows),
        "worst_corner_row": rows[info["candidates"][target] | (theta.max(axis=1) == 1)].max(),
        "inverse": np.linalg.norm(np.linalg.pinv(found[picks]) - inverse) / np.linalg.norm(inverse),
        "theta": mk.metrics.relative_error(raw, theta),
        "rho_beta": np.abs(rho_beta / (truth.rho * np.diag(truth.B)) - 1).max(),
    }


def _selection_errors(
    sample: Draw, half: int, errors: dict[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    """Lemmas 4.3 and 4.4, for epsilon_0 as Remark 3.1 grows it and as Section 4 prescribes it."""
    _, truth, info = sample
    (n, k), target = truth.theta.shape, info["half"] == half
    impurity, community = 1 - truth.theta.max(axis=1), truth.theta.argmax(axis=1)
    worst = errors["worst_row"]

    def missed(picks: Any, count: Any) -> bool:
        return int(count) != k or len(set(community[np.asarray(picks)])) != k

    lengths = np.linalg.norm(info["embedding"], axis=1)
    wide = target & (lengths >= (1 - 2 * worst) * lengths[target].max())
    degrees = info["inner_degrees"][wide]
    tau = np.sqrt(k / (4 * n) * degrees.min() / degrees.max())
    wide_picks = _partition(info["embedding"], wide, tau, rng.random(n))

    epsilon0 = info["epsilon0"][half]
    norm_error = np.abs(n / (2 * k) / truth.theta[~target].sum(axis=0) - 1).max()
    # The proof of Lemma 4.3 before it is linearised, with the error of only the rows that it uses.
    near = min(errors["worst_corner_row"], 1)
    shortfall = (1 - epsilon0) * (1 - near) / (1 + near)
    allowed = 1 - shortfall**2 * (1 - norm_error) / (1 + norm_error)
    least_pure = impurity[target & info["candidates"]].max()
    return {
        "epsilon0": epsilon0,
        "impurity": least_pure,
        "impurity_limit": allowed,
        "impurity_ratio": least_pure / allowed,
        "fallback": info["n_groups"][half] != k,
        "missed": missed(info["pure_nodes"][half], info["n_groups"][half]),
        "missed_as_prescribed": missed(*wide_picks),
        "pure_left_out": np.sum(target & (impurity == 0) & ~wide),
    }


def _lemma_errors(sample: Draw, half: int, rng: np.random.Generator) -> dict[str, Any]:
    """The appendix's quantities. Each `_ratio` is a left-hand side over its explicit bound."""
    graph, truth, info = sample
    (n, k), target, beta_min = truth.theta.shape, info["half"] == half, np.diag(truth.B).min()
    other, factor = np.flatnonzero(~target), true_factor(truth)
    size, full_degree = len(other), truth.rho * len(other) / k

    slack = 3 * np.sqrt(k * np.log(size) / size)
    column_sums = np.abs(truth.theta[other].sum(axis=0) * k / size - 1).max()
    expected = factor[target] @ factor[other].sum(axis=0)
    outside = max(expected.max() / full_degree - 1, 1 - expected.min() / (beta_min * full_degree))
    degrees = np.abs(info["cross_degrees"][target] - expected)

    left = aslinearoperator(factor[other])
    noise = aslinearoperator(graph.to_scipy()[other][:, other]) - left @ left.T
    norm = np.abs(eigsh(noise, 1, tol=1e-2, v0=rng.normal(size=size))[0][0])
    vectors, roots, _ = np.linalg.svd(factor[other], full_matrices=False)
    values = roots**2
    found, found_values = info["eigenvectors"][half][other], info["eigenvalues"][half]
    # The rank-K approximation of A_1, less P_1, lives in the span of the two sets of eigenvectors.
    span = np.linalg.qr(np.hstack([found, vectors])).R
    truncated = np.linalg.norm(span * np.concatenate([found_values, -values]) @ span.T, 2)
    rotation = orthogonal_procrustes(vectors, found)[0]
    drift = np.linalg.norm(found - vectors @ rotation)
    smallest = beta_min * full_degree / (ALPHA0 + 1)
    return {
        "column_sums": column_sums,
        "column_sums_ratio": column_sums / slack,
        "expected_degrees_ratio": max(outside, 0) / slack,
        "degrees": degrees.max(),
        "degrees_ratio": np.max(degrees / (3 * np.sqrt(expected * np.log(n)))),
        "noise_norm": norm,
        "noise_norm_ratio": norm / (2 * np.sqrt(truth.rho * size)),
        "truncated_norm": truncated,
        "truncated_norm_ratio": truncated / (2 * norm),
        "largest_eigenvalue_ratio": max(values[0], found_values[0]) / (2 * full_degree),
        "last_eigenvalue_ratio": smallest / 2 / max(min(values[-1], found_values[-1]), 1e-300),
        "eigenvectors": drift,
        "eigenvectors_ratio": drift / (np.sqrt(8 * k) * truncated / values[-1]),
        "eigenvalues": np.linalg.norm(np.diag(found_values) - rotation.T * values @ rotation),
    }
