"""Covariates and known labels: the coverage of effects, real networks, noise, and time."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mmsbkit as mk
from benchmarks import suite
from benchmarks.common import apart, data_folder, print_table, seconds
from benchmarks.real import nmi
from mmsbkit.metrics import average_precision
from mmsbkit.model.simulator import draw_dirichlet

fit = partial(mk.fit, progress=False)
EFFECTS = np.array([[0.6, 0, -0.6], [0, 0, 0], [-0.3, 0.6, -0.3], [0, 0, 0]])
"""Of two normal and two binary covariates."""
REPLICATES = 150
SETTINGS: dict[str, dict[str, Any]] = {
    "n = 600, degree 60": {"n": 600, "rho": 0.3},
    "n = 1,500, degree 15": {"n": 1500, "rho": 0.03},
    "n = 1,500, degree 8, alpha0 = 0.3": {"n": 1500, "rho": 0.015, "alpha0": 0.3},
    "n = 1,000, degree 20, hubs": {
        "n": 1000,
        "rho": 0.05,
        "degree_weights": np.random.default_rng(0).lognormal(0, 0.5, 1000).clip(0, 3),
    },
    "n = 600, directed, degree 20": {"n": 600, "rho": 0.1, "directed": True},
    "n = 1,000, degree 90, full B": {"n": 1000, "rho": 0.2, "B": 0.8 * np.eye(3) + 0.2},
    "n = 10,000, degree 15": {"n": 10_000, "rho": 0.004},
}


def draw(n: int, seed: int, effects: np.ndarray, alpha0: float = 1, **options: Any) -> Any:
    rng, half = np.random.default_rng(seed), len(effects) // 2
    x = np.hstack([rng.normal(size=(n, half)), rng.random((n, half)) < 0.4])
    theta = draw_dirichlet(rng, alpha0 / 3 * np.exp(x @ effects), n)
    return x, *mk.simulate(n, 3, theta=theta, seed=seed, **options)


def coverage_rows() -> Iterator[dict[str, Any]]:
    null = ~EFFECTS.any(axis=1)
    for name, options in SETTINGS.items():
        hits = np.zeros(EFFECTS.shape)
        for seed in range(REPLICATES):
            x, graph, truth = draw(seed=seed, effects=EFFECTS, **options)
            result = fit(graph, 3, covariates=x, seed=seed)
            order = mk.metrics.align(result.theta, truth.theta)
            table = result.effects()[["low", "high"]]
            low, high = table.to_numpy().T.reshape(2, -1, 3)[:, :, order]
            hits += ((low < EFFECTS) & (high > EFFECTS)) / REPLICATES
        shares = {"all": hits, "real effects": hits[~null], "null effects": hits[null]}
        yield {"setting": name} | {what: f"{part.mean():.1%}" for what, part in shares.items()}


def real_rows(folder: Path) -> Iterator[dict[str, Any]]:
    def noise(network: suite.Network) -> np.ndarray:
        return np.random.default_rng(0).normal(size=(network.graph.n_nodes, 50))

    def some_labels(network: suite.Network) -> dict[int, int]:
        tenth = np.flatnonzero(network.truth.any(axis=1))[::10]
        return dict(zip(tenth.tolist(), network.truth[tenth].argmax(axis=1).tolist()))

    for family in ("covariates", "facebook", "citations"):
        networks, row = list(suite.networks(folder, family)), {"family": family}
        for name, options in {
            "graph alone": lambda _: {},
            "its covariates": lambda network: {"covariates": network.covariates},
            "50 columns of noise": lambda network: {"covariates": noise(network)},
        }.items():
            scores = [
                (average_precision(found.theta, network.truth), nmi(network, found.communities()))
                for network in networks
                for found in (
                    fit(network.graph, network.k, seed=seed, **options(network))
                    for seed in range(3)
                )
            ]
            lacking = name == "its covariates" and networks[0].covariates is None
            row[name] = "" if lacking else " / ".join(f"{x:.3f}" for x in np.mean(scores, axis=0))
        gains = []
        for network in networks:
            rest = np.ones(network.graph.n_nodes, bool)
            rest[list(known := some_labels(network))] = False
            fits = (fit(network.graph, network.k, known=given) for given in (None, known))
            kept = network.truth[rest][:, network.truth[rest].any(axis=0)]
            gains.append([average_precision(found.theta[rest], kept) for found in fits])
        yield row | {"a tenth labelled": " to ".join(f"{x:.3f}" for x in np.mean(gains, axis=0))}


def first_fit(case: tuple[int, bool]) -> float:
    n, given = case
    effects = np.vstack([EFFECTS, np.zeros((6, 3))])
    x, graph, _ = draw(n, 0, effects, rho=60 / n)
    warnings.simplefilter("ignore", mk.FitWarning)
    estimator = mk.fit
    return seconds(lambda: estimator(graph, 3, covariates=x if given else None, progress=False))


def time_rows() -> Iterator[dict[str, Any]]:
    for n in (10**3, 10**4, 10**5, 10**6):
        alone, helped = apart(first_fit, [(n, False), (n, True)])
        yield {"n": n, "graph alone, s": alone, "with 10 covariates, ratio": helped / alone}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    warnings.simplefilter("ignore", mk.InputWarning)
    print_table(f"Coverage of 90% intervals for effects, over {REPLICATES} graphs", coverage_rows())
    if folder := data_folder():
        print_table(
            "Average precision / NMI over 3 seeds; the precision on the other nodes, given labels",
            real_rows(folder),
        )
    print_table("First fits at mean degree 20", time_rows())
