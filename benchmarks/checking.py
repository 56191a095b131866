"""How often `check_fit` fails graphs drawn from the model, and what it says of real ones."""

import time
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

import mmsbkit as mk
from benchmarks.common import data_folder, pareto_weights, print_table
from benchmarks.suite import networks

_HUBS = pareto_weights(400, 4)
_CYCLE = np.roll(np.eye(3), 1, axis=1)
SETTINGS: dict[str, dict[str, Any]] = {
    "plain": {"n": 400, "rho": 0.15},
    "sparse, nearly pure": {"n": 1000, "rho": 0.025, "alpha0": 0.1},
    "dense, full B": {"n": 200, "rho": 0.7, "alpha0": 0.5, "B": 0.8 * np.eye(3) + 0.2},
    "degree-corrected": {"n": 400, "rho": 0.06, "alpha0": 0.2, "degree_weights": _HUBS},
    "sparse, degree-corrected": {
        "n": 3000,
        "rho": 0.004,
        "alpha0": 0.1,
        "degree_weights": np.random.default_rng(0).gamma(2, 0.5, 3000),
    },
    "directed": {"n": 300, "rho": 0.15, "alpha0": 0.3, "directed": True, "B": _CYCLE},
    "bipartite": {"n": (300, 200), "rho": 0.2, "alpha0": 0.3},
    "counts": {"n": 300, "rho": 0.6, "alpha0": 0.3, "dispersion": 5},
    "directed counts, degree-corrected": {
        "n": 400,
        "rho": 0.3,
        "alpha0": 0.3,
        "directed": True,
        "dispersion": 5,
        "degree_weights": _HUBS,
    },
}
"""Each has K = 3."""


def false_alarms(name: str, replicates: int, simulations: int = 39) -> dict[str, Any]:
    """The share of graphs that fail at level 0.05, for three things to simulate from."""
    failures: Counter[str] = Counter()
    for seed in range(replicates):
        graph, truth = mk.simulate(k=3, seed=seed, **SETTINGS[name])
        with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
            fit = mk.fit(graph, 3, progress=False)
        for label, source in (("truth", truth), ("fit", fit), ("fit.params", fit.params)):
            check = mk.check_fit(
                graph, source, simulations=simulations, seed=10**6 + seed, progress=False
            )
            failures[label] += not check.passed
    return {"graphs": name} | {label: f"{n / replicates:.0%}" for label, n in failures.items()}


def real_networks() -> Iterator[dict[str, Any]]:
    for network in networks(folder, "DBLP") if (folder := data_folder()) else ():
        fit = mk.fit(network.graph, network.k, progress=False)
        start = time.perf_counter()
        check = mk.check_fit(network.graph, fit, progress=False)
        yield {
            "network": network.name,
            "seconds": time.perf_counter() - start,
            "triangles": check.statistics["triangles"].observed[0],
            "simulated": check.band("triangles")[1, 0],
            "flagged": ", ".join(check.flagged),
        }


def main(replicates: int = 40) -> None:
    rows = (false_alarms(name, replicates) for name in SETTINGS)
    print_table(f"check_fit: false alarms at level 0.05, in {replicates} graphs", rows)
    print_table("check_fit on co-authorship networks", real_networks())


if __name__ == "__main__":
    main()
