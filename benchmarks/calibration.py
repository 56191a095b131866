"""Whether claims of probability hold on graphs that were not drawn from the model."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import mmsbkit as mk
from benchmarks import suite, violations
from benchmarks.common import data_folder, print_table

DRAWS, COVARIATES = 10, 100
SIZES: tuple[dict[str, Any], ...] = ({}, {"n": 1000, "rho": 0.06, "alpha": 0.3, "k": 4})
BINS = (0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8)


def memberships(name: str, seed: int, **size: Any) -> tuple[float, ...]:
    """The coverage and width of 90% intervals, and the estimated and true shares of mixed nodes."""
    graph, theta = violations.draw(name, seed, **size)
    fit = mk.fit(graph, theta.shape[1], progress=False)
    order = mk.metrics.align(fit.theta, theta)
    low, high = (table.to_numpy()[:, order] for table in mk.intervals(graph, fit))
    covered, mixed = (low <= theta) & (theta <= high), theta.max(axis=1) < 0.9
    return covered.mean(), np.mean(high - low), fit.info["mixed_share"], mixed.mean()


def misplaced_edges(graph: mk.Graph, fit: mk.Fit) -> float:
    """The gaps between expected and real edges in bins of probability, as a share of all edges."""
    pairs = np.triu_indices(graph.n_nodes, 1)
    chances = fit.predict(graph.nodes[np.transpose(pairs)])
    gaps = chances - (graph.to_scipy().toarray()[pairs] > 0)
    return float(np.abs(np.bincount(np.digitize(chances, BINS), gaps)).sum() / graph.n_edges)


def smooth_noise(graph: mk.Graph, lag: float, rng: np.random.Generator) -> np.ndarray:
    walk = graph.to_scipy() / np.maximum(graph.degrees, 1)[:, None]
    matrix = sp.csc_array(sp.eye_array(graph.n_nodes) - lag * walk)
    return spsolve(matrix, rng.normal(size=graph.n_nodes))


def found_effects(network: suite.Network, k: int, lag: float, signal: float, count: int) -> float:
    """How often a covariate is called an effect on some one community, at the 5% level."""
    rng, graph, p_values = np.random.default_rng(0), network.graph, []
    leading = mk.fit(graph, k).theta.argmax(axis=1) == 0
    for _ in range(count):
        x = smooth_noise(graph, lag, rng) + signal * leading
        p_values.append(mk.fit(graph, k, covariates=x[:, None]).effects()["p_value"].to_numpy())
    return float(np.mean(np.array(p_values)[:, 0 if signal else slice(None)] < 0.05))


def membership_rows() -> Iterator[dict[str, Any]]:
    for name in violations.VIOLATIONS:
        row = {"graph": name}
        for size in SIZES:
            found = np.mean([memberships(name, seed, **size) for seed in range(DRAWS)], axis=0)
            n = size.get("n", 400)
            row[f"cover, n = {n}"] = f"{found[0]:.0%}, width {found[1]:.2f}"
            row[f"mixed, n = {n}"] = f"{found[2]:.2f} for {found[3]:.2f}"
        yield row


def prediction_rows(folder: Path) -> Iterator[dict[str, Any]]:
    for family in ("citations", "facebook", "other", "egos"):
        networks = suite.networks(folder, family)
        gaps = [misplaced_edges(each.graph, mk.fit(each.graph, each.k)) for each in networks]
        yield {"family": family, "mean": f"{np.mean(gaps):.1%}", "worst": f"{max(gaps):.1%}"}


def effect_rows(folder: Path) -> Iterator[dict[str, Any]]:
    cases = {
        "plain noise": (0, 0),
        "smooth noise": (0.5, 0),
        "an effect, and smooth noise": (0.5, 1),
    }
    for name, k in (("other/school_day_1", 5), ("citations/information_retrieval", 4)):
        network = suite.load(folder / "suite" / f"{name}.npz")
        shares = {case: found_effects(network, k, *cases[case], COVARIATES) for case in cases}
        yield {"network": network.name} | {case: f"{share:.0%}" for case, share in shares.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    print_table(f"90% intervals and the share of mixed nodes, on {DRAWS} graphs", membership_rows())
    if folder := data_folder():
        print_table("Edges that `predict` puts in the wrong bin", prediction_rows(folder))
        print_table("Covariates that are called an effect at the 5% level", effect_rows(folder))
