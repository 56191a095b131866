"""Neighbourhood smoothing, for graphs with more triangles than the model explains.

There a community is a region of the graph. A node with three edges into one clique would be called
pure, though a step away lies another community. So each node's Dirichlet gains pseudo-counts, in
the proportions of the nodes around it.
"""

from typing import Any

from mmsbkit.linalg import Array, directions, folded, fori_loop, kernel, namespace
from mmsbkit.refinement.stage import Stage
from mmsbkit.refinement.state import Side

_HOPS, _ONWARD = 4, 0.8
"""The start diffuses as a walk does that stops with chance 0.2, or after 4 steps."""


def kept_share(closure: float) -> float:
    """What is left of the shared prior, which gives way to the pseudo-counts."""
    return max(1 - closure, 0.01)


def begin(adjacency: Any, stage: Stage, starts: tuple[Array, ...], closure: float) -> Stage:
    """The stage whose prior is smoothed from now on, given each side's memberships at the start."""
    sides = stage.state.sides
    anchors = _anchors(adjacency, sides, starts, closure)

    def update(stage: Stage) -> Stage:
        return stage.with_sides(_with_pseudo_counts(adjacency, stage.state.sides, anchors))

    sides = tuple(side._replace(alpha=side.alpha * kept_share(closure)) for side in sides)
    return stage.with_sides(sides)._replace(
        free=stage.free._replace(alpha=False), priors=(update, *stage.priors)
    )


def neighbour_means(adjacency: Any, values: Array) -> Array:
    """The mean over each node and its neighbours, in either direction."""
    links = folded(adjacency)
    return (links.product(values) + values) / (links.degrees[:, None] + 1)


@kernel()
def _anchors(
    adjacency: Any, sides: tuple[Side, ...], starts: tuple[Array, ...], closure: float
) -> list[tuple[Array, Array]]:
    """For each side, the diffused start, and the number of pseudo-counts.

    That is the mean degree, times the sum of two signs that the model is wrong: the share of cycles
    that it cannot explain, and the mean L1 distance between two clusterings' labels for a node.
    """
    xp = namespace(adjacency)

    def hop(_: Array, spread: Array) -> Array:
        return (1 - _ONWARD) * starts[0] + _ONWARD * neighbour_means(adjacency, spread)

    agreement = [xp.mean((own**2).sum(axis=1), where=side.free) for own, side in zip(starts, sides)]
    doubt = 2 * (1 - xp.maximum(agreement[0], agreement[-1]))
    ends: tuple[Any, ...]
    if len(sides) == 2:  # A node's neighbours are on the other side, so its own start must do.
        ends, spread = directions(adjacency), starts
    else:
        ends, spread = (folded(adjacency),), (fori_loop(0, _HOPS, hop, starts[0]),)
    return [
        (anchor, (closure + doubt) * xp.mean(edges.degrees, where=side.free))
        for anchor, edges, side in zip(spread, ends, sides)
    ]


@kernel()
def _with_pseudo_counts(
    adjacency: Any, sides: tuple[Side, ...], anchors: list[tuple[Array, Array]]
) -> list[Side]:
    """Half from the neighbours as they stand. Without the anchor, all would blur into one."""
    smoothed = []
    for side, (around, strength) in zip(sides, anchors):
        if len(sides) == 1:
            around = (around + neighbour_means(adjacency, side.theta)) / 2
        smoothed.append(side._replace(extra=strength * around * side.free[:, None]))
    return smoothed
