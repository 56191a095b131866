"""What each format's file provides, and what its reader and writer exchange."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.graph.build import Entries
from mmsbkit.graph.tables import Options, Table
from mmsbkit.io.formats.network import Network
from mmsbkit.io.source import Source

Content = Table | Network | Entries


class Format(NamedTuple):
    names: tuple[str, ...]
    """The values of the option `format` that choose it."""
    recognise: Callable[[Source], bool]
    read: Callable[[Source, Options], Content]
    binary: bool = False
    suffixes: tuple[str, ...] = ()
    """The names of files that it takes when no format recognises their content."""
    write: Callable[..., None] | None = None
    """Takes a graph and a path, and a fit as well if the format `holds_fit`."""
    writes: tuple[str, ...] = ()
    holds_fit: bool = False
    special: str | None = None
    """The format that this one is a special case of, and is still looked for under."""


def head_has(pattern: bytes) -> Callable[[Source], bool]:
    """Recognition by a pattern, in any case, near the start of the text."""
    return lambda source: bool(re.search(pattern, source.head, re.IGNORECASE | re.MULTILINE))


def listed_edges(graph: Graph) -> sp.coo_array:
    """Each edge once: in an undirected graph, from its earlier node."""
    matrix = graph.to_scipy()
    return matrix.tocoo() if graph.directed or graph.bipartite else sp.triu(matrix, format="coo")


@runtime_checkable
class Fitted(Protocol):
    """As much of a Fit as files need."""

    @property
    def nodes(self) -> np.ndarray: ...
    @property
    def theta(self) -> np.ndarray: ...
    @property
    def target_nodes(self) -> np.ndarray: ...
    @property
    def target_theta(self) -> np.ndarray: ...
    @property
    def info(self) -> dict[str, Any]: ...


def check_fit(fit: object) -> None:
    """Refuse what is not a Fit, as when the arguments are in the wrong order."""
    if not isinstance(fit, Fitted):
        raise TypeError(f"fit must be a Fit, not {type(fit).__name__}")
