import networkx as nx
import numpy as np
import pytest
from scipy.stats import entropy

import mmsbkit as mk
from mmsbkit.spectral import cliques, consensus


@pytest.mark.parametrize("words", [0, np.inf], ids=["searched", "bits"])
def test_common_neighbours_are_exact(monkeypatch, words):
    monkeypatch.setattr(cliques, "_WORDS_PER_LOOKUP", words)
    monkeypatch.setattr(cliques, "_BLOCK", 5000)
    matrix = mk.simulate(300, 2, rho=0.4)[0].to_scipy()
    i, j = matrix.nonzero()
    np.testing.assert_array_equal(cliques.common_neighbours(matrix, i, j), (matrix @ matrix)[i, j])


def test_common_neighbours_are_sampled_without_bias(monkeypatch):
    matrix = mk.simulate(300, 2, rho=0.4)[0].to_scipy()
    i, j = matrix.nonzero()
    monkeypatch.setattr(cliques, "_WORDS_PER_LOOKUP", 0)
    monkeypatch.setattr(cliques, "_LOOKUPS", 10 * len(i))
    exact, sampled = (matrix @ matrix)[i, j], cliques.common_neighbours(matrix, i, j)
    assert (sampled != exact).any() and sampled.mean() == pytest.approx(exact.mean(), rel=0.05)


def test_a_clique_is_one_piece_of_evidence_for_each_member():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.cycle_graph(5000))
    evidence = cliques.clique_weights(nx.to_scipy_sparse_array(graph), 2).sum(axis=1)
    np.testing.assert_allclose(evidence, [1] * 8 + [2] * 5000, rtol=0.05)


def test_spherical_k_means_finds_the_mean_directions():
    rng = np.random.default_rng(0)
    clouds = np.eye(3)[:, None] + rng.normal(0, 0.1, (3, 40, 3))
    clouds /= np.linalg.norm(clouds, axis=2, keepdims=True)
    found = consensus.spherical_k_means(np.vstack(clouds), np.zeros((3, 3)), 8, 120, rng)[0]
    sums = clouds.sum(axis=1)
    expected = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    np.testing.assert_allclose(found[found.argmax(axis=0)], expected, atol=1e-5)


def test_shares_split_where_the_views_disagree():
    labels = np.repeat(np.arange(3), 20)
    other = np.r_[1, labels[1:]]
    views = [np.eye(3)[labels], np.eye(3)[labels][:, ::-1], np.eye(3)[labels], np.eye(3)[other]]
    counted = np.arange(60) != 59
    shares = consensus.shares(views, counted, 3, np.random.default_rng(0))
    shares = shares[:, shares[[1, 20, 40]].argmax(axis=1)]
    np.testing.assert_allclose(shares[1:59], np.eye(3)[labels[1:59]])
    same, differing = (entropy(np.bincount(run[counted])) for run in (labels, other))
    share = differing / (3 * same + differing)
    np.testing.assert_allclose(shares[[0, 59]], [[1 - share, share, 0], [1 / 3] * 3])


def test_a_view_that_cuts_off_one_clique_counts_for_little():
    halves, clique = np.arange(400) // 200, np.arange(400) < 4
    views = [np.eye(2)[labels.astype(int)] for labels in (halves, clique, clique)]
    shares = consensus.shares(views, np.ones(400, bool), 2, np.random.default_rng(0))
    assert np.abs(shares[4:200] - shares[200:396]).min() > 0.8
