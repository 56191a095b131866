"""What sets a real network apart from the model: its cliques, fringe and small components."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator
from mmsbkit.estimators.steps.problem import Problem
from mmsbkit.graph.graph import adjacency_on, links_of, matrix_of, with_matrix, wrap
from mmsbkit.model.params import AnyParams
from mmsbkit.refinement.closure import Paths, closure, three_step_paths, two_step_paths
from mmsbkit.spectral.cliques import clique_discounts, in_major_component


class Texture:
    """Each part is computed when first asked for. A graph from the model needs only `closure`."""

    def __init__(self, problem: Problem, k: int, separate: bool, seed: Seed) -> None:
        self.problem, self.k, self.separate, self.seed = problem, k, separate, seed

    def closure(self, params: AnyParams) -> float:
        """The share of short cycles that `params` leave unexplained. Probabilities have none."""
        graph = self.problem.graph
        if graph.weighted and self.problem.unit is None:
            return 0.0
        return closure(matrix_of(graph), self._paths, params)

    @cached_property
    def _paths(self) -> Paths:
        graph, rng = self.problem.graph, as_generator(self.seed)
        if graph.bipartite:
            return three_step_paths(matrix_of(graph), matrix_of(graph.transpose()), rng)
        return two_step_paths(self._links, rng)

    @cached_property
    def _links(self) -> sp.csr_array:
        return links_of(self.problem.graph)

    @cached_property
    def evidence(self) -> sp.csr_array:
        """The edges, with a mean of 1. A count is evidence in proportion to its logarithm."""
        matrix = self.problem.graph.to_scipy()
        if self.problem.unit is not None:
            matrix.data = np.log1p(matrix.data)
        return matrix / matrix.data.mean() if self.problem.graph.weighted else matrix

    def discounted(self, power: float = 1.0) -> sp.csr_array:
        """`evidence`, with each edge in a clique counted as less."""
        if self.problem.graph.bipartite or not power:
            return self.evidence
        return self.evidence.multiply(self._discounts.power(power)).tocsr()

    @cached_property
    def _discounts(self) -> sp.csr_array:
        return clique_discounts(self._links, self.k)

    def symmetric(self, matrix: sp.csr_array) -> sp.csr_array:
        """With a row for each membership: folded, or with the targets after the sources."""
        if self.separate:
            return sp.block_array([[None, matrix], [matrix.T, None]], format="csr")
        return matrix.maximum(matrix.T.tocsr()) if self.problem.graph.directed else matrix

    @cached_property
    def major(self) -> np.ndarray:
        """The rows of `symmetric` whose component could hold a community."""
        matrix = self.symmetric(self.evidence)
        return in_major_component(matrix, matrix.sum(axis=1), self.k)

    def operator(self, matrix: sp.csr_array) -> Any:
        """`symmetric(matrix)` on the major components, as kernels take it."""
        matrix = self.symmetric(matrix).copy()
        matrix.data *= np.repeat(self.major, np.diff(matrix.indptr))
        matrix.eliminate_zeros()
        return adjacency_on(wrap(matrix), self.problem.backend)

    def adjacency(self, power: float) -> Any:
        """`discounted(power)`, as refinement takes it."""
        graph = self.problem.graph
        if graph.weighted or (power and not graph.bipartite):
            graph = with_matrix(graph, self.discounted(power))
        return adjacency_on(graph, self.problem.backend)
