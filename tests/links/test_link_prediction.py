import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk
from benchmarks import links
from mmsbkit.links import paths

pytestmark = pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
CLUSTERED = nx.powerlaw_cluster_graph(300, 4, 0.8, seed=0)


def matrix_of(graph):
    return sp.csr_array(mk.as_graph(graph).to_scipy(), dtype=np.float32)


def test_short_paths_match_networkx_and_dense_products(monkeypatch):
    monkeypatch.setattr(paths, "_BLOCK", 5000)
    pairs = list(nx.non_edges(CLUSTERED))[::40]
    (i, j), found = np.transpose(pairs), paths.Paths(matrix_of(CLUSTERED), "undirected")
    common, two, three = found._short(i, j)
    expected = [score for *_, score in nx.resource_allocation_index(CLUSTERED, pairs)]
    np.testing.assert_allclose(two, expected, rtol=1e-5)
    A = found.links.toarray()
    walk = A / A.sum(axis=1, keepdims=True)
    np.testing.assert_array_equal(common, (A @ A)[i, j])
    np.testing.assert_allclose(three, (A @ walk @ walk)[i, j], rtol=1e-4)


def test_the_shortlist_is_the_top_of_resource_allocation(monkeypatch):
    monkeypatch.setattr(paths, "_BLOCK", 5000)
    pairs = np.transpose(paths.Paths(matrix_of(CLUSTERED), "undirected").nearest(30)).tolist()
    ours, all_ = (
        [s for *_, s in nx.resource_allocation_index(CLUSTERED, p)] for p in (pairs, None)
    )
    np.testing.assert_allclose(ours, sorted(all_)[::-1][:30], rtol=1e-5)


@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"bipartite": True}])
def test_on_a_graph_from_the_model_it_is_calibrated_against_the_truth(kind):
    graph, truth = mk.simulate(300, 3, alpha0=0.2, rho=0.2, **kind)
    pairs = np.random.default_rng(0).integers(300, size=(8000, 2))
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    chances = mk.fit(graph, 3).predict(pairs, graph=graph)
    true = np.asarray(mk.edge_probabilities(truth, *pairs.T))
    bins = np.digitize(chances, [0.02, 0.05, 0.1, 0.15])
    assert np.abs(np.bincount(bins, chances - true)).sum() < 0.12 * true.sum()
    assert np.corrcoef(chances, true)[0, 1] > 0.85


def test_an_edge_is_no_evidence_for_itself():
    graph = mk.as_graph(nx.gnp_random_graph(300, 0.03, seed=0))
    edges = np.transpose(sp.triu(graph.to_scipy()).nonzero())
    assert mk.fit(graph, 1).predict(edges, graph=graph).mean() == pytest.approx(0.03, rel=0.2)


def test_paths_help_where_there_are_triangles_and_nodes_go_by_name():
    held = mk.hold_out(nx.relabel_nodes(CLUSTERED, "n{}".format))
    fit = mk.fit(held.train, 2)
    alone, helped = (mk.metrics.link_prediction(fit, held, paths=each) for each in (False, True))
    assert helped.auc > alone.auc + 0.05 and helped.log_loss < 0.9 * alone.log_loss
    named = nx.Graph(held.train.nodes[np.transpose(held.train.to_scipy().nonzero())][::-1].tolist())
    np.testing.assert_allclose(*(fit.predict(held.pairs, graph=g) for g in (named, held.train)))


def test_a_tie_that_is_not_returned_is_the_likeliest_missing_link():
    graph = nx.gnp_random_graph(80, 0.06, seed=0).to_directed()
    graph.remove_edges_from(gone := list(graph.edges)[::60])
    graph = mk.as_graph(graph, directed=True)
    top = mk.fit(graph, 1).missing_links(graph, len(gone))
    assert set(zip(top.source, top.target)) == set(gone) and top.probability.min() > 0.5


def test_missing_links_between_two_modes():
    matrix = np.kron(np.eye(4), np.ones((6, 5)))
    matrix[7, 8] = 0
    graph = mk.as_graph(matrix, bipartite=True)
    assert mk.fit(graph, 4).missing_links(graph).iloc[:, :2].to_numpy().tolist() == [[7, 8]]


def test_bad_input_names_its_cause():
    fit = mk.fit(CLUSTERED, 2)
    for graph, message in (
        (nx.path_graph(400), "lacks the graph's node 300"),
        (nx.path_graph(5), "too few"),
        (mk.as_graph(CLUSTERED, directed=True), "this one is directed"),
    ):
        with pytest.raises(ValueError, match=message):
            fit.predict([(0, 1)], graph=graph)
    with pytest.raises(ValueError, match="not weights"):
        fit.predict([(0, 1)], graph=CLUSTERED, weights=True)
    assert fit.predict([], graph=CLUSTERED).shape == (0,)


def test_co_authors_in_network_science(data):
    held = mk.hold_out(links.read(data / "more" / "links" / "NS.npz"))
    assert mk.metrics.link_prediction(mk.fit(held.train, 5), held, paths=True).auc > 0.96
