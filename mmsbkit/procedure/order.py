"""The order of the communities: known labels first, and then the others from the largest down."""

from typing import Any

import numpy as np

from mmsbkit.linalg import best_assignment, to_host
from mmsbkit.model.params import AnyParams, targets
from mmsbkit.priors.known import Known, indicators
from mmsbkit.procedure.node_priors import PREFIXES
from mmsbkit.procedure.start import Start
from mmsbkit.refinement.stage import Stage
from mmsbkit.refinement.state import Side

_TIED = 1e-3
"""Sizes that differ by a smaller share are within the error of refinement."""


def labelled(start: Start, known: list[Known | None]) -> tuple[Start, list[Known | None]]:
    """The start with its communities numbered after the labels, and labelled nodes in them.

    If both sides have as many communities, one follows the other, so that a diagonal B stays so.
    Any labels that it has are then renumbered instead.
    """
    if not any(known):
        return start, known
    params, info, known = start.params, dict(start.info), list(known)
    thetas = [params.theta, targets(params)[0]][: len(start.uninformed)]
    orders: dict[int, Any] = {}
    for side, (theta, labels) in enumerate(zip(thetas, known)):
        if labels:
            order = best_assignment(indicators(labels.communities, theta.shape[1]).T @ theta)
            if orders and len(set(params.B.shape)) == 1:
                known[side] = labels.renumbered(np.argsort(orders[0])[order])
            else:
                orders[side] = order
    follow = next(iter(orders.values())) if len(set(params.B.shape)) == 1 else slice(None)
    for side, (prefix, theta, labels) in enumerate(zip(PREFIXES, thetas, known)):
        thetas[side] = theta[:, orders.setdefault(side, follow)]
        if labels:
            given, pure = labels.communities >= 0, indicators(labels.communities, theta.shape[1])
            thetas[side] = np.where(given[:, None], pure, thetas[side])
            info[f"{prefix}uninformed"] = info[f"{prefix}uninformed"] & ~given
    B = params.B[orders[0]][:, orders[len(thetas) - 1]]
    params = params._replace(B=B, **dict(zip(("theta", "target_theta"), thetas)))
    return start._replace(params=params, info=info), known


def by_size(stage: Stage, known: list[Known | None]) -> list[np.ndarray]:
    """For each side, the order of its communities. If B is square, the targets follow the sources.

    Communities of one size go by the first node that each leads. Labelled ones keep their place.
    """
    sides, square = to_host(stage.state.sides), len(set(stage.state.rates.shape)) == 1
    orders = []
    for at, side in enumerate(sides[: 1 if square else 2]):
        theta, k = side.theta[side.free], len(side.alpha)
        sizes, firsts = theta.sum(axis=0, dtype=float), np.full(k, len(theta))
        leading, rows = np.unique(theta.argmax(axis=1), return_index=True)
        firsts[leading], ranked, tiers = rows, np.argsort(-sizes), np.zeros(k)
        tiers[ranked[1:]] = np.cumsum(sizes[ranked[1:]] < (1 - _TIED) * sizes[ranked[:-1]])
        named = [
            community
            for labels in filter(None, known if square else [known[at]])
            for community, label in enumerate(labels.labels)
            if label is not None
        ]
        order, ranked = np.arange(k), np.lexsort((firsts, tiers))
        order[~np.isin(order, named)] = ranked[~np.isin(ranked, named)]
        orders.append(order)
    return orders * len(sides) if square else orders


def without_empty(stage: Stage, orders: list[np.ndarray], least: int) -> list[np.ndarray]:
    """The `orders` of a square B, less the communities beyond the `least` that lead no node."""
    kept = np.ones(len(orders[0]), bool)
    for side, order in zip(to_host(stage.state.sides), orders):
        kept &= np.isin(order, side.theta[side.free].argmax(axis=1))
    kept[: least if kept.sum() < least else 0] = True
    return [order[kept] for order in orders]


def reordered(stage: Stage, orders: list[np.ndarray]) -> Stage:
    """The stage with each side's communities in that order. Any others are shared out."""

    def move(side: Side, order: np.ndarray) -> Side:
        parts = {name: part for name, part in side._asdict().items() if part is not None}
        del parts["free"], parts["pace"]
        side = side._replace(**{name: part[..., order] for name, part in parts.items()})
        return side._replace(theta=side.theta / side.theta.sum(axis=1, keepdims=True))

    own = stage.each() if stage.time else [each.with_sides(()) for each in stage.layers]
    layers = tuple(reordered(each, orders) for each in own)
    state = stage.state
    rates, matching = (
        None if part is None else part[np.ix_(orders[0], orders[-1])]
        for part in (state.rates, state.matching)
    )
    sides = tuple(map(move, state.sides, orders))
    state = state._replace(sides=sides, rates=rates, matching=matching)
    return stage._replace(state=state, layers=layers)


def pure_nodes(start: Start, params: AnyParams, orders: list[np.ndarray] | None) -> dict[str, Any]:
    """Each side's corners in their new `orders` or, without those, its most extreme nodes."""
    found = {}
    for side, theta in enumerate((params.theta, targets(params)[0])[: len(start.uninformed)]):
        name = f"{PREFIXES[side]}pure_nodes"
        found[name] = theta.argmax(axis=0)
        if orders and name in start.info:
            found[name] = start.info[name][orders[side]]
    return found
