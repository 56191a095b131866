"""How the pin reaches the package: through public names only, so no internal move can touch it."""

import contextlib
import inspect
import io
import re
import runpy
import sys
import warnings
from functools import cache, reduce
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import mmsbkit as mk

N, K = 60, 2
COMMANDS = ("fit", "score", "select-k", "sample", "simulate", "demo")
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


def find(name):
    """The object called `mk.<name>`."""
    return reduce(getattr, name.split("."), mk)


def arguments(function):
    """For each argument: its name, its kind and the repr of its default, or None if it has none."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def run(*words):
    """The exit status and the output of `python -m mmsbkit`, in this process."""
    output, status = io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["mmsbkit", *map(str, words)]),
        mock.patch.dict("os.environ", MMSBKIT_CACHE="off", NO_COLOR="1", COLUMNS="1000"),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        try:
            runpy.run_module("mmsbkit", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return status, output.getvalue()


def flags(command):
    """The flags in a command's help, and whether each needs a value."""
    found = set(re.findall(r"(?<![\w-])--?[a-z][a-z0-9-]*", run(command, "--help")[1]))
    return {flag: run(command, flag, "--help")[0] == 2 for flag in sorted(found)}


@cache
def graph():
    """Two clear communities with named nodes, drawn without the package's own simulator."""
    share = np.clip(np.linspace(-1, 2, N), 0, 1)
    theta = np.column_stack([share, 1 - share])
    upper = np.triu(np.random.RandomState(0).rand(N, N) < 0.8 * theta @ theta.T, 1)
    names = [f"nœud {row}" for row in range(N)]
    return mk.as_graph(pd.DataFrame((upper | upper.T).astype(int), index=names, columns=names))


def drawn(**kind):
    """A graph of another kind, with the same two communities."""
    rng, group = np.random.RandomState(1), np.arange(N) * K // N
    counts = rng.poisson(np.where(group[:, None] == group, 1.5, 0.1)) * (1 - np.eye(N, dtype=int))
    if not (kind.get("directed") or kind.get("bipartite")):
        counts = np.triu(counts) + np.triu(counts).T
    return mk.as_graph(counts if kind.get("weighted") else counts > 0, **kind)


def cliques():
    """Groups of four near neighbours on a line, with far more triangles than the model has."""
    rng, links = np.random.RandomState(2), np.zeros((N, N), bool)
    for first in np.r_[np.arange(N), rng.randint(N, size=10)]:
        members = np.r_[first, (first + rng.randint(-7, 8, 3)) % N]
        links[np.ix_(members, members)] = True
    return mk.as_graph(links & ~np.eye(N, dtype=bool))


def with_node_data(g):
    table = pd.DataFrame({"age": np.sin(np.arange(N)) + np.arange(N) / N}, index=g.nodes)
    return mk.fit(g, K, covariates=table, known={g.nodes[0]: "left", g.nodes[-1]: "right"})


ESTIMATORS = {
    "fit": lambda g: mk.fit(g, K, degree_correction=False),
    "fit-degree-corrected": lambda g: mk.fit(g, K, degree_correction=True),
    "geonmf": lambda g: mk.geonmf(g, K, seed=7),
    "geonmf-split": lambda g: mk.geonmf(g.to_scipy(), K, split=True),
    "refine": lambda g: mk.refine(g, estimate("geonmf"), degree_correction=False),
    "svi": lambda g: mk.svi(g, K, max_passes=20),
    "bsnmf": lambda g: mk.baselines.bsnmf(g, K),
    "mixed_score": lambda g: mk.baselines.mixed_score(g, K),
    "occam": lambda g: mk.baselines.occam(g, K),
    "saac": lambda g: mk.baselines.saac(g, K),
    "spacl": lambda g: mk.baselines.spacl(g, K),
    "symnmf": lambda g: mk.baselines.symnmf(g, K),
    "fit-directed": lambda _: mk.fit(drawn(directed=True), K),
    "fit-separate-roles": lambda _: mk.fit(drawn(directed=True), K, roles="separate"),
    "fit-bipartite": lambda _: mk.fit(drawn(bipartite=True), K),
    "fit-weighted": lambda _: mk.fit(drawn(weighted=True), K),
    "geonmf-weighted": lambda _: mk.geonmf(drawn(weighted=True), K),
    "fit-node-data": with_node_data,
    "fit-smoothed": lambda _: mk.fit(cliques(), K),
}


@cache
def estimate(name):
    """A fit by one of `ESTIMATORS`. Only its form is pinned, so doubts about it do not matter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mk.FitWarning)
        return ESTIMATORS[name](graph())


RESULTS = {
    "Graph": graph,
    "Fit": lambda: estimate("geonmf"),
    "Params": lambda: estimate("geonmf").params,
    "select_k": lambda: mk.select_k(graph(), method="bethe_hessian"),
    "hold_out": lambda: mk.hold_out(graph()),
    "link_prediction": lambda: mk.metrics.link_prediction(estimate("geonmf"), mk.hold_out(graph())),
    "check_identifiability": lambda: mk.check_identifiability(mk.Params(np.eye(K), np.eye(K), 0.5)),
    "unconstrained_posterior": lambda: mk.unconstrained_posterior(graph(), estimate("geonmf")),
    "GeneralParams": lambda: estimate("fit-directed").params,
    "Level": lambda: mk.select_k(graph()).levels[0],
    "check_fit": lambda: mk.check_fit(graph(), estimate("fit").params, simulations=19),
}
