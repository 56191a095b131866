"""What `fit` and `select_k` choose, on graphs whose blocks are known."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from benchmarks import suite
from benchmarks.structures import STRUCTURES, Blocks, accuracy, draw

FIXTURES = Path(__file__).parent / "fixtures"
alike = pytest.mark.filterwarnings("ignore:the starts .* score alike")


def groups(graph):
    return np.unique([name[0] for name in graph.nodes], return_inverse=True)[1]


@pytest.mark.parametrize("name", STRUCTURES)
def test_textbook_structures_are_found_with_k_left_out(name):
    graph, labels = draw(STRUCTURES[name], hubs=False, seed=1)
    fit = mk.fit(graph)
    assert fit.k == mk.select_k(graph).k == labels.max() + 1
    assert accuracy(fit.theta, labels) > 0.94 and not fit.plan["degree_correction"].chosen


@pytest.mark.parametrize("name", ["assortative", "disassortative", "mixed signs", "ring"])
def test_hubs_get_degree_weights_and_no_community_of_their_own(name):
    graph, labels = draw(STRUCTURES[name], hubs=True, seed=0)
    fit = mk.fit(graph)
    assert fit.k == labels.max() + 1 and fit.plan["degree_correction"].chosen
    assert accuracy(fit.theta, labels) > 0.97


def test_a_planted_partition_has_pure_nodes_and_a_full_b():
    fit = mk.fit(draw(STRUCTURES["small and assortative"], hubs=False, seed=0)[0], 4)
    assert fit.plan["structure"].chosen == "full" and np.mean(fit.theta.max(axis=1) < 0.9) < 0.15
    # About 110 edges run between blocks, so their rate has a standard error of a tenth.
    assert np.mean(fit.rho * fit.B[~np.eye(4, dtype=bool)]) == pytest.approx(0.03, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_mixed_nodes_keep_a_diagonal_b_and_their_k(seed):
    fit = mk.fit(mk.simulate(300, 2, rho=0.4, seed=seed)[0])
    assert fit.k == 2 and "B held diagonal" in repr(fit) and "cannot tell" not in repr(fit)


@alike
def test_a_graph_that_cannot_tell_the_two_apart_says_so():
    blocks = Blocks([15, 15], [[0.4, 0.03], [0.03, 0.4]])
    fits = [mk.fit(draw(blocks, hubs=False, seed=seed)[0], 2) for seed in range(6)]
    assert sum("cannot tell" in repr(fit) for fit in fits) >= 4


@pytest.mark.parametrize(
    ("name", "k", "options"),
    [("detached-group", 3, {}), ("one-heavy-edge", 3, {"weighted": True}), ("one-set", 4, {})],
)
def test_plain_groups_in_awkward_files(name, k, options):
    graph = mk.read_graph(FIXTURES / f"{name}.csv", **options)
    fit = mk.fit(graph)
    assert fit.k == k and accuracy(fit.theta, groups(graph)) == 1
    assert sum(map(len, fit.communities())) == graph.n_nodes


@pytest.mark.filterwarnings("ignore:the graph may not support")
def test_groups_that_show_only_in_the_weights_of_a_complete_graph():
    graph = mk.read_graph(FIXTURES / "dense-amounts.csv", weighted=True)
    assert accuracy(mk.fit(graph, 3).theta, groups(graph)) > 0.96


def test_small_amounts_that_pass_for_probabilities_warn():
    with pytest.warns(mk.FitWarning, match="weighted='amounts'"):
        mk.fit(mk.read_graph(FIXTURES / "small-weights.csv", weighted=True), 3)
    graph = mk.read_graph(FIXTURES / "small-weights.csv", weighted="amounts")
    fit = mk.fit(graph, 3)
    assert accuracy(fit.theta, groups(graph)) > 0.96 and fit.theta.max(axis=1).mean() > 0.9


def test_a_kernel_of_two_clouds_has_two_communities():
    rng, labels = np.random.default_rng(0), np.arange(130) % 2
    points = rng.normal(0, 0.25, (130, 4)) + 1.2 * labels[:, None]
    kernel = np.exp(-np.sum((points[:, None] - points) ** 2, axis=2) / 2).round(3)
    fit = mk.fit(mk.as_graph(kernel, weighted=True))
    assert fit.k == 2 and accuracy(fit.theta, labels) == 1


def test_one_community_holds_every_linked_node():
    assert mk.fit(nx.caveman_graph(4, 4), 1).communities() == [set(range(16))]


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_the_seed_does_not_move_les_miserables():
    graph = nx.Graph(nx.les_miserables_graph().edges)
    first, *others = (mk.fit(graph, 6, seed=seed).to_frame() for seed in range(6))
    assert all(accuracy(each.to_numpy(), first.to_numpy().argmax(1)) >= 0.9 for each in others)
    assert first.loc["Myriel"].idxmax() != first.loc["Fantine"].idxmax()


def test_two_divisions_that_score_alike_warn():
    """Nodes link if they share a colour, or if they differ in shape."""
    rng, (colour, shape) = np.random.default_rng(0), np.divmod(np.arange(120) % 4, 2)
    P = 0.03 + 0.3 * (colour[:, None] == colour) + 0.31 * (shape[:, None] != shape)
    upper = np.triu(rng.random(P.shape) < P, 1)
    with pytest.warns(mk.FitWarning, match="score alike, but disagree"):
        mk.fit(upper | upper.T, 2)


def test_a_chosen_k_drops_the_community_that_leads_no_node(data):
    school = suite.load(data / "suite" / "other" / "school_day_1.npz")
    fit = mk.fit(school.graph)
    assert fit.k == 10 and "less 1 that led no node" in fit.plan["k"].evidence
    assert np.bincount(fit.theta.argmax(axis=1)).min() > 15  # The ten classes.
