"""Average precision and overlapping NMI, against their definitions written out."""

from itertools import permutations
from math import log2

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmsbkit as mk
from mmsbkit.metrics import average_precision, overlapping_nmi

seeds, ks = st.integers(0, 10**6), st.integers(1, 3)


def cover(rng, n, k):
    """A 0/1 matrix in which every node and every community occurs."""
    members = rng.random((n, k)) < 0.3
    members[np.arange(n), np.arange(n) % k] = True
    return members


def best_matching(table):
    """The largest sum over one-to-one matchings, for each true community (a column)."""
    size = max(table.shape)
    square = np.pad(table, [(0, size - each) for each in table.shape])
    return max(square[range(size), p].sum() for p in permutations(range(size))) / table.shape[1]


def mean_over_tie_breaks(scores, members):
    orders = np.array(list(permutations(range(len(scores)))))
    hits = members[orders[(np.diff(scores[orders]) <= 0).all(axis=1)]]
    precision = hits.cumsum(axis=1) / np.arange(1, len(scores) + 1)
    return (precision * hits).sum(axis=1).mean() / members.sum()


@given(seeds, ks, ks)
def test_precision_is_the_mean_over_every_order_of_the_ties(seed, k, true_k):
    rng = np.random.default_rng(seed)
    scores, truth = rng.integers(0, 3, (6, k)) / 2, cover(rng, 6, true_k)
    table = np.array([[mean_over_tie_breaks(s, t) for t in truth.T] for s in scores.T])
    assert average_precision(scores, truth) == pytest.approx(best_matching(table))


def test_precision_without_ties_is_scikit_learns():
    from sklearn.metrics import average_precision_score

    rng = np.random.default_rng(0)
    truth = cover(rng, 500, 3)
    scores = rng.random((500, 4)) + truth[:, [2, 0, 1, 1]] / 3
    table = np.array([[average_precision_score(t, s) for t in truth.T] for s in scores.T])
    assert average_precision(scores, truth) == pytest.approx(best_matching(table))


def nmi_of_sets(first, second, nodes):
    """McDaid, Greene and Hurley (2011), by way of conditional entropies in bits."""

    def h(part):
        return -len(part) * log2(len(part) / len(nodes)) if part else 0

    def entropy(x):
        return h(x) + h(nodes - x)

    def conditional(x, y):
        a, b, c, d = h(nodes - x - y), h(y - x), h(x - y), h(x & y)
        return a + b + c + d - entropy(y) if a + d >= b + c else entropy(x)

    def explained(xs, ys):
        return sum(entropy(x) - min(conditional(x, y) for y in ys) for x in xs)

    larger = max(sum(map(entropy, first)), sum(map(entropy, second)))
    return (explained(first, second) + explained(second, first)) / 2 / larger


@given(seeds, st.integers(1, 5), st.integers(2, 5))
def test_nmi_follows_its_definition(seed, k, true_k):
    rng = np.random.default_rng(seed)
    truth = [set(rng.choice(40, rng.integers(3, 15)).tolist()) for _ in range(true_k)]
    found = [truth[c % true_k] ^ set(rng.choice(40, 2 * c + 1).tolist()) for c in range(k)]
    labelled, everyone = set().union(*truth), set(range(40))
    expected = nmi_of_sets([each & labelled for each in found], truth, labelled)
    assert overlapping_nmi(found, truth) == pytest.approx(expected)
    expected = nmi_of_sets(found, truth, everyone)
    assert overlapping_nmi(found, truth, over="all", nodes=range(40)) == pytest.approx(expected)
    assert overlapping_nmi(truth, found, over="all", nodes=range(40)) == pytest.approx(expected)
    expected = nmi_of_sets(found, truth, labelled.union(*found))
    assert overlapping_nmi(found, truth, over="all") == pytest.approx(expected)


def test_a_complement_is_no_match():
    assert overlapping_nmi([{0, 1}], [{2, 3, 4}], over="all", nodes=range(5)) == 0


def test_memberships_become_sets_at_half_of_the_largest():
    theta = [[0.5, 0.25, 0.25], [0.6, 0.29, 0.11], [0, 0, 0], [0.1, 0.5, 0.4], [0, 0, 1]]
    sets = [{0, 1}, {0, 3}, {0, 3, 4}]
    assert overlapping_nmi(theta, sets, over="all") == pytest.approx(1)


def test_a_weighted_truth_counts_every_positive_entry():
    truth = [[0.9, 0.1], [1, 0], [0, 1], [0, 1], [1, 0]]
    for score in (overlapping_nmi, average_precision):
        assert score([{0, 1, 4}, {0, 2, 3}], truth) == pytest.approx(1)


def test_a_soft_truth_counts_its_leading_entries():
    rng = np.random.default_rng(0)
    theta, other = rng.dirichlet(np.ones(3), (2, 300))
    sets = [set(np.flatnonzero(2 * column >= theta.max(axis=1))) for column in theta.T]
    for truth in (theta, mk.Params(theta, np.eye(3), 0.1)):
        assert overlapping_nmi(theta, truth) == pytest.approx(1)
        assert average_precision(other, truth) == pytest.approx(average_precision(other, sets))


@pytest.mark.parametrize("nothing", [[], [set(), set()]])
def test_finding_nothing_has_no_information(nothing):
    assert overlapping_nmi(nothing, [0, 0, 1, 1]) == 0
    assert mk.metrics.relative_error(nothing, [0, 0, 1, 1]) == 1


def test_an_empty_true_community_does_not_count():
    assert average_precision(np.eye(2), [{0}, set(), {1}]) == 1


def test_a_truth_without_information_warns():
    with pytest.warns(mk.FitWarning, match="every true community"):
        assert overlapping_nmi([0, 0, 1], ["a", "a", "a"]) == 0


def test_an_unknown_scope_is_refused():
    with pytest.raises(ValueError, match="over"):
        overlapping_nmi([0, 1], [0, 1], over="some")
