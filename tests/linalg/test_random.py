import jax
import numpy as np
from scipy import stats

from mmsbkit._checks import as_key
from mmsbkit.linalg import random


def draws(key):
    first, second = random.split(key)
    return random.uniform(first, (5000,)), random.uniform(random.fold_in(second, 3), (5000,))


def test_both_back_ends_draw_the_same_numbers():
    np.testing.assert_array_equal(draws(as_key(7)), jax.jit(draws)(as_key(7)))


def test_streams_are_uniform_and_uncorrelated():
    streams = np.vstack([draws(as_key(seed)) for seed in (0, 1, 2, 3, 2**32, 2**32 + 1)])
    assert min(stats.kstest(stream, "uniform").pvalue for stream in streams) > 0.001
    correlations = np.corrcoef(np.vstack([streams[:, 1:], streams[:, :-1]])) - np.eye(24)
    assert np.abs(correlations).max() < 4 / np.sqrt(5000)


def test_choice_follows_the_odds():
    odds = np.array([0, 1, 0, 3, 4, 0], np.float32)
    picks = [random.choice(as_key(seed), odds) for seed in range(2000)]
    counts = np.bincount(picks, minlength=6)
    assert not counts[odds == 0].any()
    assert stats.chisquare(counts[odds > 0], 250 * odds[odds > 0]).pvalue > 0.001
