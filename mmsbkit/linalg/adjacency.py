"""What kernels may ask of a graph."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from mmsbkit.linalg.arrays import Array

MAX_INDEX = 2**31 - 2
"""The most nodes, and the most chunks on one device, that 32-bit indices can address."""

Term = Callable[[Any, Any], Any]


class Adjacency(ABC):
    """A symmetric sparse matrix A, on one back end. Only its subclasses know how it is stored."""

    on_host: ClassVar[bool]
    degrees: Array
    """(n,) row sums."""
    weights: Array | None
    """The entries, in any order and with any zeros, or None if all are 1."""

    @property
    def n_nodes(self) -> int:
        return self.degrees.shape[0]

    @property
    @abstractmethod
    def capacity(self) -> int:
        """The number of stored entries, padding included."""

    @abstractmethod
    def product(self, x: Array) -> Array:
        """A @ x in floating point, for x of shape (n, columns). It may hold small integers."""

    @abstractmethod
    def edge_sums(self, term: Term, own: Any, other: Any) -> Any:
        """Row i is the sum over j != i of A_ij * term(own[i], other[j]).

        `own` and `other` are (n, columns) arrays, or tuples of them, and so is the result. `term`
        sees many edges at once, along leading axes that broadcast. It must be finite for any two
        rows, since padding pairs unrelated nodes before it is masked.
        """

    def squared_norm(self) -> Array:
        """The sum of the squared entries."""
        return self.degrees.sum() if self.weights is None else (self.weights**2).sum()
