"""One graph and one K, with what several steps compute from them. Each is computed once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_key
from mmsbkit.graph.graph import Graph, adjacency_on, links_of, with_matrix, wrap
from mmsbkit.linalg import like, to_host
from mmsbkit.model.counts import damped
from mmsbkit.procedure.problem import Problem
from mmsbkit.spectral import consensus
from mmsbkit.spectral.cliques import clique_weights
from mmsbkit.spectral.components import in_major_component


class Network:
    def __init__(self, problem: Problem, k: int | tuple[int, int], seed: Seed) -> None:
        self.problem, self.graph, self.seed = problem, problem.graph, seed
        self.k, self.ks = k, k if isinstance(k, tuple) else (k,)
        self.separate = len(self.ks) == 2
        self._likelihoods: dict[float, Graph] = {}

    @cached_property
    def edges(self) -> sp.csr_array:
        """The entries with a mean of 1, after any counts have been damped."""
        matrix = self.graph.to_scipy()
        if self.problem.unit is not None:
            matrix.data = damped(matrix.data)
        return matrix / matrix.data.mean() if self.graph.weighted else matrix

    @cached_property
    def links(self) -> sp.csr_array:
        return links_of(self.graph)

    @cached_property
    def _clique_weights(self) -> sp.csr_array:
        return clique_weights(self.links, max(self.ks))

    def tempered(self, power: float) -> sp.csr_array:
        """`edges`, each times its clique weight to this power."""
        if self.graph.bipartite or not power:
            return self.edges
        return self.edges.multiply(self._clique_weights.power(power)).tocsr()

    def adjacency(self, matrix: sp.csr_array | None = None) -> Any:
        """`edges`, or another matrix like them, as kernels take it."""
        graph = self._scaled if matrix is None else with_matrix(self.graph, matrix)
        return adjacency_on(graph, self.problem.backend)

    @cached_property
    def _scaled(self) -> Graph:
        return with_matrix(self.graph, self.edges) if self.graph.weighted else self.graph

    def likelihood(self, power: float) -> Graph:
        """The graph that refinement sees. Counts are tempered by their overdispersion."""
        if not power or self.problem.unit is not None or self.graph.bipartite:
            return self.graph
        if power not in self._likelihoods:
            self._likelihoods[power] = with_matrix(self.graph, self.tempered(power))
        return self._likelihoods[power]

    def seen(self, power: float) -> Any:
        """That graph as kernels take it."""
        return adjacency_on(self.likelihood(power), self.problem.backend)

    def design_effect(self, power: float) -> float:
        """How many of the graph's edges make one of the tempered graph's."""
        return float(self.graph.degrees.sum() / self.tempered(power).sum())

    def symmetric(self, matrix: sp.csr_array) -> sp.csr_array:
        """With a row for each membership: folded, or with the targets after the sources."""
        if self.separate:
            return sp.block_array([[None, matrix], [matrix.T, None]], format="csr")
        return matrix.maximum(matrix.T.tocsr()) if self.graph.directed else matrix

    @cached_property
    def major(self) -> np.ndarray:
        """The rows of `symmetric` that are outside the small components."""
        return in_major_component(self.symmetric(self.edges), max(self.ks))

    def on_major(self, matrix: sp.csr_array) -> Any:
        """`symmetric(matrix)` without the small components' edges, as kernels take it."""
        matrix = self.symmetric(matrix).copy()
        matrix.data *= np.repeat(self.major, np.diff(matrix.indptr))
        matrix.eliminate_zeros()
        return adjacency_on(wrap(matrix), self.problem.backend)

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the graph as it is, hardly regularised."""
        return self.spectrum_of(self.on_major(self.edges), lambda degree: degree / 20)

    @property
    def has_gap(self) -> bool:
        """Whether K communities account for all that stands out of the spectrum."""
        return consensus.has_gap(self.spectrum[0], min(self.ks))

    def spectrum_of(
        self, operator: Any, tau: Callable[[float], float], size: int = 0, signed: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Normalised eigenpairs. `tau` gives the regulariser from the mean degree."""
        size = size or consensus.spectrum_size(max(self.ks), len(self.major))
        degrees = np.asarray(operator.degrees)
        added = like(operator, np.array(tau(degrees[degrees > 0].mean())))
        found = consensus.normalised_spectrum(operator, as_key(self.seed), added, size, signed)
        return to_host(found)
