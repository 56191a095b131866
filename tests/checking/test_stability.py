import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from benchmarks import suite


def test_a_bridge_is_unstable_and_the_table_agrees_with_networkx():
    graph = nx.relabel_nodes(nx.ring_of_cliques(2, 12), "n{}".format)
    graph.add_edges_from(("bridge", f"n{node}") for node in (3, 4, 5, 6, 15, 16, 17, 18))
    graph.add_node("alone")
    fit = mk.fit(graph, 2)
    found = mk.stability(graph, fit, refits=20, fraction=0.2)
    assert found.refits == 20 and found.nodes.index.equals(fit.to_frame().index)
    assert found.nodes["alone"] == 0 and 0.1 < found.nodes["bridge"] < 0.9
    assert (found.nodes.drop(["alone", "bridge"]) == 1).all()
    leading = fit.to_frame().drop("alone").idxmax(axis=1)
    for name, row in found.communities.iterrows():
        members = leading.index[leading == name]
        assert row["size"] == len(members) and 0.9 < row["stability"] < 1
        assert row["conductance"] == pytest.approx(nx.conductance(graph, members))


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_communities_in_noise_do_not_survive():
    graph = nx.gnp_random_graph(150, 0.06, seed=0)
    assert mk.stability(graph, mk.fit(graph, 3)).communities["stability"].max() < 0.65


@pytest.mark.parametrize("estimator", [mk.fit, mk.geonmf])
@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"bipartite": True}, {"weighted": True}])
def test_clear_communities_survive_in_every_kind_of_graph(estimator, kind):
    graph, _ = mk.simulate(200, 2, alpha0=0.05, rho=0.3, **kind)
    table = mk.stability(graph, estimator(graph, 2), refits=2).communities
    assert table["stability"].min() > 0.95 and table["conductance"].max() < 0.15


def test_nodes_are_matched_by_name_and_labels_are_kept():
    graph = nx.relabel_nodes(nx.ring_of_cliques(3, 8), "n{}".format)
    fit = mk.fit(graph, 3, known={"n20": "last"})
    found = mk.stability(nx.Graph(list(graph.edges)[::-1]), fit, refits=2)
    assert found.communities.index[0] == "last" and (found.nodes == 1).all()


def test_a_method_that_cannot_be_repeated_is_refused():
    graph, _ = mk.simulate(200, 2, rho=0.5)
    with pytest.raises(ValueError, match="not 'spacl'"):
        mk.stability(graph, mk.baselines.spacl(graph, 2))


def test_stable_papers_carry_their_label_more_often(data):
    network = suite.load(data / "suite" / "citations" / "cora.npz")
    fit = mk.fit(network.graph, network.k)
    leading = fit.theta[:, mk.metrics.align(fit.theta, network.truth)].argmax(axis=1)
    right = network.truth[np.arange(len(leading)), leading] > 0
    stable = mk.stability(network.graph, fit).nodes.to_numpy()
    assert right[stable >= 0.9].mean() > right[stable < 0.7].mean() + 0.15
