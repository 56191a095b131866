"""What refinement keeps between steps, for any kind of graph.

A graph has one *direction* if it is undirected, and otherwise two: out of its sources, and into its
targets. A model has one *side* of memberships, or two if roles are separate. `views` says how they
pair up, so that the rest of refinement is written for one direction and one side.
"""

from typing import Any, NamedTuple

from mmsbkit.linalg import Adjacency, Array, directions

MAX_RATE = 0.999
"""Bernoulli rates stay this far below 1, where 1 / (1 - P) would lose all its digits."""


class Side(NamedTuple):
    """One set of memberships, and their prior."""

    theta: Array
    """(n, K) posterior means, strictly positive."""
    concentration: Array
    """(n, K) kappa, such that the posterior variance is theta (1 - theta) / (kappa + 1)."""
    alpha: Array
    """(K,) the prior that all nodes share."""
    free: Array
    """(n,) the other nodes stay at the prior mean."""
    last_move: Array
    """(n, K) the latest change in theta."""
    pace: Array
    """(n, 1) the share of a full step that each node takes."""
    multiplier: Array | None = None
    """(n, K) the factors by which a node's covariates change alpha."""
    extra: Array | None = None
    """(n, K) pseudo-counts from a node's surroundings."""
    known: Array | None = None
    """(n, K) pseudo-counts from a node's label."""
    history: Array | None = None
    """(n, K) pseudo-counts from a node's other times."""

    @property
    def shared_prior(self) -> Array:
        """The model's Dirichlet parameters: (n, K), or (1, K) if all nodes have the same."""
        return self.alpha[None] if self.multiplier is None else self.alpha * self.multiplier

    @property
    def prior(self) -> Array:
        """Those, and any pseudo-counts."""
        parts = self.extra, self.known, self.history
        return sum((part for part in parts if part is not None), self.shared_prior)


class State(NamedTuple):
    sides: tuple[Side, ...]
    rates: Array
    """rho B, from the first side's communities to the last's. For counts it is in units."""
    matching: Array | None
    """If each community links to just one, the 0/1 pattern of `rates`. A diagonal is one such."""
    weights: tuple[Array, ...] | None
    """For each direction, its rows' degree weights, with mean about 1."""
    dispersion: Array | None
    """Of counts; None for plain edges."""
    poisson: Array | None = None
    """The most that a rate may be, if the likelihood takes its Poisson form for another reason."""
    usual: tuple[Array, ...] | None = None
    """For each direction, the prior means of its degree weights, from all layers. None is 1."""

    @property
    def bernoulli(self) -> bool:
        """Whether the likelihood has its Bernoulli form, and not its Poisson form."""
        return self.weights is None and self.dispersion is None and self.poisson is None


class View(NamedTuple):
    """One direction's edges, as their rows see them."""

    edges: Adjacency
    own: Side
    other: Side
    rates: Array
    """From the rows' communities to the columns'."""
    matching: Array | None
    weights: Array | None
    other_weights: Array | None

    def turned(self, edges: Adjacency) -> "View":
        """As the columns see it, given their `edges`."""
        matching = None if self.matching is None else self.matching.T
        ends = self.other_weights, self.weights
        return View(edges, self.other, self.own, self.rates.T, matching, *ends)


def views(adjacency: Any, state: State) -> list[View]:
    sides, weights, matching = state.sides, state.weights or (None,), state.matching
    forward, *backward = directions(adjacency)
    view = View(forward, sides[0], sides[-1], state.rates, matching, weights[0], weights[-1])
    return [view, *map(view.turned, backward)]


def by_side(state: State, sums: list[Any]) -> list[Any]:
    """Each direction's tuple of sums over its edges, as each side's."""
    if len(sums) == len(state.sides):
        return sums
    return [tuple(first + second for first, second in zip(*sums))]
