import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from mmsbkit.baselines._eigenvectors import leading_eigenpairs
from mmsbkit.graph.graph import adjacency_on

KEY = np.zeros(2, np.uint32)


def test_eigenvectors_are_accurate_along_a_tail_and_zero_on_other_components(backend):
    graph = mk.as_graph(nx.disjoint_union(nx.lollipop_graph(30, 8), nx.path_graph(4)))
    found = leading_eigenpairs(adjacency_on(graph), graph.degrees > 0, KEY, 1, True).vectors[:, 0]
    exact = np.abs(np.linalg.eigh(graph.to_scipy().toarray())[1][:, -1])
    assert exact[37] < 1e-12
    np.testing.assert_allclose(np.abs(found[:38]), exact[:38], rtol=0.01)
    assert not found[38:].any()


def test_a_tie_at_the_last_eigenvalue_is_reported():
    with pytest.warns(mk.FitWarning, match="eigenvalue 2 ties with the next"):
        mk.baselines.spacl(nx.complete_graph(8), 2)


def test_one_community_of_a_bipartite_graph_takes_the_positive_eigenvalue():
    fit = mk.baselines.spacl(nx.complete_bipartite_graph(4, 4), 1)
    assert fit.info["eigenvalues"] == pytest.approx([4])
    assert not fit.info["uninformed"].any()
