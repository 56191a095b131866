"""`fit` on networks that were not drawn from the model."""

import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from benchmarks import suite
from mmsbkit.metrics import average_precision, overlapping_nmi
from paper_checks.floor import bayes_floor

pytestmark = [
    pytest.mark.filterwarnings("ignore::mmsbkit.InputWarning"),
    pytest.mark.filterwarnings("ignore:the graph may not support:mmsbkit.FitWarning"),
    pytest.mark.filterwarnings("ignore:the starts .* score alike:mmsbkit.FitWarning"),
]


def misplaced(fit, truth, among=slice(None)):
    """The nodes whose leading community is not their label."""
    leading = fit.theta[:, mk.metrics.align(fit.theta, truth)].argmax(axis=1)
    return int((leading != truth.argmax(axis=1))[among].sum())


def labelled(data, name):
    graph = mk.read_graph(path := data / "formats" / f"{name}.gml")
    return graph, np.asarray(mk.read_memberships(path, graph, attribute="value"))


def papers(n=900, k=3, seed=0):
    """Co-authors: each paper is a clique, mostly among near colleagues in one field."""
    rng, graph, fields = np.random.default_rng(seed), nx.empty_graph(n), np.arange(n) * k // n
    for first in rng.integers(n, size=n):
        near = (first + rng.integers(-40, 40, rng.integers(2, 7))) % (n // k)
        authors = near + n // k * np.where(
            rng.random(len(near)) < 0.93, fields[first], rng.integers(k)
        )
        graph.add_edges_from(nx.complete_graph(set(authors.tolist())).edges)
    return mk.as_graph(graph), np.eye(k)[fields]


