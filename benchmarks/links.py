"""Link prediction on a tenth of the edges, held out, with K left out."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import mmsbkit as mk
from benchmarks.common import data_folder, print_table

SPLITS = 3


def read(path: Path) -> mk.Graph:
    with np.load(path) as stored:
        entries = np.ones(len(stored["source"])), (stored["source"], stored["target"])
        matrix = sp.csr_array(entries, shape=tuple(stored["shape"]))
    return mk.as_graph((sp.triu(matrix + matrix.T, 1) + sp.tril(matrix + matrix.T, -1)) > 0)


def measure(graph: mk.Graph, seed: int) -> list[float]:
    held = mk.hold_out(graph, seed=seed)
    fit = mk.fit(held.train, seed=seed, progress=False)
    alone, helped = (mk.metrics.link_prediction(fit, held, paths=each) for each in (False, True))
    top = fit.missing_links(held.train, 100)
    found = graph.to_scipy()[top["source"].to_numpy(), top["target"].to_numpy()].mean()
    pairs = np.random.default_rng(seed).integers(graph.n_nodes, size=(200_000, 2))
    total = fit.predict(pairs, graph=held.train).mean() * graph.n_nodes**2 / 2 / held.train.n_edges
    return [alone.auc, helped.auc, helped.log_loss / alone.log_loss, total, found]


def rows(folder: Path) -> Iterator[dict[str, Any]]:
    names = "AUC", "with `graph=`", "log loss, over that without", "sum over edges", "top 100 right"
    found = {
        path.stem: np.mean([measure(read(path), seed) for seed in range(SPLITS)], axis=0)
        for path in sorted(folder.glob("more/links/*.npz"))
    }
    for network, means in (found | {"mean": np.mean(list(found.values()), axis=0)}).items():
        yield {"network": network} | {name: f"{mean:.3f}" for name, mean in zip(names, means)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    if folder := data_folder():
        print_table(f"Held-out links, as a mean of {SPLITS} splits", rows(folder))
