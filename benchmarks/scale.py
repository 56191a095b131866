"""Time and peak memory as n grows, at mean degree 20 and K = 5. Each size has its own process."""

import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import jax
import numpy as np

import mmsbkit as mk
from benchmarks.common import print_table
from benchmarks.starts import first_chain
from paper_checks.timing import timed


def peak_gigabytes() -> float:
    """The process's peak resident memory since the last call. Linux only."""
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    Path("/proc/self/clear_refs").write_text("5")
    return int(status["VmHWM"].split()[0]) * 1024 / 1e9


def measure(n: int) -> dict[str, Any]:
    row: dict[str, Any] = {"n": n}

    def record(name: str, call: Callable[[], Any]) -> Any:
        peak_gigabytes()
        result, seconds, _ = timed(call)
        row[name] = f"{seconds:.3g} s, {peak_gigabytes():.1f} GB"
        return result

    warnings.simplefilter("ignore", mk.FitWarning)
    graph, truth = record("simulate", lambda: mk.simulate(n, 5, rho=100 / n))
    jax.block_until_ready(graph.adjacency)
    record("log_likelihood", lambda: mk.log_likelihood(truth, graph))
    record("geonmf", lambda: mk.geonmf(graph, 5))
    if n > 1_000_000:
        return row | {"fit": "", "MCMC sweep": ""}
    fit = record("fit", lambda: mk.fit(graph, 5, progress=False))
    # A graph of this size takes the longest trajectories that the sampler allows.
    chain = first_chain(graph, fit)
    chain.length = np.inf
    record("MCMC sweep", chain.sweep)
    return row


if __name__ == "__main__":
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        print_table(
            "Seconds without compilation, and the process's peak memory",
            pool.map(measure, (10**5, 10**6, 10**7)),
        )
