"""What a GeoNMF start buys: error against wall time for SVI and MCMC, on B = I, rho = 0.02."""

import time
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import jax
import numpy as np

import mmsbkit as mk
from benchmarks.common import print_table
from mmsbkit.estimators.sampling.posterior import Posterior, make_posterior
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.mcmc.chain import Chain
from mmsbkit.mcmc.setup import make_setup
from mmsbkit.mcmc.trajectory import Pairs
from mmsbkit.mcmc.warmup import Warmup
from mmsbkit.model.dyads import likelihood as dyads

STEPS = (20, 40, 80, 160, 320)


@cache
def simulated() -> tuple[mk.Graph, mk.Params]:
    return mk.simulate(5000, 3, rho=0.02)


def svi(start: str) -> Iterator[tuple[Any, float]]:
    for passes in STEPS:
        began = time.perf_counter()
        fit = mk.svi(simulated()[0], 3, init=start, max_passes=passes, progress=False)
        yield fit, time.perf_counter() - began


def first_chain(graph: mk.Graph, fit: mk.Fit) -> Chain:
    """A chain as `sample_posterior` starts it."""
    return _start(make_posterior(graph, fit, "auto", None, 0))[0]


def _start(posterior: Posterior) -> tuple[Chain, Warmup]:
    adjacency, target = adjacency_on(posterior.graph, "numpy"), posterior.target
    setup, none = make_setup(adjacency, target, posterior.start), np.zeros(0, np.int32)
    pairs, rng = (
        Pairs(dyads.Pairs(none, none, none.astype(np.float32), None)),
        np.random.default_rng(0),
    )
    chain = Chain(target, setup, pairs, rng, jax.devices()[0])
    return chain, Warmup(adjacency, target, setup, 1, STEPS[-1])


def mcmc(start: str) -> Iterator[tuple[Any, float]]:
    """The mean of the second half of one chain, during its warm-up.

    `sample_posterior` refines any start, which would hide the difference, so this drives the chain
    itself.
    """
    graph = simulated()[0]
    posterior = make_posterior(graph, mk.geonmf(graph, 3), "diagonal", 1 / 3, 0)
    began, theta = time.perf_counter(), np.random.default_rng(0).dirichlet(np.ones(3), 5000)
    if start == "geonmf":
        theta = 0.97 * mk.geonmf(graph, 3).theta + 0.01
    rates = np.full(3, 3 * graph.degrees.mean() / 5000, np.float32)
    point = posterior.start._replace(rates=rates, log_thetas=(np.log(theta.T, dtype=np.float32),))
    (chain, warmup), draws = _start(posterior._replace(start=point)), []
    for sweep in range(1, STEPS[-1] + 1):
        warmup.windows[0].sweep(chain)
        draws.append(np.exp(chain.draw.point.log_thetas[0].T))
        if sweep == warmup.end:
            warmup.meet([chain])
        if sweep in STEPS:
            yield np.mean(draws[sweep // 2 :], axis=0), time.perf_counter() - began


def rows() -> Iterator[dict[str, Any]]:
    for method in (svi, mcmc):
        next(method("geonmf"))  # Compiles.
        for start in ("geonmf", "random"):
            cells = (
                f"{mk.metrics.relative_error(fit, simulated()[1]):.3f} at {took:.1f} s"
                for fit, took in method(start)
            )
            yield {"method": method.__name__, "start": start} | dict(zip(map(str, STEPS), cells))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    print_table(
        "Relative error after at most so many passes or sweeps, without compilation", rows()
    )
