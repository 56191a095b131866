"""What kernels may ask of a graph."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from mmsbkit.linalg.arrays import Array, namespace

MAX_INDEX = 2**31 - 2
"""The most nodes, and the most chunks on one device, that 32-bit indices can address."""

Term = Callable[..., Any]


class Exposure(NamedTuple):
    """E, the factor on each pair's rate: 0 if it was not observed, and otherwise exp(x . gamma).

    E = rows columns' + listed + groups[0] groups[1], and the first term has no loops.
    """

    rows: Array
    """(n, 1)"""
    columns: Array
    listed: "Adjacency | None"
    groups: "tuple[Adjacency, Adjacency] | None" = None
    """From the rows to the categories that they may share with columns, and on to those."""
    on_edges: "Adjacency | None" = None
    """E where the graph has entries. Only counts need it."""


class Adjacency(ABC):
    """A sparse matrix A on one back end: symmetric, unless it is half of a `TwoWay`."""

    on_host: ClassVar[bool]
    degrees: Array
    """(n,) row sums."""
    weights: Array | None
    """The entries, in any order and with any zeros, or None if all are 1."""
    n_columns: int
    square: bool
    """Whether row i and column i are one node, so that the pair (i, i) does not count."""
    exposure: Exposure | None = None
    """None if every pair has 1."""

    @abstractmethod
    def exposed(self, exposure: Exposure) -> "Adjacency":
        """The same entries with another exposure."""

    @property
    def n_nodes(self) -> int:
        return self.degrees.shape[0]

    @property
    @abstractmethod
    def capacity(self) -> int:
        """The number of stored entries, padding included."""

    @abstractmethod
    def product(self, x: Array) -> Array:
        """A @ x in floating point, for x with a row for each column. It may hold small integers."""

    @abstractmethod
    def edge_sums(self, term: Term, own: Any, other: Any, *, entries: bool = False) -> Any:
        """Row i is the sum over j != i of A_ij * term(own[i], other[j]).

        `own` and `other` are (n, columns) arrays, or tuples of them, and so is the result. `term`
        sees many edges at once, along leading axes that broadcast. It must be finite for any two
        rows, since padding pairs unrelated nodes before it is masked.

        With `entries`, the sum is of term(own[i], other[j], A_ij) over the edges instead. E_ij is a
        fourth argument, if the exposure has it `on_edges`.
        """

    def only(self, rows: Array) -> "Adjacency":
        """A matrix that agrees with this one in these rows, and may be quicker to sum over."""
        return self

    def _on_edges(self) -> Any:
        return None if self.exposure is None else self.exposure.on_edges

    def squared_norm(self) -> Array:
        """The sum of the squared entries."""
        return self.degrees.sum() if self.weights is None else (self.weights**2).sum()


class TwoWay(NamedTuple):
    """A directed or bipartite graph: A, and its transpose.

    To an eigensolver it is the symmetric matrix [[0, A], [A', 0]], on sources and then targets.
    """

    forward: Adjacency
    backward: Adjacency

    @property
    def on_host(self) -> bool:
        return self.forward.on_host

    @property
    def degrees(self) -> Array:
        return namespace(self).concatenate([side.degrees for side in self])

    @property
    def weights(self) -> Array | None:
        return self.forward.weights

    @property
    def n_nodes(self) -> int:
        return self.forward.n_nodes + self.backward.n_nodes

    def product(self, x: Array) -> Array:
        n = self.forward.n_nodes
        return namespace(x).vstack([self.forward.product(x[n:]), self.backward.product(x[:n])])

    def squared_norm(self) -> Array:
        return 2 * self.forward.squared_norm()


class Folded(NamedTuple):
    """A + A' of a directed graph, for the methods that only multiply."""

    forward: Adjacency
    backward: Adjacency

    @property
    def degrees(self) -> Array:
        return self.forward.degrees + self.backward.degrees

    @property
    def n_nodes(self) -> int:
        return self.forward.n_nodes

    def product(self, x: Array) -> Array:
        return self.forward.product(x) + self.backward.product(x)


def folded(adjacency: Any) -> Adjacency | Folded:
    """A one-mode graph without its directions."""
    return Folded(*adjacency) if isinstance(adjacency, TwoWay) else adjacency


def directions(adjacency: Any) -> tuple[Adjacency, ...]:
    """The matrices whose rows, between them, hold each edge once at each of its ends."""
    return tuple(adjacency) if isinstance(adjacency, TwoWay) else (adjacency,)


def exposed(adjacency: Any, exposures: tuple[Exposure, ...]) -> Any:
    """The graph with an exposure for each of its directions."""
    ends = [edges.exposed(own) for edges, own in zip(directions(adjacency), exposures)]
    return TwoWay(*ends) if len(ends) == 2 else ends[0]
