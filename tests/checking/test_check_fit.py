import dataclasses
import io

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
import xarray as xr
from scipy import stats

import mmsbkit as mk
from benchmarks.checking import SETTINGS
from mmsbkit.checking.comparison import compare
from mmsbkit.checking.statistics import Tally
from mmsbkit.graph.graph import with_matrix

pytestmark = pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")


def coauthors(n=400, papers=250):
    rng, graph = np.random.default_rng(0), nx.empty_graph(n)
    for paper in range(papers):
        team = 2 * rng.choice(n // 2, rng.integers(2, 6), replace=False) + paper % 2
        graph.add_edges_from(nx.complete_graph(team.tolist()).edges)
    return graph


def posterior_of(params, nodes):
    lead = ("chain", "draw")
    theta = (*lead, "node", "community"), np.tile(params.theta, (2, 3, 1, 1))
    B = (*lead, "community", "other_community"), np.tile(params.B, (2, 3, 1, 1))
    variables = {"theta": theta, "B": B, "rho": (lead, np.full((2, 3), params.rho))}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables, {"node": nodes})})


def test_the_level_is_exact_for_many_dependent_statistics():
    """Each of 40 graphs takes its turn as the observed one, and exactly two must fail."""
    rng = np.random.default_rng(0)
    graphs = []
    for size in rng.gamma(20, 50, 40):
        values, counts = np.unique(rng.geometric(0.02, int(size)), return_counts=True)
        total = Tally(None, np.array([size]), "edges")
        graphs.append({"edges": total, "degree": Tally(values, counts, "nodes")})
    turns = [compare(graphs[at:] + graphs[:at], {}) for at in range(40)]
    p_values = sorted(min(each.p_value for each in turn.values()) for turn in turns)
    assert (p_values >= np.arange(1, 41) / 40).all() and p_values[:2] == [0.025, 0.05]
    assert turns[0]["degree"].observed.sum() == graphs[0]["degree"].counts.sum()


def test_true_parameters_fail_at_the_stated_rate():
    drawn = (mk.simulate(40, 2, rho=0.4, seed=seed) for seed in range(80))
    options = {"simulations": 3, "level": 0.25, "seed": 1000}
    failures = sum(not mk.check_fit(*pair, **options).passed for pair in drawn)
    assert stats.binomtest(failures, 80, 0.25).pvalue > 0.01


