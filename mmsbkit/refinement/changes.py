"""When each node's memberships stayed, drifted or jumped: a hidden Markov model on a grid.

The grid is a fixed sample from the prior. A jump draws afresh from it, and a drift moves to a point
nearby. Given its neighbours, a node's likelihood at every point is one sparse product.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from mmsbkit.linalg import Array, kernel, like, namespace, short_max
from mmsbkit.model.exposure import exposed_totals
from mmsbkit.model.pairs import FLOOR
from mmsbkit.model.simulator import DRIFT
from mmsbkit.refinement.state import State, views

MOVES = ("stay", "drift", "jump")
_POINTS = 64
_ROUNDS = 8
_SAMPLE = 2000
"""The nodes that the rates are learnt from."""
_BLOCK = 4096


class Changes(NamedTuple):
    chances: np.ndarray
    """(3, times - 1, n) the posterior probabilities of the `MOVES`, into each later time."""
    rates: np.ndarray
    """(3,) their shares of all steps."""


def grid(alpha: np.ndarray) -> np.ndarray:
    """Latin hypercube draws, the same on every call, so that each community has its corner."""
    size, rng = max(_POINTS, 4 * len(alpha)), np.random.default_rng(0)
    levels = (rng.permuted(np.tile(np.arange(size), (len(alpha), 1)), axis=1).T + 0.5) / size
    draws = gammaincinv(np.maximum(alpha, 0.02), levels) + 1e-300
    return 0.995 * draws / draws.sum(axis=1, keepdims=True) + 0.005 / len(alpha)


def find(adjacencies: list[Any], states: list[State], side: int, rates: np.ndarray) -> Changes:
    """For one side's nodes, with `rates` as a first guess."""
    points = grid(np.asarray(states[0].sides[side].alpha, float))
    on_device = like(states[0], points)
    chances = [
        np.asarray(_likelihoods(adjacency, state, on_device, side=side), np.float16)
        for adjacency, state in zip(adjacencies, states)
    ]
    kernel_, n = _drift(points), len(chances[0])
    seen = np.array([np.asarray(state.sides[side].free) for state in states])
    # Before a node's first edge and after its last, nothing tells one move from another.
    told = np.logical_or.accumulate(seen)[:-1] & np.logical_or.accumulate(seen[::-1])[::-1][1:]

    def moves(rows: slice, rates: np.ndarray) -> np.ndarray:
        return _moves(np.array([each[rows] for each in chances], np.float32) + 1e-7, kernel_, rates)

    def following(rates: np.ndarray) -> np.ndarray:
        rows = slice(None, None, n // _SAMPLE + 1)
        totals = np.einsum("mtn,tn->m", moves(rows, rates), told[:, rows], dtype=float) + 0.1
        return totals / totals.sum()

    for _ in range(_ROUNDS // 2):  # EM creeps towards a rate of 0, so each step is taken twice.
        rates = rates * (following(rates) / rates) ** 2
        rates = following(rates / rates.sum())
    blocks = [moves(slice(at, at + _BLOCK), rates) for at in range(0, n, _BLOCK)]
    return Changes(np.concatenate(blocks, axis=2), rates)


@kernel("side")
def _likelihoods(adjacency: Any, state: State, points: Array, *, side: int) -> Array:
    """(n, points), relative to each row's largest."""
    xp, seen, logs = namespace(state), views(adjacency, state), 0
    for view in seen if len(state.sides) == 1 else [seen[side]]:
        y = view.other.theta @ view.rates.T
        means, degrees = xp.maximum(y @ points.T, FLOOR), view.edges.degrees[:, None]
        present, absent = xp.log(means), means
        if state.bernoulli:
            absent = -xp.log1p(-xp.minimum(means, 0.95))
            present += absent
        if view.other_weights is None:
            own = view.edges.product(present) - exposed_totals(absent, view.edges)
        else:  # The degree is given.
            totals = exposed_totals(y * view.other_weights[:, None], view.edges) @ points.T
            own = view.edges.product(present) - degrees * xp.log(totals + FLOOR)
        # Counts are as noisy as Poisson ones that are smaller by the dispersion.
        logs += own if state.dispersion is None else own / state.dispersion
    return xp.exp(logs - short_max(logs))


def _drift(points: np.ndarray) -> np.ndarray:
    """A symmetric matrix of moves to nearby points, which leaves the prior as it is."""
    moves = (np.sqrt(points) @ np.sqrt(points).T) ** (2 * DRIFT)
    for _ in range(30):
        scales = moves.sum(axis=1) ** -0.5
        moves *= np.outer(scales, scales)
    return np.where(moves > 1e-12, moves, 0).astype(np.float32)


def _moves(chances: np.ndarray, drift: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The forward and backward passes, for likelihoods of shape (times, nodes, points)."""
    (times, n, size), (stay, near, jump) = chances.shape, rates.astype(np.float32)
    ones, step = (
        np.ones((size, 1), np.float32),
        stay * np.eye(size, dtype=np.float32) + near * drift,
    )
    step += jump / size
    forward, belief = np.empty_like(chances), np.ones((n, size), np.float32)
    for t in range(times):
        belief = belief * chances[t]
        forward[t] = belief / (belief @ ones)
        belief = forward[t] @ step
    found, later = np.empty((3, times - 1, n), np.float32), np.ones((n, size), np.float32)
    for t in range(times - 1, 0, -1):
        later = later * chances[t]
        later /= later @ ones
        drifted = later @ drift
        found[0, t - 1] = stay * np.einsum("nm,nm->n", forward[t - 1], later)
        found[1, t - 1] = near * np.einsum("nm,nm->n", forward[t - 1], drifted)
        found[2, t - 1] = jump / size
        later = stay * later + near * drifted + jump / size
    return found / found.sum(axis=0)
