"""What a GeoNMF start buys: error against wall time for SVI and MCMC, on B = I, rho = 0.02."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import mmsbkit as mk
from benchmarks.common import print_table
from mmsbkit.estimators.posterior import make_target
from mmsbkit.mcmc import chain

STEPS = (20, 40, 80, 160, 320)
GRAPH, TRUTH = mk.simulate(5000, 3, rho=0.02)


def svi(start: str) -> Iterator[tuple[Any, float]]:
    for passes in STEPS:
        began = time.perf_counter()
        fit = mk.svi(GRAPH, 3, init=start, max_passes=passes, progress=False)
        yield fit, time.perf_counter() - began


def mcmc(start: str) -> Iterator[tuple[Any, float]]:
    """The mean of the second half of one chain.

    `sample_posterior` refines any start, which would hide the difference, so this drives the kernel
    itself. Its proposals need a point to be guided by; here that is the chain's own recent mean.
    """
    target, _, values = make_target(GRAPH, mk.geonmf(GRAPH, 3), "diagonal", 1 / 3, 0)
    began, rows, key = time.perf_counter(), np.arange(5000), jax.random.key(0)
    theta = np.random.default_rng(0).dirichlet(np.ones(3), 5000)
    if start == "geonmf":
        theta = 0.97 * mk.geonmf(GRAPH, 3).theta + 0.01
    values = np.full_like(values, 3 * GRAPH.degrees.mean() / 5000)
    setup = chain.make_setup(target, theta.astype(values.dtype), values)
    state, draws = chain.init(key, setup), []
    for sweep in range(1, STEPS[-1] + 1):
        state, draw = chain.advance(state, key, setup, rows, sweep, 1, STEPS[-1])
        draws.append(np.asarray(draw.theta))
        if sweep % 10 == 0:
            guided = chain.make_setup(
                target, np.mean(draws[-10:], axis=0), np.asarray(state.values)
            )
            setup = guided._replace(chart=setup.chart)
        if sweep in STEPS:
            yield np.mean(draws[sweep // 2 :], axis=0), time.perf_counter() - began


def rows() -> Iterator[dict[str, Any]]:
    for method in (svi, mcmc):
        next(method("geonmf"))  # Compiles.
        for start in ("geonmf", "random"):
            cells = (
                f"{mk.metrics.relative_error(fit, TRUTH):.3f} at {took:.1f} s"
                for fit, took in method(start)
            )
            yield {"method": method.__name__, "start": start} | dict(zip(map(str, STEPS), cells))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    print_table(
        "Relative error after at most so many passes or sweeps, without compilation", rows()
    )
