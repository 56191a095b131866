"""Unobserved pairs, covariates of pairs and reciprocity: accuracy, coverage and cost."""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import mmsbkit as mk
from benchmarks.common import apart, pareto_weights, peak_gigabytes, print_table, seconds
from benchmarks.violations import VIOLATIONS, draw
from paper_checks.floor import bayes_floor

MASKS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "at random": lambda node, pair: pair < 0.45,
    "nine in ten between two sites": lambda node, pair: (
        ((node < 0.5)[:, None] != (node < 0.5)) & (pair < 0.9)
    ),
    "all among two thirds of the nodes": lambda node, pair: (node < 0.67)[:, None] & (node < 0.67),
    "of a quarter of the nodes": lambda node, pair: (node < 0.26)[:, None] | (node < 0.26),
}
"""Each hides 45% of the pairs, given a uniform number for each node and for each pair."""
SETTINGS: dict[str, dict[str, Any]] = {
    "plain": {},
    "hubs": {"rho": 0.04},
    "directed": {"directed": True},
    "bipartite": {"bipartite": True},
    "counts": {"dispersion": 3.0, "rho": 0.2},
    "degree 8": {"rho": 0.035},
    "reciprocity": {"directed": True},
}
EFFECTS = {"category": 0.8, "distance": -1.0, "kin": 1.0, "noise": 0.0}
REPLICATES = 60


def hidden(name: str, n: int, seed: int, **options: Any) -> tuple[mk.Graph, Any]:
    graph, truth = mk.simulate(n, 3, seed=seed, **options)
    rng = np.random.default_rng(seed + 1000)
    pair = np.triu(rng.random((n, n)), 1)
    return mk.as_graph(graph, unobserved=MASKS[name](rng.random(n), pair + pair.T)), truth


def unobserved_scores(name: str, n: int, seed: int, **options: Any) -> list[float]:
    """The error, the floor, the predictions over their truth, and whether K is right."""
    graph, truth = hidden(name, n, seed, **options)
    fit, pairs = mk.fit(graph, 3, progress=False), np.transpose(graph.unobserved.nonzero())
    true = np.sum((truth.theta[pairs[:, 0]] @ truth.B) * truth.theta[pairs[:, 1]]) * truth.rho
    floor = bayes_floor(graph, truth, np.full(3, 1 / 3), draws=4096)
    error = mk.metrics.relative_error(fit, truth)
    return [error, floor, fit.predict(pairs).sum() / true, mk.select_k(graph).k == 3]


def unobserved_rows() -> Iterator[dict[str, Any]]:
    for name in MASKS:
        row: dict[str, Any] = {"hidden": name}
        for rho in (0.05, 0.3):
            found = np.mean([unobserved_scores(name, 1000, seed, rho=rho) for seed in range(5)], 0)
            row[f"rho = {rho}"] = f"{found[0] / found[1]:.3f} / {found[2]:.3f} / {found[3]:.0%}"
        yield row


def with_effects(
    name: str, seed: int, n: int = 400, aligned: bool = False
) -> tuple[mk.Graph, dict[str, Any], Any]:
    """A graph, its covariates and their true effects. One may be `aligned` with the communities."""
    rng = np.random.default_rng(seed + 1000)
    options: dict[str, Any] = {"rho": 0.08} | SETTINGS[name]
    theta, place = rng.dirichlet(np.full(3, 0.2), n), rng.random(n)
    upper = np.triu(rng.normal(size=(n, n)), 1)
    kin = sp.triu(sp.random_array((n, n), density=0.03, rng=rng), 1) > 0
    covariates = {
        "category": rng.integers(4, size=n),
        "distance": abs(place[:, None] - place),
        "kin": kin + kin.T,
        "noise": upper + upper.T,
    }
    effects = EFFECTS | ({"reciprocity": 1.5} if name == "reciprocity" else {})
    if aligned:
        own = rng.random(n) < 0.6
        covariates["aligned"] = np.where(own, theta.argmax(axis=1), rng.integers(3, size=n))
        effects["aligned"] = 0.5
    if name == "hubs":
        options["degree_weights"] = pareto_weights(n, 2.5)
    given: dict[str, Any] = {"pair_covariates": covariates, "pair_effects": effects}
    return mk.simulate(n, 3, theta=theta, seed=seed, **given, **options)[0], covariates, effects


def covered(name: str, seed: int, n: int = 400) -> Any:
    """For each effect, whether its 90% interval holds the truth."""
    graph, covariates, effects = with_effects(name, seed, n)
    mutual = "reciprocity" in effects
    table = mk.fit(graph, 3, pair_covariates=covariates, reciprocity=mutual).pair_effects()
    truth = [effects[name] for name in table.index]
    return (table["low"] < truth) & (truth < table["high"])


def noise_covered(name: str, seed: int) -> list[bool]:
    """Whether the intervals for two covariates of no effect hold 0, where the model is broken."""
    graph, rng = draw(name, seed)[0], np.random.default_rng(seed + 1000)
    place = rng.random(graph.n_nodes)
    covariates = {"category": rng.integers(4, size=len(place)), "x": abs(place[:, None] - place)}
    return (mk.fit(graph, 3, pair_covariates=covariates).pair_effects()["p_value"] > 0.1).tolist()


def coverage_rows() -> Iterator[dict[str, Any]]:
    for name in SETTINGS:
        found: Any = sum(covered(name, seed).astype(int) for seed in range(REPLICATES)) / REPLICATES
        shares = {
            key: f"{found[key]:.0%}" if key in found else "" for key in (*EFFECTS, "reciprocity")
        }
        yield {"graph": name} | shares | {"all": f"{found.mean():.1%}"}


def cost(n: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    kin = sp.triu(sp.random_array((n, n), density=4 / n, rng=rng), 1) > 0
    covariates = {"school": rng.integers(n // 200, size=n), "sex": rng.integers(2, size=n)}
    covariates["kin"] = kin + kin.T
    effects = {"school": np.log(n / 400), "sex": 0.5, "kin": 3.0}
    graph = mk.simulate(n, 3, rho=30 / n, pair_covariates=covariates, pair_effects=effects)[0]
    graph = mk.as_graph(graph, unobserved=range(0, n, 10))
    plain, row = mk.simulate(n, 3, rho=6 * graph.n_edges / n**2)[0], {"nodes": n}
    peak_gigabytes()
    usual = seconds(partial(mk.fit, plain, 3, progress=False)), peak_gigabytes()
    own = seconds(partial(mk.fit, graph, 3, pair_covariates=covariates, progress=False))
    ratios = {"time, over a plain fit": own / usual[0], "memory": peak_gigabytes() / usual[1]}
    return row | {"edges": graph.n_edges} | ratios


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    parts = sys.argv[1:] or ("unobserved", "coverage", "cost")
    if "unobserved" in parts:
        title = "45% unobserved: error over floor / predicted over true / K right"
        print_table(title, unobserved_rows())
    if "coverage" in parts:
        print_table("Coverage of 90% intervals for effects of pairs", coverage_rows())
        seeds = range(REPLICATES // 2)
        broken = {name: np.mean([noise_covered(name, s) for s in seeds]) for name in VIOLATIONS}
        print_table("The same for no effect, where the model is broken", [broken])
    if "cost" in parts:
        print_table("Cost", apart(cost, (10_000, 100_000)))
