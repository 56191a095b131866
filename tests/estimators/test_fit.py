import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk

N = 2000


def test_even_degrees_give_geonmf_then_refine(backend):
    graph, _ = mk.simulate(N, 3, B=np.diag([0.6, 0.8, 1]), rho=0.15)
    fit = mk.fit(graph)
    plain = mk.refine(graph, mk.geonmf(graph, 3))
    assert fit.method == plain.method and mk.metrics.relative_error(fit, plain) < 0.01
    assert fit.info["k_chosen"] and fit.params.degree_weights is None


@pytest.mark.slow
def test_heavy_tailed_degrees_are_corrected(backend):
    weights = np.minimum(np.random.default_rng(0).pareto(2, N) + 1, 8) / 2
    graph, truth = mk.simulate(N, 3, alpha=[0.1, 0.15, 0.25], rho=0.06, degree_weights=weights)
    held = mk.hold_out(graph)
    fit, start = mk.fit(held.train, 3), mk.geonmf(held.train, 3)
    assert np.corrcoef(fit.params.degree_weights, weights)[0, 1] > 0.95
    assert mk.metrics.relative_error(fit, truth) < 0.8 * mk.metrics.relative_error(start, truth)
    ours, theirs = (mk.metrics.link_prediction(result, held) for result in (fit, start))
    assert ours.auc > theirs.auc and ours.log_loss < theirs.log_loss
    expected = mk.edge_probabilities(fit.params).sum() / 2
    assert expected == pytest.approx(held.train.n_edges, rel=0.02)


@pytest.mark.slow
def test_a_large_clique_does_not_capture_a_community():
    sparse, truth = mk.simulate(N, 2, alpha0=0.05, rho=0.01)
    graph = nx.Graph(sparse.to_scipy())
    graph.add_edges_from(nx.complete_graph(np.argsort(truth.theta[:, 0])[:60].tolist()).edges)
    graph.add_edges_from(nx.complete_graph(np.argsort(truth.theta[:, 0])[60:110].tolist()).edges)
    assert mk.metrics.relative_error(mk.fit(graph, 2), truth) < 0.2
    assert mk.metrics.relative_error(mk.geonmf(graph, 2), truth) > 0.4


@pytest.mark.slow
def test_communities_that_repel_each_other():
    graph, truth = mk.simulate(N, 3, B=1 - 0.9 * np.eye(3), alpha0=0.5, rho=0.15)
    fit = mk.fit(graph, 3)
    assert mk.metrics.relative_error(fit, truth) < 0.15
    np.testing.assert_allclose(fit.B, truth.B, atol=0.1)


@pytest.mark.slow
def test_too_many_communities_warn():
    with pytest.warns(mk.FitWarning) as caught:
        mk.fit(mk.simulate(N, 2, rho=0.1)[0], 3)
    assert any("may not support k = 3" in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_hubs_do_not_cast_doubt_on_a_k_that_select_k_supports(data):
    graph = mk.read_graph(data / "formats" / "polbooks.gml")
    with pytest.warns(mk.FitWarning, match="noise"):
        mk.geonmf(graph, 4)
    assert mk.fit(graph, 4).info["degree_corrected"]
