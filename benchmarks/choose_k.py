"""How often each method of `select_k` finds K, and what it says on real networks."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mmsbkit as mk
from benchmarks.common import data_folder, print_table
from mmsbkit.estimators.select_k import METHODS

N, DRAWS = 800, 2
MAX_K = 12
"""The limit for simulated graphs, whose K is at most 8."""


class Setting(NamedTuple):
    """A family of graphs, one for each K."""

    name: str
    alpha0: float
    degree: float | None = None
    """The mean degree. None stands for rho = 1."""
    last_affinity: float = 1.0
    """The diagonal of B falls evenly from 1 to this."""
    disassortative: bool = False
    heavy_tails: bool = False


SETTINGS = (
    Setting("mean degree 8, little overlap", 0.05, 8),
    Setting("mean degree 15", 0.1, 15),
    Setting("mean degree 40, alpha0 = 1", 1.0, 40),
    Setting("mean degree 30, diagonal of B from 1 to 0.4", 0.1, 30, last_affinity=0.4),
    Setting("mean degree 25, Pareto degree weights", 0.1, 25, heavy_tails=True),
    Setting("rho = 1, alpha0 = 1", 1.0),
    Setting("rho = 1, alpha0 = 3", 3.0),
    Setting("disassortative, mean degree 200", 0.1, 200, disassortative=True),
)

KINDS: dict[str, dict[str, Any]] = {
    "directed": {"directed": True},
    "directed, B a cycle": {"directed": True, "B": lambda k: np.roll(np.eye(k), 1, axis=1)},
    "bipartite, 800 by 300": {"n": (N, 300)},
    "Poisson counts": {"weighted": True},
    "counts with a dispersion of 20": {"dispersion": 20, "rho": 1.0},
    "complete, mean counts of 10 to 20": {
        "weighted": True,
        "B": lambda k: 1 + np.eye(k),
        "rho": 10,
    },
}
"""Options of `simulate`, beyond n = N, alpha0 = 0.1, rho = 0.2 and B = I as a function of K."""

NETWORKS = (
    ("karate", "formats/karate.mtx", "2"),
    ("political books", "formats/polbooks.gml", "3"),
    ("football", "formats/football.gml", "12"),
    ("political blogs", "formats/polblogs.gml", "2"),
    ("school", "formats/sp_data_school_day_1_g.gexf", "11"),
    ("email-Eu-core", "formats/email-Eu-core.txt", "42"),
    ("LFR (synthetic)", "formats/LFR-network-n1000-k28.txt", "28"),
    ("Facebook ego 107", "facebook/107.edges", "9"),
    ("DBLP1", "coauthorship/DBLP1_adjacency.txt", "6"),
    ("DBLP2", "coauthorship/DBLP2_adjacency.txt", "3"),
    ("DBLP4", "coauthorship/DBLP4_adjacency.txt", "3"),
)


def draw(setting: Setting, k: int, seed: int) -> tuple[mk.Graph, mk.Params]:
    """One graph of the setting, with its parameters."""
    B = np.diag(np.linspace(1, setting.last_affinity, k))
    if setting.disassortative:
        B = 1 - 0.9 * B
    rho = 1.0 if setting.degree is None else setting.degree / (N * B.mean())
    weights = None
    if setting.heavy_tails:
        weights = 1 + np.random.default_rng(seed).pareto(2.0, N)
        weights = np.minimum(weights / weights.mean(), rho**-0.5)
    return mk.simulate(N, k, alpha0=setting.alpha0, B=B, rho=rho, degree_weights=weights, seed=seed)


def clears_noise(graph: mk.Graph, truth: mk.Params) -> bool:
    """Whether the K-th singular value of P exceeds the norm of A - P."""
    x = truth.theta * (1 if truth.degree_weights is None else truth.degree_weights[:, None])
    rates = truth.rho * truth.B
    signal = np.abs(np.linalg.eigvals(rates @ x.T @ x)).min()
    noise = graph.to_scipy().toarray() - x @ rates @ x.T
    np.fill_diagonal(noise, 0)
    return bool(signal > np.abs(np.linalg.eigvalsh(noise)).max())


def simulated_rows() -> Iterator[dict[str, Any]]:
    """For each setting and then for all: the graphs that clear the noise, and each success rate."""
    every: list[list[int]] = []
    counts = list(range(2, 9)) * DRAWS
    for index, setting in enumerate(SETTINGS):
        errors = []
        for trial, k in enumerate(counts):
            graph, truth = draw(setting, k, seed=trial * len(SETTINGS) + index)
            if clears_noise(graph, truth):
                errors.append([mk.select_k(graph, method=m, max_k=MAX_K).k - k for m in METHODS])
        every += errors
        yield _summary(setting.name, errors, len(counts))
    yield _summary("**all**", every, len(counts) * len(SETTINGS))


def _summary(name: str, errors: list[list[int]], drawn: int) -> dict[str, Any]:
    rates = {
        method: f"{np.mean(column == 0):.0%} ({np.sum(column < 0)} low, {np.sum(column > 0)} high)"
        for method, column in zip(METHODS, np.array(errors).T)
    }
    return {"setting": name, "graphs": f"{len(errors)} of {drawn}", **rates}


def kind_rows() -> Iterator[dict[str, Any]]:
    """Each success rate on the other kinds of graph, for K from 1 to 8."""
    for name, kind in KINDS.items():
        errors = []
        for k in range(1, 9):
            options = {"n": N, "alpha0": 0.1, "rho": 0.2, **kind, "B": kind.get("B", np.eye)(k)}
            graph, _ = mk.simulate(k=k, seed=k, **options)
            methods = [m for m in METHODS if not (graph.weighted and m == "usvt")]
            errors.append([mk.select_k(graph, method=m, max_k=MAX_K).k - k for m in methods])
        right = dict(zip(methods, np.sum(np.array(errors) == 0, axis=0)))
        yield {"kind": name, **{m: f"{right[m]} of 8" if m in right else "-" for m in METHODS}}


def real_rows(folder: Path) -> Iterator[dict[str, Any]]:
    """Each method's answer, with default options, on the networks that the folder holds."""
    for name, file, labelled in NETWORKS:
        row = {"network": name, "nodes": f"no file {file}", "labelled groups": labelled}
        if not (folder / file).exists():
            yield row | dict.fromkeys(METHODS, "-")
            continue
        graph = mk.read_graph(folder / file)
        choices = (mk.select_k(graph, method=method) for method in METHODS)
        answers = {c.method: f"over {c.k}" if c.at_limit else c.k for c in choices}
        yield {**row, "nodes": graph.n_nodes, **answers}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.InputWarning)
    warnings.filterwarnings("ignore", ".* more communities than the limit", mk.FitWarning)
    title = f"Right answers for K from 2 to 8 at n = {N}, where eigenvalue K clears the noise"
    print_table(title, simulated_rows())
    print_table("Right answers on other kinds of graph", kind_rows())
    if data := data_folder():
        print_table("Answers on real networks", real_rows(data))