@pytest.mark.parametrize("replicates", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_fits_of_every_kind_pass(replicates):
    failures = 0
    for setting in SETTINGS.values():
        for seed in range(replicates):
            graph = mk.simulate(k=3, seed=seed, **setting)[0]
            failures += not mk.check_fit(graph, mk.fit(graph, 3), simulations=19, seed=9).passed
    assert failures <= stats.binom.ppf(0.99, replicates * len(SETTINGS), 0.05)


def test_posterior_means_alone_would_raise_a_false_alarm():
    graph, _ = mk.simulate(k=3, **SETTINGS["sparse, degree-corrected"])
    fit = mk.fit(graph, 3)
    assert mk.check_fit(graph, fit, simulations=19).passed
    assert not mk.check_fit(graph, fit.params, simulations=19).passed


@pytest.mark.parametrize("max_edges", [200_000, 400])
def test_cliques_are_flagged(max_edges):
    graph = coauthors()
    check = mk.check_fit(graph, mk.fit(graph, 2), simulations=39, max_edges=max_edges)
    assert {"triangles", "shared partners"} <= set(check.flagged) and "edges" not in check.flagged
    assert "FAILED" in repr(check) and "too few" in check._repr_html_()
    assert ("subgraph" in repr(check)) == (max_edges == 400)
    assert check.statistics["edges"].observed[0] < 1.3 * max_edges


def test_a_real_coauthorship_network(data):
    with pytest.warns(mk.InputWarning):
        graph = mk.read_graph(data / "formats" / "CA-GrQc.txt")
    check = mk.check_fit(graph, mk.fit(graph, 3), simulations=19)
    assert "triangles" in check.flagged and check.statistics["triangles"].observed[0] == 48_260


def test_other_faults_are_named():
    def flagged(graph, k):
        return mk.check_fit(graph, mk.geonmf(graph, k), simulations=39).flagged

    directed, _ = mk.simulate(200, 2, rho=0.1, directed=True)
    matrix = directed.to_scipy()
    returned = (matrix + sp.triu(matrix).T).astype(bool)
    assert "reciprocity" in flagged(with_matrix(directed, sp.csr_array(returned)), 2)
    assert "degree" in flagged(nx.barabasi_albert_graph(300, 4, seed=0), 2)
    assert "triangles" in flagged(mk.simulate(200, 3, rho=0.3, alpha0=0.1)[0], 1)
    assert "four-cycles" in flagged(mk.simulate((150, 100), 3, rho=0.3, alpha0=0.1)[0], 1)
    counts, _ = mk.simulate(150, 2, rho=0.5, dispersion=4)
    evened = counts.to_scipy()
    evened.data = 4 + evened.data % 2
    assert "weight" in flagged(with_matrix(counts, evened), 2)


def test_the_unit_of_weights_changes_only_the_names_of_bins():
    graph, _ = mk.simulate(80, 2, rho=1, dispersion=3)
    first, second = (
        mk.check_fit(each, mk.geonmf(each, 2), simulations=19).statistics["weight"]
        for each in (graph, with_matrix(graph, graph.to_scipy() * 20))
    )
    np.testing.assert_array_equal(first.observed, second.observed)
    assert (first.bins[0], second.bins[0]) == ("1", "20")


def test_a_posterior_is_matched_by_name():
    graph, truth = mk.simulate(150, 2, rho=0.3, alpha0=0.1, B=np.diag([1, 0.3]))
    turned = posterior_of(truth._replace(theta=truth.theta[::-1]), graph.nodes[::-1])
    first, second = (mk.check_fit(graph, each, simulations=19) for each in (truth, turned))
    assert first.to_frame().equals(second.to_frame()) and second.source == "the posterior"
    with pytest.raises(ValueError, match="no draws for the node 5"):
        mk.check_fit(graph, posterior_of(truth._replace(theta=truth.theta[:5]), range(5)))


@pytest.mark.parametrize("directed", [False, True])
def test_a_posterior_with_degree_weights_is_simulated_with_its_bent_probabilities(directed):
    graph, truth = mk.simulate(60, 1, rho=0.7, directed=directed)
    weights = np.linspace(0.3, 1.7, 60)
    posterior = posterior_of(truth._replace(rho=1.2), graph.nodes).posterior.to_dataset()
    posterior["degree_weights"] = ("chain", "draw", "node"), np.tile(weights, (2, 3, 1))
    posterior.attrs["kind"] = "directed" if directed else "undirected"
    rates = 1.2 * np.outer(weights, weights)[np.triu_indices(60, 1)]
    chances = np.tile(np.where(rates > 0.8, 1 - 0.04 / (rates - 0.6), rates), 1 + directed)
    edges = mk.check_fit(graph, posterior, simulations=19).statistics["edges"].simulated
    assert abs(edges.mean() - chances.sum()) < 4 * np.sqrt(chances @ (1 - chances) / 19)


def test_graphs_from_a_small_fit_have_about_as_many_edges():
    graph = nx.Graph(list(nx.karate_club_graph().edges))
    edges = mk.check_fit(graph, mk.fit(graph, 2), simulations=39).statistics["edges"].simulated
    assert abs(edges.mean() - 78) < 0.75 * edges.std()


def test_a_large_two_mode_graph_is_thinned_on_its_long_side():
    graph, truth = mk.simulate((20_000, 10), 2, rho=0.5)
    check = mk.check_fit(graph, truth, simulations=19, max_edges=1000)
    assert check.statistics["column degree"].observed.sum() == 10
    assert 700 < check.statistics["edges"].observed[0] < 1300


def test_the_table_and_the_figure_hold_the_same_numbers():
    graph, truth = mk.simulate(60, 2, rho=1, directed=True, dispersion=2)
    check = mk.check_fit(graph, truth, simulations=19)
    figure = mk.plot.check(check)
    figure.savefig(io.BytesIO(), dpi=30)
    plt.close(figure)
    assert len(figure.axes) == len(check.statistics) == 11
    observed = check.to_frame().loc["out-degree", "observed"]
    assert figure.axes[0].lines[-1].get_ydata().tolist() == observed.tolist()


def test_a_small_check_never_imports_jax(python):
    script = """
import sys, mmsbkit as mk
graph, _ = mk.simulate(60, 2, rho=0.5)
repr(check := mk.check_fit(graph, mk.geonmf(graph, 2), simulations=19)), mk.plot.check(check)
print("jax" in sys.modules)
"""
    assert python("-c", script).stdout.strip() == "False"


def test_bad_input_names_its_cause():
    graph, truth = mk.simulate(50, 2, rho=0.5)
    fit = mk.geonmf(graph, 2)
    for arguments, options, message in [
        ((graph, fit), {"simulations": 10}, "must reach 19"),
        ((graph, fit), {"level": 0}, "level"),
        ((nx.path_graph(9), fit), {}, "50 nodes"),
        ((nx.path_graph(9), truth), {}, "shape"),
        ((graph, dataclasses.replace(fit, kind="directed")), {}, "directed"),
        ((mk.simulate(50, 2, rho=2, dispersion=2)[0], truth), {}, "has weights"),
        ((np.full((50, 50), 0.5), fit), {}, "probabilities"),
    ]:
        with pytest.raises(ValueError, match=message):
            mk.check_fit(*arguments, **options)
    with pytest.raises(TypeError, match="must be a Fit"):
        mk.check_fit(graph, 2)
    with pytest.raises(TypeError, match="check_fit"):
        mk.plot.check(fit)


@pytest.mark.slow
def test_the_sampler_s_draws_can_be_checked():
    graph, _ = mk.simulate((80, 60), 2, rho=1, alpha0=0.3, dispersion=3)
    fit = mk.fit(graph, 2, degree_correction=True)
    idata = mk.sample_posterior(graph, fit, chains=1, draws=100, warmup=100, progress=False)
    assert mk.check_fit(graph, idata).passed


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_a_single_statistic_is_not_drowned_by_sparse_bins(data):
    with np.load(data / "more" / "time" / "knecht.npz") as stored:
        first = stored["time"] == 0
        matrix = np.zeros(stored["shape"], bool)
        matrix[stored["source"][first], stored["target"][first]] = True
    graph = mk.as_graph(matrix, directed=True)
    checks = [mk.check_fit(graph, mk.fit(graph, 2), seed=seed) for seed in range(10)]
    assert sum("reciprocity" in check.flagged for check in checks) >= 8
