"""Layers and time: against the Bayes floor, separate fits and the summed graph; and their cost."""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import softmax

import mmsbkit as mk
from benchmarks.common import apart, data_folder, peak_gigabytes, print_table, seconds
from mmsbkit.metrics import average_precision, link_prediction, relative_error
from mmsbkit.metrics.ranks import ranks
from paper_checks.floor import node_log_likelihoods, prior_points

ALPHA, SAME, DRAWS = np.full(3, 0.2), np.eye(3), 5
LAYERS: dict[str, dict[str, Any]] = {
    "I and 1 - I, which cancel": {"B": [SAME, 1 - SAME]},
    "five alike": {"B": [SAME] * 5, "rho": 0.03},
    "twenty sparse": {"B": [SAME] * 20, "rho": 0.006},
    "I, and twice as dense noise": {"B": [SAME, np.ones((3, 3))], "rho": [0.1, 0.2]},
    "each merges two communities": {
        "B": [SAME + np.rot90(np.diag([1, 0, 1])), SAME + np.eye(3)[[1, 0, 2]] * [1, 1, 0]],
        "rho": 0.15,
    },
    "counts, and a directed cycle": {
        "B": [SAME, np.roll(SAME, 1, axis=0)],
        "rho": [0.2, 0.05],
        "directed": [False, True],
        "dispersion": [3, None],
    },
    "two full B": {"B": [0.3 + 0.7 * SAME, 1 - 0.7 * SAME], "rho": 0.3},
}
TIMES: dict[str, dict[str, Any]] = {
    "a tenth jump": {"jump": 0.1},
    "nothing changes": {"jump": 0},
    "half drift": {"jump": 0, "drift": 0.5},
    "four tenths jump": {"jump": 0.4},
    "degree 3": {"jump": 0.05, "rho": 0.015},
}
fit = partial(mk.fit, progress=False)


def coverage(layers: mk.Layers, result: mk.Fit, theta: np.ndarray, estimate: np.ndarray) -> float:
    theta = theta[:, np.argmax(estimate.T @ theta, axis=1)]
    low, high = (end.to_numpy() for end in mk.intervals(layers, result))
    return float(np.mean((low <= theta) & (theta <= high)))


def layer_scores(name: str, seed: int, n: int = 600) -> dict[str, float]:
    layers, truths = mk.simulate(n, 3, alpha=ALPHA, seed=seed, **LAYERS[name])
    points, theta, result = prior_points(ALPHA, 2048), truths[0].theta, fit(layers, 3)
    logs = sum(node_log_likelihoods(layers[at], truths[at], points) for at in layers)
    return {
        "`fit`": relative_error(result, theta),
        "floor": relative_error(softmax(logs, axis=1) @ points, theta),
        "summed": relative_error(fit(layers.summed(), 3), theta),
        "K right": mk.select_k(layers).k == 3,
        "intervals cover": coverage(layers, result, theta, result.theta),
    }


def time_scores(name: str, seed: int, n: int = 600, times: int = 10) -> dict[str, float]:
    options: dict[str, Any] = {"rho": 0.05} | TIMES[name]
    layers, truths = mk.simulate(n, 3, alpha=ALPHA, seed=seed, times=times, **options)
    result, pooled = fit(layers, 3), fit(layers.summed(), 3)
    estimate, theta = (np.vstack([x.theta for x in d.values()]) for d in (result.layers, truths))
    return {
        "`fit`": relative_error(estimate, theta),
        "separate": np.mean([relative_error(fit(layers[t], 3), truths[t]) for t in layers]),
        "pooled": relative_error(np.tile(pooled.theta, (times, 1)), theta),
        "rate of jumps": result.info["change_rates"]["jump"],
        "K right": mk.select_k(layers).k == 3,
        "intervals cover": coverage(layers, result, theta, estimate),
    }


def simulated_rows(settings: dict[str, Any], scores: Any) -> Iterator[dict[str, Any]]:
    for name in settings:
        found = [scores(name, seed) for seed in range(DRAWS)]
        yield {"setting": name} | {
            key: f"{np.mean([f[key] for f in found]):.3f}" for key in found[0]
        }


