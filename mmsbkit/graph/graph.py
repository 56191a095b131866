"""The checked, immutable graph that every estimator works on."""

from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import check_choice
from mmsbkit.linalg import Adjacency, float_dtype
from mmsbkit.linalg.csr import Csr

Backend = Literal["auto", "numpy", "jax"]

_REPAYS_COMPILING = 500_000
"""With more nodes and edges than this, a first fit is quicker compiled than in NumPy."""
NO_HOST_HAS_IT = (
    "this needs the whole matrix on one host, but the graph comes from shard_rows; "
    "geonmf, refine and log_likelihood work on it"
)


class Graph:
    """An undirected graph with named nodes. Make one with `as_graph`, `read_graph` or `simulate`.

    >>> import mmsbkit as mk
    >>> graph = mk.as_graph([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    >>> graph
    Graph(3 nodes, 2 edges)
    >>> graph.degrees
    array([2., 1., 1.])
    """

    _mesh: Any = None
    """The devices of a sharded graph."""
    _whole: "Graph | None" = None
    """The graph that was sharded, if this host has it."""

    def __init__(
        self, matrix: sp.csr_array, nodes: np.ndarray | None = None, *, _checked: bool = False
    ) -> None:
        if not _checked:
            raise TypeError("make a Graph with as_graph or read_graph, which check their input")
        self._matrix = matrix
        self._packed: dict[np.dtype, Any] = {}
        self._on_host: dict[np.dtype, Csr] = {}
        self._weighted = matrix.dtype != bool
        loops = np.count_nonzero(matrix.diagonal()) if self._weighted else 0
        self._n_edges = int(matrix.nnz - loops) // 2
        self._degrees = _frozen(_row_sums(matrix))
        self._nodes = _frozen(np.arange(matrix.shape[0]) if nodes is None else nodes)

    @property
    def n_nodes(self) -> int:
        return len(self._nodes)

    @property
    def n_edges(self) -> int:
        """The number of linked pairs of distinct nodes."""
        return self._n_edges

    @property
    def nodes(self) -> np.ndarray:
        """Node names, in the order of the rows of every result."""
        return self._nodes

    @property
    def degrees(self) -> np.ndarray:
        """Row sums of the adjacency matrix."""
        return self._degrees

    @property
    def weighted(self) -> bool:
        """Whether the graph keeps weights, and with them its diagonal."""
        return self._weighted

    @property
    def adjacency(self) -> Any:
        """The matrix on the device, as a pytree for jitted functions."""
        import jax

        dtype = float_dtype()
        if dtype not in self._packed:
            with jax.ensure_compile_time_eval():
                self._packed[dtype] = self._pack()
        return self._packed[dtype]

    def _pack(self) -> Adjacency:
        from mmsbkit.linalg.compiled.chunks import pack

        return pack(self._matrix, self._degrees, self._weighted)

    def to_scipy(self) -> sp.csr_array:
        """A float64 copy of the symmetric adjacency matrix."""
        return self._matrix.astype(np.float64)

    def __repr__(self) -> str:
        kind = "weighted edges" if self._weighted else "edges"
        return f"Graph({self.n_nodes:,} nodes, {self.n_edges:,} {kind})"


def wrap(matrix: sp.csr_array, nodes: np.ndarray | None = None) -> Graph:
    """A Graph of a matrix known to be symmetric and canonical: boolean, or float with weights."""
    return Graph(matrix, nodes, _checked=True)


def choose_backend(graph: Graph, backend: Backend = "auto") -> Backend:
    """Resolve the `backend` option, from the graph alone."""
    if check_choice("backend", backend, ("auto", "numpy", "jax")) == "auto":
        small = graph.n_nodes + graph.n_edges <= _REPAYS_COMPILING
        return "numpy" if small and graph._mesh is None else "jax"
    if backend == "numpy" and graph._mesh is not None:
        raise ValueError("a sharded graph needs backend='jax'")
    return backend


def adjacency_on(graph: Graph, backend: Backend = "auto") -> Adjacency:
    """The graph as kernels take it. Its back end decides theirs."""
    if choose_backend(graph, backend) == "jax":
        return graph.adjacency
    if (dtype := float_dtype()) not in graph._on_host:
        graph._on_host[dtype] = Csr(graph._matrix, graph.degrees, graph.weighted)
    return graph._on_host[dtype]


def unsharded(graph: Graph) -> Graph:
    """The graph on one device, for the methods that look up single rows."""
    if graph._mesh is not None and graph._whole is None:
        raise ValueError(NO_HOST_HAS_IT)
    return graph._whole or graph


def largest_weight(graph: Graph) -> float:
    return float(graph._matrix.data.max()) if graph.weighted else 1.0


def _row_sums(matrix: sp.csr_array) -> np.ndarray:
    """Row sums in float64, without widening a boolean matrix."""
    return np.diff(matrix.indptr).astype(float) if matrix.dtype == bool else matrix.sum(axis=1)


def _frozen(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
