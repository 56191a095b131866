from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from mmsbkit.refinement.placement_loss import Lines
from mmsbkit.refinement.quantiles import quantiles


@pytest.mark.parametrize(
    "options",
    [
        {"n": 1500, "rho": 0.15},
        {"n": 1500, "rho": 0.1, "alpha0": 0.1},
        {"n": 800, "rho": 1.5, "dispersion": 10, "directed": True},
        {"n": (1500, 600), "rho": 0.3},
    ],
    ids=str,
)
def test_ninety_percent_intervals_cover(options):
    graph, truth = mk.simulate(k=3, **options)
    fit = mk.refine(graph, mk.geonmf(graph, 3))
    order = mk.metrics.align(fit.theta, truth.theta)
    low, high = (table.to_numpy()[:, order] for table in mk.intervals(graph, fit))
    covered = (low <= truth.theta) & (truth.theta <= high)
    for chosen in (covered, covered[truth.theta < 0.05]):
        # A row's entries are correlated, so each row counts once in the standard error.
        assert chosen.mean() == pytest.approx(0.9, abs=0.01 + 3 * np.sqrt(0.09 * 3 / chosen.size))


@pytest.mark.parametrize("alpha", [[0.3, 0.7], [0.02, 0.05], [4, 9]])
def test_a_binomial_likelihood_gives_beta_quantiles(alpha):
    hits = np.array([[0, 20], [1, 19], [9, 11], [3, 497], [0, 0]], float)
    posterior = stats.beta(alpha + hits, (alpha + hits)[:, ::-1])
    theta = posterior.mean()
    counts, rates = np.stack([hits, hits[:, ::-1]]), np.stack([1 / theta, -1 / (1 - theta)])
    lines = Lines(theta, (counts * rates).sum(axis=0), counts, rates)
    low, high = quantiles(lines, np.array(alpha), (0.05, 0.95))
    small = theta < 0.5  # Near 1, a quantile rounds to 1.
    np.testing.assert_allclose(posterior.cdf(low)[small], 0.05, atol=0.015)
    np.testing.assert_allclose((high - posterior.ppf(0.95)) / posterior.std(), 0, atol=0.25)


def test_tables_follow_the_fit_on_either_back_end_and_either_side():
    graph, _ = mk.simulate((200, 90), 2, rho=0.8)
    fit = mk.refine(graph, mk.geonmf(graph, 2))
    low, high = mk.intervals(graph, fit, prob=0.5)
    wide = mk.intervals(graph, fit, prob=0.99)
    assert low.index.equals(fit.to_frame().index) and low.columns.equals(fit.to_frame().columns)
    assert ((wide[0] <= low) & (low <= high) & (high <= wide[1])).all(axis=None)
    np.testing.assert_allclose(mk.intervals(graph, fit, prob=0.5, backend="jax")[0], low, atol=1e-4)

    params = fit.params._replace(theta=fit.theta[::-1])
    flipped = mk.intervals(graph, replace(fit, params=params, nodes=fit.nodes[::-1]), prob=0.5)[0]
    np.testing.assert_allclose(flipped, low[::-1], atol=1e-6)
    low, high = mk.intervals(graph.transpose(), fit.transpose(), prob=0.99)
    assert ((low <= fit.target_theta) & (fit.target_theta <= high)).all(axis=None)


def test_bad_input_names_its_cause():
    graph, _ = mk.simulate(100, 1, rho=0.3)
    fit = mk.geonmf(graph, 1)
    assert (mk.intervals(graph, fit)[0] == 1).all(axis=None)
    with pytest.raises(ValueError, match="prob must"):
        mk.intervals(graph, fit, prob=90)
    with pytest.raises(TypeError, match="must be a Fit"):
        mk.intervals(graph, 3)


@pytest.mark.parametrize("options", [{"directed": True}, {"dispersion": 3}], ids=str)
def test_a_matrix_is_read_as_the_fit_says_and_another_kind_of_graph_is_refused(options):
    graph, _ = mk.simulate(80, 2, rho=0.8, **options)
    fit = mk.fit(graph, 2)
    np.testing.assert_allclose(mk.intervals(graph.to_scipy(), fit), mk.intervals(graph, fit))
    plain, _ = mk.simulate(80, 2, rho=0.8)
    for pair in ((plain, fit), (graph, mk.fit(plain, 2))):
        with pytest.raises(ValueError, match=r"graph was \w*directed|as it was fitted"):
            mk.intervals(*pair)


def test_a_graph_without_nearly_pure_nodes_gets_a_warning():
    graph, _ = mk.simulate(300, 2, alpha0=5, rho=0.9)
    fit = mk.refine(graph, mk.geonmf(graph, 2))
    with pytest.warns(mk.FitWarning, match="may be too narrow"):
        mk.intervals(graph, fit)


def test_intervals_hold_the_estimate_of_a_smoothed_fit():
    graph = nx.les_miserables_graph()
    fit = mk.fit(mk.as_graph(nx.Graph(list(graph.edges))), 4, start="consensus")
    low, high = mk.intervals(nx.Graph(list(graph.edges)[::-1]), fit)
    table = fit.to_frame()
    assert fit.info["closure"] and ((low <= table) & (table <= high)).all(axis=None)
    low, high = mk.intervals(
        plain := nx.Graph(graph.edges), mk.fit(plain, 4, start="consensus", smoothing=False)
    )
    widths = (high - low).sum(axis=1)
    assert widths["Gervais"] > widths["Blacheville"]  # One edge, against seven.
