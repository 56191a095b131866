"""MCMC for users: runs the chains, stores and aligns their draws, and judges convergence."""

import os
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any

import jax
import numpy as np

from mmsbkit._checks import Seed, as_jax_key, check_count, check_k
from mmsbkit.estimators.geonmf import run_geonmf
from mmsbkit.estimators.inputs import whole_graph
from mmsbkit.estimators.posterior import make_target
from mmsbkit.estimators.progress import Run
from mmsbkit.linalg import float_dtype
from mmsbkit.mcmc import chain
from mmsbkit.result.draws import allocate, check_convergence, kept_rows, relabel, to_arviz
from mmsbkit.result.fit import Fit


def sample_posterior(
    graph: Any,
    fit: Fit | int | None = None,
    *,
    k: int | None = None,
    draws: int = 500,
    chains: int = 4,
    warmup: int = 200,
    thin: int = 1,
    nodes: Any = None,
    structure: str = "auto",
    alpha: Any = None,
    seed: Seed = 0,
    progress: bool | None = None,
) -> Any:
    """Draw theta, B, rho and optionally alpha from their posterior, as ArviZ data.

    Chains start apart, around the fit, and every draw's communities are put in the fit's order.
    They are spread over this process's cores and devices. Ctrl-C returns the draws
    made so far, with `posterior.attrs["finished"]` set to 0.

    Args:
        graph: Whatever `as_graph` takes.
        fit: The start. It is refined first if it has not been, or has another `structure`. The
            refined fit's degree weights, if any, stay fixed.
        k: The number of communities, to start from GeoNMF instead. An int `fit` means the same.
        draws: Draws to keep from each chain.
        chains: The number of chains.
        warmup: Sweeps that tune the sampler and are dropped.
        thin: Sweeps for each kept draw.
        nodes: Names of the nodes whose memberships to keep; all by default.
        structure: Whether B is "diagonal" or "full". "auto" follows `refine`'s choice.
        alpha: Dirichlet parameters to hold fixed, or "sample". By default, `refine`'s estimate.
        seed: An int or a JAX key.
        progress: Whether to show a bar. By default one appears on long runs.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(100, 2, rho=0.6)
    >>> idata = sample_posterior(graph, k=2, draws=300, progress=False)
    >>> idata.posterior["theta"].dims, idata.posterior["theta"].shape
    (('chain', 'draw', 'node', 'community'), (4, 300, 100, 2))
    """
    graph = whole_graph(graph)
    if isinstance(fit, Integral) and k is None:
        fit, k = None, int(fit)
    if (fit is None) == (k is None):
        raise ValueError("give either a fit to start from, or k")
    if not isinstance(fit, Fit | None):
        raise TypeError(f"fit must be a Fit or a number of communities, not {type(fit).__name__}")
    size = check_k(k, graph.n_nodes) if fit is None else fit.k
    for name, value in (("draws", draws), ("chains", chains), ("thin", thin)):
        check_count(name, value)
    check_count("warmup", warmup, 0)
    rows = kept_rows(graph.nodes, nodes)
    theta = allocate(chains, draws, len(rows), size)

    if fit is None:
        params, info = run_geonmf(graph, size, "auto", seed=seed)
        fit = Fit(params=params, nodes=graph.nodes, info=info, method="geonmf", seed=0)
    setup = chain.make_setup(*make_target(graph, fit, structure, alpha, seed))
    runners = [_Runner(setup, rows, seed, index, warmup) for index in range(chains)]

    run = Run("sample_posterior", progress, total=warmup + draws * thin)
    stacked = _collect(runners, run, theta, warmup, thin)
    theta, rates, alphas = stacked.theta, stacked.rates, stacked.alpha
    relabel(stacked.overlap, theta, rates, alphas)
    target = setup.target
    shared = rates[..., *target.entries]
    if target.infer_alpha and size > 1:
        shared = np.concatenate([shared, alphas], axis=-1)
    attrs = {
        "method": "mcmc",
        "finished": int(run.finished),
        "warmed_up": int(run.steps > warmup),
        "converged": int(run.finished and check_convergence(theta, shared)),
        "structure": "diagonal" if target.diagonal else "full",
        "sampling_time": run.seconds,
    }
    inferred = alphas if target.infer_alpha else None
    if inferred is None:
        attrs["alpha"] = np.asarray(target.alpha)
    return to_arviz(
        graph.nodes[rows], theta, rates, alpha=inferred, stats=stacked.info._asdict(), attrs=attrs
    )


def _collect(runners: list["_Runner"], run: Run, theta: np.ndarray, warmup: int, thin: int) -> Any:
    """Run the chains, filling `theta`. Returns a Draw of NumPy arrays, with axes (chain, draw)."""
    kept: list[chain.Draw] = []
    with run, ThreadPoolExecutor(max(os.cpu_count() or 1, jax.local_device_count())) as pool:
        while run.steps < warmup + theta.shape[1] * thin:
            count, slot = (1, 0) if run.steps < warmup else (thin, (run.steps - warmup) // thin)
            # The first sweep compiles, which threads would each do for themselves.
            each = pool.map if run.steps else map
            made = each(_Runner.advance, runners, [count] * len(runners))
            draw = jax.tree.map(lambda *parts: np.stack(parts), *made)
            # Warm-up overwrites the first slot, so that Ctrl-C always finds something there.
            theta[:, slot] = draw.theta
            kept[slot:] = [draw._replace(theta=None)]
            run.advance(count)
    if not kept:
        raise KeyboardInterrupt
    stacked = jax.tree.map(lambda *parts: np.stack(parts, axis=1), *kept)
    return stacked._replace(theta=theta[:, : len(kept)])


class _Runner:
    """One chain on one device. Threads run these side by side, which beats `vmap` on a CPU."""

    def __init__(
        self, setup: chain.Setup, rows: np.ndarray, seed: Seed, index: int, warmup: int
    ) -> None:
        keys = jax.random.split(jax.random.fold_in(as_jax_key(seed), index))
        self.device = jax.local_devices()[index % jax.local_device_count()]
        self.start, self.sweeps, self.warmup = setup, 0, warmup
        parts = chain.init(keys[0], setup), keys[1], setup, rows
        self.state, self.key, self.setup, self.rows = jax.device_put(parts, self.device)
        self.x64 = float_dtype() == np.float64

    def advance(self, count: int) -> chain.Draw:
        with jax.enable_x64(self.x64):  # The caller's setting may be local to its thread.
            if 0 < self.sweeps == self.warmup // 4:
                setup = chain.recalibrate(jax.device_get(self.state), self.start)
                self.setup = jax.device_put(setup, self.device)
            self.state, draw = chain.advance(
                self.state, self.key, self.setup, self.rows, self.sweeps, count, self.warmup
            )
        self.sweeps += count
        return jax.device_get(draw)