def read(path: Path) -> tuple[mk.Layers, np.ndarray]:
    """Without weights, and with the labels as shares."""
    with np.load(path) as stored:
        key, shape, truth = path.parent.name.rstrip("s"), tuple(stored["shape"]), stored["truth"]
        directed, graphs, hidden = str(stored["kind"]) == "directed", {}, {}
        for at in np.unique(stored[key]).tolist():
            kept = (stored[key] == at) & (stored["source"] != stored["target"])
            ends = stored["source"][kept], stored["target"][kept]
            matrix = sp.csr_array((np.ones(kept.sum(), bool), ends), shape)
            graphs[at] = matrix if directed else matrix + matrix.T
            if "missing" in stored:
                hidden[at] = stored["missing"][stored["missing"][:, 0] == at, 1:]
        present = stored["present"][list(graphs)] if "present" in stored else None
    options: dict[str, Any] = {
        "directed": directed,
        "present": present,
        "unobserved": hidden or None,
    }
    layers = mk.as_layers(graphs, time=key == "time", **options)
    return layers, truth / np.maximum(truth.sum(axis=1, keepdims=True), 1)


def held_out_aucs(layers: mk.Layers, k: int, seed: int) -> list[float]:
    """Of this fit, of the summed graph's at each layer's density, and of separate ones."""
    held = mk.hold_out(layers, seed=seed)
    summed, apart_ = (
        fit(held.train.summed(), k).predict(held.pairs, weights=True),
        np.zeros(len(held.pairs)),
    )
    for name, graph in held.train.items():
        rows = held.layer == name
        summed[rows] *= graph.n_edges
        apart_[rows] = fit(graph, k).predict(held.pairs[rows])
    edges = held.linked.sum()
    others = [
        (ranks(p)[held.linked].mean() - (edges + 1) / 2) / (len(p) - edges)
        for p in (summed, apart_)
    ]
    return [link_prediction(fit(held.train, k), held).auc, *others]


def real_rows(folder: Path) -> Iterator[dict[str, Any]]:
    for path in [
        *sorted(folder.glob("more/layers/*.npz")),
        *sorted(folder.glob("more/time/*.npz")),
    ]:
        layers, truth = read(path)
        chosen = mk.select_k(layers).k
        k, precision = truth.shape[1] or max(chosen, 2), ""
        if truth.shape[1]:
            found = [
                np.mean([average_precision(fit(each, k, seed=s).theta, truth) for s in range(3)])
                for each in (layers, layers.summed())
            ]
            precision = " / ".join(f"{value:.3f}" for value in found)
        aucs = np.mean([held_out_aucs(layers, k, seed) for seed in range(2)], axis=0)
        yield {
            "network": path.stem,
            "K": f"{k} / {chosen}",
            "precision": precision,
            "AUC": " / ".join(f"{value:.3f}" for value in aucs),
        }


def cost(case: tuple[int, int, bool]) -> dict[str, Any]:
    """Nodes have 100 edges in all, or over time 10 at each."""
    edges, count, time = case
    degree = 10 * count if time else 100
    n, row = 2 * edges // degree, {"edges": edges, "times" if time else "layers": count}
    options = {"times": count} if time else {"B": [SAME] * count}
    layers = mk.simulate(n, 3, alpha=ALPHA, rho=3 * degree / n / count, **options)[0]
    graphs = layers.values() if time else [mk.simulate(n, 3, alpha=ALPHA, rho=3 * degree / n)[0]]
    peak_gigabytes()
    usual = seconds(lambda: [fit(graph, 3).theta for graph in graphs]), peak_gigabytes()
    own = seconds(lambda: fit(layers, 3).theta), peak_gigabytes()
    return row | {"seconds": own[0], "time": own[0] / usual[0], "memory": own[1] / usual[1]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = sys.argv[1:] or ("simulated", "real", "cost")
    if "simulated" in parts:
        print_table("Layers: relative error", simulated_rows(LAYERS, layer_scores))
        print_table("Ten times: relative error", simulated_rows(TIMES, time_scores))
    if "real" in parts and (folder := data_folder()):
        title = "Real networks: K used / chosen; precision / summed; AUC / summed / separate"
        print_table(title, real_rows(folder))
    for time in (False, True) if "cost" in parts else ():
        cases = [(edges, count, time) for edges in (10**6, 10**7) for count in (5, 50)]
        print_table(f"Cost, over {'separate fits' if time else 'one graph'}", apart(cost, cases))
