"""The score of a partition, and the Gaussian mixture, against SciPy."""

import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from benchmarks.structures import Blocks, accuracy, draw
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.spectral import mixture, score

BLOCKS = Blocks([60, 90, 50], [[0.2, 0.02, 0.1], [0.02, 0.15, 0.01], [0.1, 0.01, 0.01]])


def test_differences_are_those_of_the_poisson_likelihood_and_the_labels():
    graph, labels = draw(BLOCKS, hubs=False, seed=0)
    A, pairs = graph.to_scipy().toarray(), np.triu_indices(200, 1)
    density = A[pairs].mean()

    def by_hand(z):
        members, sizes = np.eye(3)[z], np.bincount(z)
        rates = members.T @ A @ members / (np.outer(sizes, sizes) - np.diag(sizes))
        edges = stats.poisson.logpmf(A[pairs], rates[np.ix_(z, z)][pairs]).sum()
        return edges / (1 - density), 200 * stats.entropy(sizes)

    others = np.where(np.arange(200) < 30, (labels + 1) % 3, labels)
    ours = [score.score(adjacency_on(graph, "numpy"), z) for z in (labels, others)]
    (first, cost), (second, other_cost) = by_hand(labels), by_hand(others)
    expected = first - second - cost + other_cost
    assert np.sum(ours[0].pure - ours[1].pure) == pytest.approx(expected, rel=0.02)


def test_the_gain_from_mixing_is_the_dirichlet_multinomials():
    rng = np.random.default_rng(0)
    counts, shares = rng.poisson(2, (20, 4)), rng.dirichlet(np.ones(4), 20)
    expected = stats.dirichlet_multinomial.logpmf(counts, 5 * shares, counts.sum(axis=1))
    expected -= stats.multinomial.logpmf(counts, counts.sum(axis=1), shares)
    np.testing.assert_allclose(score._mixing_gain(counts * 1.0, shares, 5), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_weights_and_mixing_are_asked_for_only_where_they_are(seed):
    for hubs in (False, True):
        graph, labels = draw(BLOCKS, hubs, seed)
        found = score.score(adjacency_on(graph, "numpy"), labels)
        assert (found.for_weights > 0) == hubs and found.for_mixing < 0
    graph, truth = mk.simulate(400, 3, rho=0.3, seed=seed)
    found = score.score_of(adjacency_on(graph, "numpy"), truth)
    assert found.for_mixing > 0 > found.for_weights


def test_the_names_of_the_labels_do_not_matter():
    graph, labels = draw(BLOCKS, hubs=True, seed=0)
    first, second = (score.score(adjacency_on(graph, "numpy"), z) for z in (labels, 7 - 2 * labels))
    np.testing.assert_allclose(first, second, atol=1e-6)


def test_the_mixture_nears_the_bayes_classifier():
    rng = np.random.default_rng(0)
    means, spreads = np.array([[0, 0], [4, 0], [1, 5]]), np.array([[1, 1], [0.4, 0.4], [2, 0.7]])
    labels = rng.choice(3, 3000, p=[0.6, 0.1, 0.3])
    points = rng.normal(means[labels], spreads[labels])
    logs = stats.norm.logpdf(points[:, None], means, spreads).sum(axis=2) + np.log([0.6, 0.1, 0.3])
    assert accuracy(mixture.responsibilities(points, 3, rng), logs.argmax(axis=1)) > 0.995
