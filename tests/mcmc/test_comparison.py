"""The log likelihood of pairs, and what ArviZ makes of it."""

import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from mmsbkit.result.draws import import_arviz, params_of
from mmsbkit.result.pairs import PairSample, choose_pairs, offsets

az = import_arviz()
pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning"
)  # Pareto k, and models that are wrong.


def loo(idata):
    """The score, its standard error and each pair's part, by the names of either ArviZ."""
    result = az.loo(idata, pointwise=True)
    if hasattr(result, "elpd_loo"):
        return result.elpd_loo, result.se, result.loo_i.to_numpy()
    return result.elpd, result.se, result.elpd_i.to_numpy()


@pytest.mark.parametrize("most", [0, 7, 60, 10_000])
@pytest.mark.parametrize(
    "kind", [{"n": 15}, {"n": 15, "directed": True, "dispersion": 2}, {"n": (15, 9)}], ids=str
)
def test_chosen_pairs_are_distinct_and_stand_for_all(kind, most):
    graph, _ = mk.simulate(k=2, rho=0.6, **kind)
    pairs, dense = choose_pairs(graph, most), graph.to_scipy().toarray()
    real = np.ones(dense.shape, bool) if graph.bipartite else ~np.eye(15, dtype=bool)
    real = real if graph.directed or graph.bipartite else np.triu(real)
    assert len(set(zip(pairs.rows, pairs.columns))) == len(pairs.rows) == min(most, real.sum())
    assert real[pairs.rows, pairs.columns].all()
    np.testing.assert_array_equal(pairs.entries, dense[pairs.rows, pairs.columns])
    np.testing.assert_array_equal(pairs, choose_pairs(graph, most))
    if most:
        assert pairs.weights.sum() == pytest.approx(real.sum())
        assert pairs.weights @ (pairs.entries > 0) == pytest.approx(graph.n_edges)


@pytest.fixture(scope="module")
def graph():
    return mk.simulate(90, 2, alpha0=0.6, rho=0.6)[0]


def sampled(graph, k, **options):
    fit = mk.fit(graph, k, degree_correction=False)
    return mk.sample_posterior(graph, fit, chains=2, draws=300, structure="diagonal", **options)


@pytest.fixture(scope="module")
def whole(graph):
    return sampled(graph, 2)


@pytest.fixture(scope="module")
def part(graph):
    return sampled(graph, 2, pairs=1000, nodes=[0])


def test_each_pair_has_its_own_log_likelihood(graph, whole):
    group = whole.log_likelihood
    rows, columns = group["source"].to_numpy(), group["target"].to_numpy()
    observed = graph.to_scipy().toarray()[rows, columns]
    chances = np.asarray(mk.edge_probabilities(params_of(whole, 1, 7), rows, columns))
    assert group["edge"].dims == ("chain", "draw", "pair") and len(rows) == 90 * 89 / 2
    np.testing.assert_array_equal(whole.observed_data["edge"], observed)
    np.testing.assert_allclose(group["edge"][1, 7], stats.bernoulli.logpmf(observed, chances), 1e-3)
    np.testing.assert_allclose(
        group["edge"].sum("pair"), whole.sample_stats["log_likelihood"], 1e-5
    )


def test_a_sample_of_pairs_gives_the_score_and_error_of_all(whole, part):
    group = part.log_likelihood
    every = whole.log_likelihood["edge"].set_index(pair=["source", "target"])
    same = every.sel(pair=list(zip(group["source"].values, group["target"].values)))
    np.testing.assert_allclose(group["edge"] - group["offset"], same, atol=1e-5)
    (score, error, _), (estimate, estimated_error, _) = loo(whole), loo(part)
    # The sample estimates only the cost of leaving out, some 30 nats, and to about 10%.
    assert estimate == pytest.approx(score, abs=8)
    assert estimated_error == pytest.approx(error, rel=0.1)


def test_the_error_allows_for_the_sample_of_pairs():
    """Each pair has two draws, so its score is the log of their harmonic mean."""
    rng, size, count = np.random.default_rng(0), 40_000, 200
    draws = rng.normal(-2, 0.02, size) + np.outer([-1, 1], rng.uniform(0, 0.4, size))
    scores = -np.log(np.exp(-draws).mean(axis=0))
    misses, variances = [], []
    for _ in range(200):
        at = rng.choice(size, count, replace=False)
        pairs = PairSample(at, at, np.ones(count), np.full(count, size / count))
        found = scores[at] + offsets(pairs, draws[:, at], draws.mean(axis=0).sum())
        misses.append(found.sum() - scores.sum())
        variances.append(count * found.var())
    wanted = size * scores.var() + np.mean(np.square(misses))
    assert np.mean(variances) == pytest.approx(wanted, rel=3 * np.sqrt(2 / 200))
    assert wanted > 50 * size * scores.var()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # ArviZ's own use of pandas.
def test_the_true_k_comes_first(graph, part):
    others = {f"k{k}": sampled(graph, k, pairs=1000) for k in (1, 3)}
    assert az.compare({"k2": part} | others).index[0] == "k2"


def test_the_group_can_be_left_out_and_is_bounded(graph):
    with pytest.raises(MemoryError, match="lower pairs"):
        mk.sample_posterior(graph, 2, draws=10**7, nodes=[], pairs=1000)
    idata = mk.sample_posterior(graph, 2, draws=2, warmup=0, chains=1, pairs=0)
    assert not hasattr(idata, "log_likelihood") and "log_likelihood" in idata.sample_stats
