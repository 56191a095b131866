"""Passes of natural-gradient steps over the nodes: their start, step sizes and scores."""

from typing import NamedTuple

import jax
import numpy as np
from jax import lax

from mmsbkit.linalg import Array, float_dtype, kernel, random
from mmsbkit.linalg.compiled.chunks import Chunks
from mmsbkit.variational import updates
from mmsbkit.variational.updates import Prior, State

PASSES_PER_CHECK = 20
_DELAY, _FORGETTING = 20.0, 0.9
"""Step t has size (1 + t / delay) ** -forgetting, with t counted in passes over the nodes."""


class Validation(NamedTuple):
    ends: Array
    """(2, pairs) rows."""
    linked: Array
    weights: Array
    """Sum to 1 over the links, so that the likelihood is per held-out link."""


def init(theta: np.ndarray, rates: np.ndarray, prior: Prior, density: float) -> State:
    """The factors that memberships `theta` would give, with `rates` scaled to the density."""
    n, k = theta.shape
    sizes = theta.sum(axis=0, dtype=float)
    pairs, rates = np.outer(sizes, sizes) * (1 - np.eye(k) / 2), rates * prior.free
    rates = np.minimum(rates * density * n * n / (sizes @ rates @ sizes), 0.95)
    state = State(prior.alpha + (n - 1) * theta, 1 + np.stack([rates * pairs, (1 - rates) * pairs]))
    return jax.tree.map(lambda part: part.astype(float_dtype()), state)


@kernel("batch", "pairs")
def advance(
    adjacency: Chunks,
    state: State,
    prior: Prior,
    key: Array,
    passes: int,
    age: int,
    *,
    batch: int,
    pairs: int,
) -> State:
    """Some passes over the nodes, after `passes` others, of which `age` count for the step size."""
    per_pass = -(-adjacency.n_nodes // batch)

    def step(index: Array, state: State) -> State:
        rate = (1 + (index / per_pass - passes + age) / _DELAY) ** -_FORGETTING
        return updates.natural_step(
            adjacency, state, prior, random.fold_in(key, index), rate, batch, pairs
        )

    return lax.fori_loop(passes * per_pass, (passes + PASSES_PER_CHECK) * per_pass, step, state)


def held_out_score(state: State, prior: Prior, validation: Validation) -> float:
    """The log likelihood of the held-out pairs, on the host."""
    first, second = (ends := state.gamma[validation.ends]) / ends.sum(axis=2, keepdims=True)
    p = np.sum(first @ updates.mean_rates(state, prior) * second, axis=1, dtype=float)
    if prior.weights is not None:
        p = -np.expm1(-p * prior.weights[validation.ends].prod(axis=0))
    return float(validation.weights @ np.log(np.where(validation.linked, p, 1 - p).clip(1e-30)))
