"""`fit`, `refine` and `transform` on directed, bipartite and weighted graphs."""

import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk
from mmsbkit.metrics import relative_error
from mmsbkit.model.params import targets
from paper_checks.floor import bayes_floor

N = 600
CYCLE = np.roll(np.eye(3), 1, axis=1)
HUBS = np.random.default_rng(0).lognormal(0, 0.5, N).clip(0, 2.2)
KINDS = {
    "directed": {"directed": True},
    "cycle": {"directed": True, "B": CYCLE},
    "cycle with hubs": {"directed": True, "B": CYCLE, "degree_weights": HUBS},
    "separate roles": {"directed": True, "roles": "separate"},
    "bipartite": {"bipartite": True},
    "weighted": {"weighted": True, "rho": 0.5},
    "complete": {"weighted": True, "rho": 60, "B": 0.7 * np.eye(3) + 0.3},
    "all at once": {"bipartite": True, "weighted": True, "rho": 0.5, "degree_weights": HUBS},
}


def fitted(kind, **options):
    graph, truth = mk.simulate(N, 3, **{"rho": 0.2} | KINDS[kind])
    return graph, truth, mk.fit(graph, 3, roles=KINDS[kind].get("roles", "auto"), **options)


@pytest.mark.parametrize("kind", KINDS)
def test_near_the_bayes_floor(kind):
    graph, truth, fit = fitted(kind)
    floor = bayes_floor(graph, truth, np.full(3, 1 / 3))
    assert fit.info["converged"] and relative_error(fit.theta, truth.theta) < 1.25 * floor


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cycle", "all at once"])
def test_back_ends_and_shards_agree(kind):
    graph, _, fit = fitted(kind)
    np.testing.assert_allclose(mk.fit(mk.shard(graph), 3).theta, fit.theta, atol=0.02)


@pytest.mark.parametrize("unit", [1e-4, 3600])
def test_the_unit_does_not_matter(unit):
    graph, _, fit = fitted("weighted")
    other = mk.fit(mk.as_graph(graph.to_scipy() * unit, weighted="amounts"), 3)
    np.testing.assert_allclose(other.theta, fit.theta, atol=1e-5)
    pairs = [(0, 1), (2, 3)]
    np.testing.assert_allclose(
        other.predict(pairs, weights=True), unit * fit.predict(pairs, weights=True), 1e-4
    )


@pytest.mark.parametrize("roles", ["shared", "separate"])
def test_nodes_that_only_send_or_only_receive(roles):
    graph, truth = mk.simulate(N, 3, rho=0.3, directed=True)
    matrix = graph.to_scipy().toarray()
    matrix[:20], matrix[:, 20:40] = 0, 0
    fit = mk.fit(mk.as_graph(matrix, directed=True), 3, roles=roles)
    for theta in (fit.theta, fit.target_theta):
        np.testing.assert_allclose(theta.sum(axis=1), 1, atol=1e-5)
    assert relative_error(fit.theta[20:40], truth.theta[20:40]) < 0.25
    assert relative_error(fit.target_theta[:20], truth.theta[:20]) < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_no_community_of_the_larger_side_drains(seed):
    B = np.array([[1, 0], [0, 1], [0.9, 0.9]])
    graph, truth = mk.simulate((80, 60), (3, 2), B=B, rho=0.5, alpha0=0.3, seed=seed)
    assert mk.fit(graph, (3, 2)).theta.mean(axis=0).min() > truth.theta.mean(axis=0).min() / 2


def test_sides_may_differ_in_k():
    B = np.array([[1, 0, 1], [0, 1, 1]])
    graph, truth = mk.simulate((500, 400), (2, 3), B=B, alpha0=0.2, rho=0.4, bipartite=True)
    fit = mk.fit(graph, (2, 3))
    assert fit.B.shape == (2, 3) and fit.target_theta.shape == (400, 3)
    assert relative_error(fit.theta, truth.theta) < 0.1
    assert [len(side.communities()) for side in (fit, fit.transpose())] == [2, 3]


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_of_a_node_is_placed_beside_it(kind):
    graph, truth, fit = fitted(kind)
    sent, received = graph.to_scipy()[:40].tocoo(), graph.to_scipy()[:, :40].tocoo()
    rows = [(f"copy {i}", j, w) for i, j, w in zip(sent.row, sent.col, sent.data)]
    if graph.directed:
        rows += [(i, f"copy {j}", w) for i, j, w in zip(received.row, received.col, received.data)]
    found = fit.transform(pd.DataFrame(rows, columns=["source", "target", "weight"]))
    gap = np.linalg.norm(found.loc[[f"copy {i}" for i in range(40)]] - fit.theta[:40])
    assert gap < 0.6 * relative_error(fit.theta, truth.theta) * np.linalg.norm(truth.theta[:40])
    if graph.bipartite:
        columns = fit.transpose().transform(received.T)
        assert relative_error(columns.to_numpy(), targets(truth)[0][:40]) < 0.3


@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"bipartite": True}], ids=str)
@pytest.mark.parametrize("dispersion", [3, 30])
def test_overdispersed_weights_in_a_sparse_graph_do_no_worse_than_dropping_them(kind, dispersion):
    rho = 0.04 * (dispersion - 1) / np.log(dispersion)
    graph, truth = mk.simulate(1500, 3, rho=rho, dispersion=dispersion, **kind)
    for method in (mk.fit, mk.geonmf):
        kept, dropped = (
            method(each, 3) for each in (graph, mk.as_graph(graph.to_scipy() > 0, **kind))
        )
        assert relative_error(kept.theta, truth.theta) < 1.02 * relative_error(
            dropped.theta, truth.theta
        )
        assert kept.rho == pytest.approx(rho, rel=0.3)


@pytest.mark.parametrize("directed", [False, True])
def test_geonmf_gives_the_chance_of_an_edge_among_counts(directed, tmp_path):
    graph, truth = mk.simulate(300, 2, alpha0=0.1, rho=4, dispersion=10, directed=directed)
    mk.geonmf(graph, 2).save(tmp_path / "fit.npz")
    pairs = np.transpose(np.triu_indices(300, 1))
    found = mk.load(tmp_path / "fit.npz").predict(pairs)
    exact = np.asarray(mk.edge_probabilities(truth, *pairs.T))
    assert np.abs(found - exact).mean() < exact.std() / 2
    assert found.mean() == pytest.approx(exact.mean(), abs=0.01)
