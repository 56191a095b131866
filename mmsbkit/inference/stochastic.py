"""Stochastic variational inference for users: starts, step sizes and stopping."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from mmsbkit._checks import (
    Seed,
    as_generator,
    as_key,
    check_alpha,
    check_choice,
    check_count,
    check_k,
    check_number,
)
from mmsbkit._warnings import warn
from mmsbkit.graph import Graph
from mmsbkit.graph.holdout import hold_out
from mmsbkit.graph.names import find_rows
from mmsbkit.inference import variational
from mmsbkit.inference.progress import Run
from mmsbkit.inference.starts import interior, start_from, whole_graph
from mmsbkit.inference.variational import Prior, State
from mmsbkit.linalg import Adjacency, float_dtype, full_precision
from mmsbkit.model.doubts import report_doubts
from mmsbkit.model.fit import Fit, make_fit
from mmsbkit.model.likelihood import resolve_order
from mmsbkit.model.params import from_rates
from mmsbkit.model.simulator import draw_dirichlet
from mmsbkit.spectral.estimator import quiet_geonmf

_PASSES_PER_CHECK = 20
_PATIENCE = 3
_HELD_OUT = 0.01
_DELAY, _FORGETTING = 20.0, 0.9
"""Step t has size (1 + t / delay) ** -forgetting, with t counted in passes over the nodes."""


class _Validation(NamedTuple):
    ends: Array
    """(2, pairs) rows."""
    linked: Array
    weights: Array
    """Sum to 1 over the links, so that the likelihood is per held-out link."""


def svi(
    graph: Any,
    k: int,
    *,
    seed: Seed = 0,
    init: str | Fit = "random",
    structure: str = "diagonal",
    alpha: Any = None,
    batch_nodes: int | None = None,
    batch_links: int | None = None,
    tol: float = 1e-4,
    max_passes: int = 2000,
    progress: bool | None = None,
) -> Fit:
    """Gopalan and Blei's stochastic variational inference, the paper's baseline.

    One percent of the links are held out, or up to five in a small graph, with as many non-links.
    Iteration stops when neither their likelihood nor the ELBO rises; `info["trace"]` has both.
    Ctrl-C returns the current estimate, with `info["finished"]` false.

    Args:
        graph: Whatever `as_graph` takes.
        k: The number of communities.
        seed: An int or a JAX key.
        init: "random", "geonmf", or a Fit.
        structure: "diagonal" for the assortative model, or "full".
        alpha: The rows' Dirichlet prior. Mean-field updates see exp(digamma(gamma)), about
            gamma - 1/2, which drives memberships to zero; the default 1 / k + 1/2 offsets that.
        batch_nodes: The nodes updated in a step: by default a quarter, but at least 8,192. A step
            also reads every row once, so a fixed number would make a pass quadratic in n.
        batch_links: The links sampled for each of them: by default 64, or as few as 16 if that is
            still twice the mean degree.
        tol: The least rise in log likelihood per held-out link that counts as progress.
        max_passes: Give up, with a warning, after this many passes over the nodes.
        progress: Whether to show a bar. By default one appears on long runs.

    >>> import mmsbkit as mk
    >>> graph, truth = mk.simulate(600, 3, rho=0.5)
    >>> mk.metrics.relative_error(svi(graph, 3, init="geonmf"), truth) < 0.15
    True
    """
    graph = whole_graph(graph)
    n, k = graph.n_nodes, check_k(k, graph.n_nodes)
    diagonal = check_choice("structure", structure, ("diagonal", "full")) == "diagonal"
    batch_nodes = max(8192, -(-n // 4)) if batch_nodes is None else batch_nodes
    batch = min(check_count("batch_nodes", batch_nodes), n)
    if batch_links is None:
        batch_links = next((links for links in (16, 32) if links > 2 * graph.degrees.mean()), 64)
    check_count("batch_links", batch_links)
    checks = -(-check_count("max_passes", max_passes) // _PASSES_PER_CHECK)
    if not check_number("tol", tol) >= 0:
        raise ValueError(f"tol must not be negative, not {tol}")

    train, validation, kept = _split(graph, seed)
    density = train.degrees.sum() / (n * (n - 1))
    free = np.eye(k, dtype=bool) if diagonal else np.ones((k, k), dtype=bool)
    alpha = check_alpha(1 / k + 0.5 if alpha is None else alpha, k)
    prior = Prior(*jax.device_put((alpha, free, 1e-4 * density)))
    state = _initial_state(graph, k, init, jax.device_get(prior), density, seed)
    options = {
        "batch": batch,
        "pairs": batch_links,
        "order": resolve_order("auto", train.adjacency, k),
    }

    key, best, stalled = as_key(seed), np.full(2, -np.inf), 0
    with Run("svi", checks * _PASSES_PER_CHECK, progress) as run:
        while run.steps < max_passes and stalled < _PATIENCE:
            state, elbo, score = _advance(
                train.adjacency, state, prior, validation, key, run.steps, **options
            )
            run.advance(_PASSES_PER_CHECK, elbo=elbo, held_out=score)
            # A few held-out pairs are a noisy judge, so a steeply rising ELBO is progress too.
            latest = np.array([score, elbo / train.n_edges / 20])
            stalled = 0 if (latest > best + tol).any() else stalled + 1
            best = np.maximum(best, latest)
    if run.finished and stalled < _PATIENCE:
        warn(f"svi did not converge in {run.steps} passes; raise max_passes, or try init='geonmf'")

    gamma, isolated = np.array(state.gamma), graph.degrees == 0
    gamma[isolated] = prior.alpha
    info = {
        "converged": stalled >= _PATIENCE,
        "finished": run.finished,
        "iterations": run.steps,
        "trace": run.trace(),
        "alpha": prior.alpha,
        "structure": structure,
        "gamma": gamma,
        "rate_shapes": state.shapes,
        "train_fraction": kept,
        "uninformed": isolated,
    }
    rates = np.minimum(np.asarray(variational.mean_rates(state, prior)) * free / kept, 1)
    params = from_rates(gamma / gamma.sum(axis=1, keepdims=True), rates)
    return report_doubts(make_fit(params, graph.nodes, info, "svi", seed))


def _split(graph: Graph, seed: Seed) -> tuple[Graph, _Validation, float]:
    """The training graph, the held-out pairs, and the share of the links left for training."""
    # Small graphs spare a little more, so that the likelihood has some pairs to go by.
    held = hold_out(graph, fraction=min(max(_HELD_OUT, 100 / graph.n_edges), 0.05), seed=seed)
    ends = find_rows(graph.nodes, held.pairs.ravel()).reshape(-1, 2).T
    spare = (1 << (len(held.linked) - 1).bit_length()) - len(held.linked)  # Shares compilations.
    parts = ends.astype(np.int32), held.linked, held.weights / held.linked.sum()
    padded = [np.pad(part, [(0, 0)] * (part.ndim - 1) + [(0, spare)]) for part in parts]
    return held.train, _Validation(*jax.device_put(padded)), 1 - held.fraction


def _initial_state(
    graph: Graph, k: int, init: str | Fit, prior: Prior, density: float, seed: Seed
) -> State:
    n = graph.n_nodes
    if not isinstance(init, Fit) and check_choice("init", init, ("random", "geonmf")) == "random":
        theta = draw_dirichlet(as_generator(seed), np.full(k, 10.0), n)
        rates = np.eye(k) + 0.01
    else:
        start = init if isinstance(init, Fit) else quiet_geonmf(graph, k, seed=seed)
        if start.k != k:
            raise ValueError(f"init has {start.k} communities, but k is {k}")
        params, _ = start_from(graph, start)
        theta, rates = interior(params.theta, graph.degrees), params.B + 0.01
    sizes = theta.sum(axis=0, dtype=float)
    pairs, rates = np.outer(sizes, sizes) * (1 - np.eye(k) / 2), rates * prior.free
    rates = np.minimum(rates * density * n * n / (sizes @ rates @ sizes), 0.95)
    state = State(prior.alpha + (n - 1) * theta, 1 + np.stack([rates * pairs, (1 - rates) * pairs]))
    return jax.tree.map(lambda part: part.astype(float_dtype()), state)


@partial(jax.jit, static_argnames=("batch", "pairs", "order"))
@full_precision
def _advance(
    adjacency: Adjacency,
    state: State,
    prior: Prior,
    validation: _Validation,
    key: Array,
    passes: int,
    *,
    batch: int,
    pairs: int,
    order: int | None,
) -> tuple[State, Array, Array]:
    """Some passes over the nodes, then the ELBO and the held-out log likelihood."""
    per_pass = -(-adjacency.n_nodes // batch)

    def step(index: Array, state: State) -> State:
        rate = (1 + index / per_pass / _DELAY) ** -_FORGETTING
        return variational.natural_step(
            adjacency, state, prior, jax.random.fold_in(key, index), rate, batch, pairs
        )

    state = lax.fori_loop(passes * per_pass, (passes + _PASSES_PER_CHECK) * per_pass, step, state)
    first, second = (state.gamma / state.gamma.sum(axis=1, keepdims=True))[validation.ends]
    p = jnp.sum(first @ variational.mean_rates(state, prior) * second, axis=1).clip(1e-30, 1 - 1e-6)
    score = validation.weights @ jnp.where(validation.linked, jnp.log(p), jnp.log1p(-p))
    return state, variational.elbo(adjacency, state, prior, order), score