def test_a_small_fit_with_degree_weights_expects_as_many_edges_as_there_are():
    graph = mk.as_graph(nx.karate_club_graph())
    fit = mk.fit(graph, 2)
    pairs = np.transpose(np.triu_indices(graph.n_nodes, 1))
    assert fit.info["degree_corrected"] and not fit.info["closure"]
    assert fit.predict(pairs, weights=True).sum() == pytest.approx(graph.n_edges, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_zacharys_club(seed):
    club = nx.karate_club_graph()
    truth = np.eye(2)[[int(side == "Officer") for _, side in club.nodes(data="club")]]
    fit = mk.fit(mk.as_graph(club, weighted=False), 2, seed=seed)
    # Member 8 had more friends among the officers, but stayed with the instructor.
    assert misplaced(fit, truth) <= 2 and average_precision(fit.theta, truth) > 0.98


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("directed", [False, True])
def test_sampsons_factions(data, directed, seed):
    monks = suite.load(data / "suite" / "directed" / "sampson.npz", fold=not directed)
    fit = mk.fit(monks.graph, 3, seed=seed)
    assert monks.graph.directed == directed and misplaced(fit, monks.truth) == 0
    assert average_precision(fit.theta, monks.truth) == pytest.approx(1)


def test_political_books(data):
    graph, truth = labelled(data, "polbooks")
    partisan = truth[:, truth.sum(axis=0).argmin()] == 0
    sides = truth[:, truth.sum(axis=0).argsort()[1:]]
    assert misplaced(mk.fit(graph, 2), sides, partisan) <= 4
    assert average_precision(mk.fit(graph, 3).theta, truth) > 0.75


def test_political_blogs(data):
    graph, truth = labelled(data, "polblogs")
    fit = mk.fit(graph, 2)
    informed = ~fit.info["uninformed"]
    # The best published methods misplace about 58 of the 1,222 connected blogs.
    assert informed.sum() == 1222 and misplaced(fit, truth, informed) <= 66


def test_football_conferences(data):
    graph, truth = labelled(data, "football")
    fit = mk.fit(graph, 12)
    # The five independents play no conference, and some labels are a season out of date.
    assert (
        misplaced(fit, truth) <= 14
        and overlapping_nmi(fit.communities(), truth, nodes=graph.nodes) > 0.8
    )


def test_overlapping_benchmark_keeps_its_sharp_memberships(data):
    graph = mk.read_graph(data / "formats" / "LFR-network-n1000-k28.txt")
    truth = mk.read_memberships(data / "formats" / "LFR-ground-truth-n1000-k28.txt", graph)
    fit = mk.fit(graph, 28, progress=False)
    assert mk.metrics.relative_error(fit, truth) < 0.1
    assert overlapping_nmi(fit.communities(), truth, nodes=graph.nodes) > 0.95


@pytest.mark.slow
def test_beats_the_authors_on_dblp(data):
    for network, authors in zip(suite.networks(data, "DBLP"), (0.302, 0.298, 0.277), strict=True):
        fit = mk.fit(network.graph, network.k, progress=False)
        assert mk.metrics.rank_correlation(fit.theta, network.truth) > authors + 0.1
        assert mk.metrics.relative_error(fit.theta, network.truth) < 0.85
        assert len(np.unique(fit.theta[~fit.info["uninformed"], 0])) > 0.5 * network.graph.n_nodes


def test_cliques_call_for_smoothing(backend):
    graph, truth = papers()
    fit = mk.fit(graph, 3)
    assert fit.info["closure"] > 0.5 and fit.info["converged"]
    assert average_precision(fit.theta, truth) > 0.95
    expected = mk.edge_probabilities(fit.params)
    assert (expected.sum() - np.trace(expected)) / 2 == pytest.approx(graph.n_edges, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rho", [0.008, 0.1])
@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_tempering_vanishes_on_graphs_from_the_model(kind, rho, seed):
    weights = np.random.default_rng(seed).lognormal(0, 0.5, 1000).clip(0, 3)
    options = {} if kind == "undirected" else {kind: True}
    graph, _ = mk.simulate(
        1000, 2, alpha0=0.2, rho=rho, degree_weights=weights, seed=seed, **options
    )
    assert mk.fit(graph, 2).info["closure"] == 0


def test_a_node_can_be_in_no_set_or_in_many(tmp_path):
    graph, truth = papers()
    graph = nx.Graph(graph.to_scipy())
    graph.add_edges_from(("bridge", node) for node in range(0, 900, 10))
    graph.add_edge("stray", "apart")
    fit = mk.fit(graph, 3)
    found = fit.communities()
    assert [sum(node in members for members in found) for node in ("bridge", "stray")] == [3, 0]
    assert overlapping_nmi(found, dict(enumerate(truth.argmax(axis=1))), nodes=list(graph)) > 0.6
    fit.save(tmp_path / "fit.npz")
    assert mk.load(tmp_path / "fit.npz").communities() == found


def test_sets_of_a_fit_that_kept_no_record():
    theta = np.array([[0.9, 0.1], [0.4, 0.6], [0.3, 0.7], [0.5, 0.5], *[[1, 0], [0, 1]] * 50])
    weights = np.r_[1, 1, 1, 0.001, np.ones(100)]
    nodes = np.array([*"abcd", *range(100)], dtype=object)
    fit = mk.Fit(
        params=mk.Params(theta, np.eye(2), 0.5, weights), nodes=nodes, info={}, method="", seed=0
    )
    assert [members & set("abcd") for members in fit.communities()] == [{"a", "b"}, {"b", "c"}]


def test_any_start_is_smoothed():
    fit = mk.fit(papers()[0], 3, start="geonmf")
    assert fit.method == "geonmf+refine" and fit.plan["smoothing"].chosen


def hubs(n, rho):
    return np.random.default_rng(0).lognormal(0, 0.6, n).clip(max=rho**-0.5)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (600, {"rho": 0.1, "alpha": [0.03, 0.07, 0.3], "degree_weights": hubs(600, 0.1)}),
        (100, {"rho": 0.4, "alpha0": 0.5, "B": np.diag([1, 0.6, 0.3])}),
        (500, {"rho": 0.1, "alpha0": 0.5, "B": np.diag([1, 0.6, 0.3])}),
    ],
)
def test_communities_of_unequal_degree_stay_near_the_floor(n, options):
    errors = []
    for seed in range(1, 7):
        graph, truth = mk.simulate(n, 3, seed=seed, **options)
        alpha = np.array(options.get("alpha", np.full(3, 0.5 / 3)))
        even = mk.simulate(n, 3, seed=seed, **options | {"degree_weights": None})
        floor = bayes_floor(*even, alpha, draws=2048, nodes=200)
        errors.append((mk.metrics.relative_error(mk.fit(graph, 3), truth), floor))
    # The floor knows all other nodes, and has no hubs. A drift doubles the error or more.
    assert np.divide(*np.mean(errors, axis=0)) < 1.6


def test_a_group_that_avoids_itself_is_found_among_hubs():
    B, found = np.array([[1, 0.1, 0.4], [0.1, 0.6, 0.4], [0.4, 0.4, 0]]), []
    for seed in range(8):
        options = {"rho": 6, "alpha0": 0.1, "dispersion": 15, "degree_weights": hubs(120, 0.01)}
        graph, truth = mk.simulate(120, 3, B=B, seed=seed, **options)
        found.append(misplaced(mk.fit(graph, 3), truth.theta))
    assert max(found) < 20


def test_a_wards_roles_come_from_the_spectral_start(data):
    network = suite.load(data / "suite" / "weighted" / "hospital.npz", fold=False)
    fit = mk.fit(network.graph, network.k, start="spectral")
    assert average_precision(fit, network.truth) > 0.637  # Poisson EM from k-means reaches this.


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_chance_does_not_decide_whether_co_authors_are_smoothed(data, seed):
    network = next(each for each in suite.networks(data, "DBLP") if each.name == "DBLP4")
    assert mk.fit(network.graph, 3, seed=seed, progress=False).info["closure"] > 0.9
