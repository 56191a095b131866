"""What each command does. Each returns whether it ran to its end."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mmsbkit as mk
from mmsbkit._checks import check_count
from mmsbkit.cli.parser import BASELINES, READING
from mmsbkit.io.memberships.files import memberships_for, read_named_memberships
from mmsbkit.io.memberships.output import check_table_output, write_table
from mmsbkit.io.source import atomic_path, check_output, suffix_of
from mmsbkit.io.writing import graph_writer


def fit(arguments: Namespace) -> bool:
    outputs, figure = arguments.output, arguments.plot
    if figure == "":
        figure = f"{Path(outputs[0]).with_suffix('') if outputs else 'overview'}.png"
    _check_distinct([arguments.file], [*outputs, figure])
    writers = [_fit_writer(path) for path in outputs]
    if figure:
        writers.append(_figure_writer(figure))

    graph, k, seed = _read_graph(arguments), arguments.k, arguments.seed
    piped = "/dev/stdout" in outputs
    if k is None:
        k = mk.select_k(graph, seed=seed).k
        print(f"Chose k = {k}.", file=sys.stderr if piped else sys.stdout)
    estimator = getattr(mk.baselines if arguments.method in BASELINES else mk, arguments.method)
    result = estimator(graph, k, seed=seed)
    for write in writers:
        write(graph, result)
    if not piped:
        print(f"{graph}\n{result}")
        if written := [path for path in (*outputs, figure) if path]:
            print(f"Wrote {', '.join(written)}.")
    return result.info.get("finished", True)


def score(arguments: Namespace) -> bool:
    nodes, estimate = read_named_memberships(arguments.estimate)
    truth = memberships_for(
        arguments.truth, nodes, **_given(arguments, *READING, "header", "attribute")
    )
    if truth.shape[1] != estimate.shape[1]:
        raise ValueError(
            f"the estimate has {estimate.shape[1]} communities, and the truth {truth.shape[1]}; "
            "the estimate comes first, with a column for each community"
        )
    print(f"relative error    {mk.metrics.relative_error(estimate, truth):.4f}")
    print(f"rank correlation  {mk.metrics.rank_correlation(estimate, truth):.4f}")
    return True


def select_k(arguments: Namespace) -> bool:
    selection = mk.select_k(_read_graph(arguments), **_given(arguments, "method", "max_k", "seed"))
    threshold = "" if selection.threshold is None else f" (threshold {selection.threshold:.4g})"
    print(f"k = {selection.k}{' or more' * selection.at_limit}, by {selection.method}")
    print(f"   k  {selection.label}{threshold}")
    for candidate, value in list(zip(selection.candidates, selection.scores))[: selection.k + 3]:
        print(f"{candidate:4d}  {value:.6g}")
    return True


def sample(arguments: Namespace) -> bool:
    _check_distinct([arguments.file, arguments.fit], [arguments.output])
    check_output(arguments.output)
    graph = _read_graph(arguments)
    start = (
        mk.load(arguments.fit) if arguments.fit else mk.fit(graph, arguments.k, seed=arguments.seed)
    )
    options = _given(arguments, "draws", "chains", "warmup", "thin", "nodes", "seed")
    idata = mk.sample_posterior(
        graph, start, alpha="sample" if arguments.sample_alpha else None, **options
    )
    with atomic_path(arguments.output) as temporary:
        idata.to_netcdf(str(temporary), engine="h5netcdf")
    sizes = idata.posterior.sizes
    print(f"Wrote {sizes['chain']} chains of {sizes['draw']} draws to {arguments.output}.")
    return bool(idata.posterior.attrs["finished"])


def simulate(arguments: Namespace) -> bool:
    _check_distinct([], [arguments.output, arguments.truth])
    graph_writer(arguments.output)
    if arguments.truth:
        check_table_output(arguments.truth)
    k = check_count("k", arguments.k)
    if arguments.beta and len(arguments.beta) != k:
        raise ValueError(f"--beta needs k = {k} numbers, not {len(arguments.beta)}")
    B = np.full((k, k), arguments.off_diagonal)
    np.fill_diagonal(B, arguments.beta or 1)
    graph, truth = mk.simulate(
        arguments.n, k, B=B, **_given(arguments, "rho", "alpha0", "pure_nodes", "seed")
    )
    mk.write_graph(graph, arguments.output)
    if arguments.truth:
        write_table(graph.nodes, truth.theta, arguments.truth)
    print(f"Wrote {graph} to {arguments.output}.")
    return True


def demo(arguments: Namespace) -> bool:
    graph, truth = mk.simulate(5000, 3, rho=0.1, seed=arguments.seed)
    print(f"Simulated {graph} with 3 communities and rho = {truth.rho}.\n")
    print("method  relative error  rank correlation     rho  seconds, with compilation")
    methods: dict[str, Any] = {"geonmf": mk.geonmf, "fit": partial(mk.fit, progress=False)}
    for name, method in methods.items():
        start = time.perf_counter()
        result = method(graph, 3, seed=arguments.seed)
        seconds = time.perf_counter() - start
        error = mk.metrics.relative_error(result, truth)
        ranks = mk.metrics.rank_correlation(result, truth)
        print(f"{name:6}  {error:14.4f}  {ranks:16.4f}  {result.rho:.4f}  {seconds:7.1f}")
    print(f"\n{result}")
    return result.info["finished"]


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _read_graph(arguments: Namespace) -> mk.Graph:
    return mk.read_graph(
        arguments.file, **_given(arguments, *READING, "header", "variable", "weighted")
    )


def _check_distinct(inputs: list[str | None], outputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise ValueError(f"writing {path} would overwrite an input or another output")
        taken.add(os.path.realpath(path))


def _fit_writer(path: str) -> Callable[[mk.Graph, mk.Fit], None]:
    """How to write a fit to `path`. A bad path is refused now, before the fit starts."""
    if suffix_of(path) in (".gexf", ".graphml"):
        graph_writer(path, with_fit=True)
        return lambda graph, result: mk.write_graph(graph, path, fit=result)
    if path.lower().endswith(".npz"):
        check_output(path)
        return lambda _, result: result.save(path)
    check_table_output(path)
    return lambda _, result: mk.write_memberships(result, path)


def _figure_writer(path: str) -> Callable[[mk.Graph, mk.Fit], None]:
    from matplotlib.figure import Figure

    check_output(path)
    figure = Figure()
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"cannot write a figure to {path}: end its name in .png, .pdf or .svg")

    def write(graph: mk.Graph, result: mk.Fit) -> None:
        with atomic_path(path) as temporary:
            mk.plot.overview(graph, result, figure=figure).savefig(temporary, dpi=150)

    return write
