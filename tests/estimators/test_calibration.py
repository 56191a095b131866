"""Claims of probability, on graphs that break the model."""

from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import mmsbkit as mk
from benchmarks import calibration, suite, violations
from mmsbkit.model.calibration import calibrated, fit_curve
from mmsbkit.model.dyads.cells import Dyads
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.priors.autocorrelation import variance_inflation

FIXTURES = Path(__file__).parents[1] / "procedure" / "fixtures"
pytestmark = pytest.mark.filterwarnings("ignore:the starts .* score alike")


@pytest.mark.parametrize("name", violations.VIOLATIONS)
def test_intervals_and_the_share_of_mixed_nodes(name):
    found = np.mean([calibration.memberships(name, seed) for seed in range(3)], axis=0)
    covered, _, mixed, truly = found
    # Three graphs have 1,200 nodes, so either share has a standard error of about 0.01.
    assert 0.83 < covered < 0.97 and abs(mixed - truly) < 0.12


def test_smoothing_changes_no_claim_of_probability(tmp_path):
    graph, theta = violations.draw("four tenths close cliques", 0)
    x = theta[:, :1] + np.random.default_rng(0).normal(size=(400, 1))
    sharp, smooth = (mk.fit(graph, 3, covariates=x, smoothing=each) for each in (False, True))
    smooth.save(tmp_path / "fit.npz")
    order, pairs = mk.metrics.align(smooth, sharp), list(combinations(range(30), 2))
    assert mk.metrics.relative_error(smooth, sharp) > 0.05
    for fit in (smooth, mk.load(tmp_path / "fit.npz")):
        assert fit.info["mixed_share"] == pytest.approx(sharp.info["mixed_share"])
        np.testing.assert_allclose(fit.predict(pairs), sharp.predict(pairs), rtol=0.03)
        np.testing.assert_allclose(fit.effects().iloc[order], sharp.effects(), atol=1e-3)
    assert f"An estimated {sharp.info['mixed_share']:.0%} of nodes are mixed" in repr(smooth)


def test_the_transpose_of_a_smoothed_fit_predicts_the_reversed_pairs():
    graph, _ = mk.simulate((60, 40), 2, rho=0.4, alpha0=0.2)
    fit, pairs = mk.fit(graph, 2, smoothing=True), np.array([[0, 1], [50, 3]])
    np.testing.assert_allclose(fit.transpose().predict(pairs[:, ::-1]), fit.predict(pairs), 1e-5)


@pytest.mark.parametrize("name", ["citations/information_retrieval", "other/school_day_1"])
def test_predictions_fall_in_the_right_bins(data, name):
    network = suite.load(data / "suite" / f"{name}.npz")
    assert calibration.misplaced_edges(network.graph, mk.fit(network.graph, network.k)) < 0.12


@pytest.mark.parametrize("n", [250, 600], ids=["all pairs", "a sample"])
def test_the_curve_recovers_a_known_distortion(n):
    _, truth = mk.simulate(n, 3, rho=0.6, alpha0=0.5)
    P, rng = np.asarray(mk.edge_probabilities(truth)), np.random.default_rng(0)
    wanted = expit(1 + 1.5 * np.log(P + 1e-9))
    graph = mk.as_graph(rng.random(P.shape) < wanted, bipartite=True)
    curve = fit_curve(graph.to_scipy(), PairRates(truth, Dyads.of(graph)), True, rng)
    assert np.abs(calibrated(P.ravel(), curve) - wanted.ravel()).mean() < 0.005


def test_predictions_add_up_to_the_edges():
    graph = mk.as_graph(nx.les_miserables_graph(), weighted=True)
    pairs = list(combinations(graph.nodes, 2))
    assert mk.fit(graph).predict(pairs).sum() == pytest.approx(254, rel=0.01)
    graph = mk.read_graph(FIXTURES / "many-isolates.mtx")
    pairs = list(combinations(graph.nodes[graph.degrees > 0], 2))
    fit = mk.fit(graph)
    assert fit.k == 3 and fit.predict(pairs).sum() == pytest.approx(466, rel=0.05)


def test_variance_inflation_is_that_of_the_spatial_lag_model():
    graph, theta = violations.draw("none", 0, n=1500, rho=0.015)
    rng, residuals = np.random.default_rng(0), theta - theta.mean(axis=0)
    x = np.column_stack([calibration.smooth_noise(graph, 0.5, rng) for _ in range(60)])
    walk = graph.to_scipy().toarray() / np.maximum(graph.degrees, 1)[:, None]
    spread = np.linalg.inv(np.eye(1500) - 0.5 * walk)
    exact = np.sum((spread.T @ residuals) ** 2, axis=0) / np.sum(residuals**2, axis=0)
    found = variance_inflation(graph.to_scipy(), x, theta, residuals).mean(axis=0)
    np.testing.assert_allclose(found, exact / x.var(), rtol=0.1)


@pytest.mark.slow
def test_smooth_noise_is_no_effect_but_a_real_one_is_found(data):
    school = suite.load(data / "suite" / "other" / "school_day_1.npz")
    # At a true rate of 5%, 40 covariates with 5 effects each give a standard error of 2%.
    assert calibration.found_effects(school, 5, 0.5, 0, 40) < 0.12
    assert calibration.found_effects(school, 5, 0.5, 1, 10) >= 0.8


def test_tests_intervals_and_the_covariance_of_effects_agree():
    graph, truth = mk.simulate(400, 3, rho=0.3)
    x = np.random.default_rng(0).normal(size=(400, 2)) + truth.theta[:, :1] * [1, 0]
    fit = mk.fit(graph, 3, covariates=x)
    table, covariance = fit.effects(prob=0.95), fit.effects_covariance()
    wald = stats.chi2.sf((table.estimate / table.std_error) ** 2, 1)
    np.testing.assert_allclose(table.p_value, wald, rtol=1e-6)
    ends = stats.norm.interval(0.95, table.estimate, table.std_error)
    np.testing.assert_allclose(table[["low", "high"]].T, ends, rtol=1e-6)
    np.testing.assert_allclose(np.diag(covariance), table.std_error**2, rtol=1e-5)
    # A covariate's effects sum to zero, so their sum has next to no variance.
    assert abs(covariance.loc["x0", "x0"].sum(axis=None)) < 0.02 * covariance.iloc[0, 0]


def test_few_nodes_give_wide_errors():
    graph = mk.read_graph(path := FIXTURES / "zero-effects.graphml")
    fit = mk.fit(graph, 2, covariates=mk.read_attributes(path, graph))
    with pytest.warns(mk.FitWarning, match="unfit for testing"):
        assert 0.01 < fit.effects().loc["age", "std_error"].min() < 0.1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning", "ignore::mmsbkit.InputWarning")
def test_fit_refine_and_the_sampler_agree_on_the_lawyers(data):
    folder = data / "more" / "netmix"
    pairs = pd.read_csv(folder / "lazega_dyadic.csv").query("SocializeWith == 1")
    practice = pd.read_csv(folder / "lazega_monadic.csv", index_col="Lawyer")[["Practice"]]
    graph = mk.as_graph(pairs[["Lawyer1", "Lawyer2"]], directed=True)
    fit = mk.fit(graph, 2, covariates=practice)
    estimate, error = fit.effects().iloc[0][["estimate", "std_error"]]
    draws = mk.sample_posterior(graph, fit, draws=300).posterior["effects"]
    for other in (mk.refine(graph, fit).effects().iloc[0, 0], draws[..., 0, 0].mean()):
        assert abs(estimate) > 3 * error > 2 * abs(other - estimate)
