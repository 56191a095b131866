"""The default of `select_k`: its levels, every kind of graph, and the networks that people know."""

import itertools

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

import mmsbkit as mk
from benchmarks.suite import networks
from mmsbkit.estimators.select_k import METHODS
from mmsbkit.spectral.selection import coarse, merging

CYCLE = np.roll(np.eye(4), 1, axis=1)
KINDS = {
    "directed": (400, {"directed": True, "rho": 0.3}),
    "cycle": (400, {"directed": True, "B": CYCLE, "rho": 0.3}),
    "separate roles": (400, {"directed": True, "roles": "separate", "rho": 0.3}),
    "bipartite": ((500, 150), {"rho": 0.4}),
    "counts": (400, {"weighted": True, "rho": 0.5}),
    "complete": (150, {"weighted": True, "B": 1 + np.eye(4), "rho": 40}),
    "overdispersed": (500, {"dispersion": 100, "rho": 5}),
    "overdispersed cycle": (400, {"directed": True, "B": CYCLE, "dispersion": 10, "rho": 1}),
    "bipartite counts": ((150, 500), {"dispersion": 5, "rho": 1}),
}


def draw(kind, k=4):
    n, options = KINDS[kind]
    return mk.simulate(n, k, alpha0=0.1, **options | ({"B": None} if k == 1 else {}))[0]


def fields_of_teams(fields=3, teams=25, seed=0):
    """Cliques of uneven sizes, each an eigenvalue, inside a few sparse fields."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 14, fields * teams)
    team = np.repeat(np.arange(len(sizes)), sizes)
    field = team // teams
    P = np.where(team[:, None] == team, 1, np.where(field[:, None] == field, 0.008, 0.0005))
    upper = np.triu(rng.random(P.shape) < P, 1)
    return mk.as_graph(upper | upper.T)


def papers_by_authors(papers=1500, team=10, teams=20, fields=3):
    """Each paper has three authors from one team, and one from anywhere in its field."""
    rng, size = np.random.default_rng(0), team * teams
    first = team * rng.integers(teams * fields, size=(papers, 1))
    guests = first // size * size + rng.integers(size, size=(papers, 1))
    authors = np.hstack([first + rng.integers(team, size=(papers, 3)), guests])
    return sp.csr_array((np.ones(authors.size), (np.arange(papers).repeat(4), authors.ravel()))) > 0


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gets_its_k_and_noise_gets_one(kind):
    assert [mk.select_k(draw(kind, k)).k for k in (4, 1)] == [4, 1]


@pytest.mark.parametrize("kind", ["cycle", "bipartite", "complete"])
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_other_methods_take_each_kind_or_name_one_that_does(kind, method):
    graph = draw(kind)
    if graph.weighted and method == "usvt":
        with pytest.raises(ValueError, match=r"does not apply.*levels"):
            mk.select_k(graph, method=method)
    else:
        assert mk.select_k(graph, method=method).k == 4


def test_two_way_scores_are_singular_values():
    graph = draw("bipartite")
    expected = np.linalg.svd(graph.to_scipy().toarray(), compute_uv=False)
    np.testing.assert_allclose(mk.select_k(graph, method="usvt").scores[:4], expected[:4], 1e-3)


@pytest.mark.parametrize("kind", ["complete", "overdispersed"])
@pytest.mark.parametrize("unit", [1e-7, 0.37, 1e9])
def test_the_unit_of_the_weights_does_not_matter(kind, unit):
    graph = draw(kind)
    first, second = map(
        mk.select_k, (graph, mk.as_graph(unit * graph.to_scipy(), weighted="amounts"))
    )
    assert first.k == second.k
    np.testing.assert_allclose(first.scores[:4], second.scores[:4], rtol=1e-3)


def test_large_counts_with_hubs_are_not_damped_into_a_higher_rank():
    weights = np.geomspace(0.3, 3, 200)
    graphs = (mk.simulate(200, k, rho=100, weighted=True, degree_weights=weights) for k in (1, 3))
    assert [mk.select_k(graph).k for graph, _ in graphs] == [1, 3]


@pytest.mark.parametrize("kind", ["overdispersed cycle", "bipartite"])
def test_a_sharded_graph_on_jax_has_the_evidence_of_numpy(kind):
    graph = draw(kind)
    first, second = mk.select_k(graph, backend="numpy"), mk.select_k(mk.shard(graph))
    assert first.k == second.k == 4
    np.testing.assert_allclose(first.scores[:4], second.scores[:4], rtol=1e-3)


def test_rows_that_no_host_holds_together_are_sent_to_usvt():
    graph = mk.shard_rows(mk.simulate(200, 2, alpha0=0.1, rho=0.8)[0].to_scipy(), 0)
    with pytest.raises(ValueError, match=r"shard_rows.*usvt"):
        mk.select_k(graph)
    assert mk.select_k(graph, method="usvt").k == 2


def test_nested_blocks_show_both_levels():
    B = 0.02 + 0.3 * np.kron(np.eye(2), np.ones((3, 3))) + 0.5 * np.eye(6)
    choice = mk.select_k(mk.simulate(600, 6, alpha0=0.05, B=B, rho=0.5)[0])
    assert choice.k == 6 and [level[:2] for level in choice.levels] == [(2, "gap"), (6, "gap")]
    assert choice.levels[0].evidence == pytest.approx(choice.scores[1] / choice.scores[2])


@pytest.mark.parametrize("options", [{}, {"directed": True}])
def test_cliques_are_merged_into_a_handful(options):
    graph = mk.as_graph(fields_of_teams().to_scipy(), **options)
    choice = mk.select_k(graph)
    assert 3 <= min(level.k for level in choice.levels) <= 5
    assert choice.k < choice.levels[-1].k and not choice.at_limit
    assert (choice.scores > choice.threshold).sum() == choice.k


def test_authors_by_papers_are_merged_too():
    choice = mk.select_k(mk.as_graph(papers_by_authors(), bipartite=True))
    assert choice.levels[0].k == 3 and choice.k < choice.levels[-1].k / 2


@given(
    st.integers(0, 10_000), st.sampled_from(["undirected", "directed", "bipartite"]), st.booleans()
)
def test_any_small_graph_gets_an_answer_that_its_evidence_bears_out(seed, kind, weighted):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 40, 2)
    shape = n, m if kind == "bipartite" else n
    A = (rng.random(shape) < rng.random() ** 2) * rng.lognormal(1, 2 * weighted, shape)
    A[0, 1] = 2
    A = np.triu(A, 1) + np.triu(A, 1).T if kind == "undirected" else A * (1 - np.eye(*shape))
    options = {"directed": kind == "directed", "bipartite": kind == "bipartite"}
    choice = mk.select_k(mk.as_graph(A if weighted else A > 0, weighted=weighted, **options))
    assert 1 <= choice.k < min(shape) and np.isfinite(choice.scores).all()
    assert choice.k == 1 or choice.k in [level.k for level in choice.levels]


def test_the_repr_and_the_plot_give_each_level():
    choice = mk.select_k(fields_of_teams())
    legend = [text.get_text() for text in mk.plot.k_evidence(choice).get_legend().get_texts()]
    plt.close()
    assert len(choice.levels) > 1 and f"*{choice.k:4}" in repr(choice)
    for level in choice.levels:
        assert f"{level.k}  {level}" in repr(choice) and f"{level.k}: {level}" in legend


def test_more_unrelated_groups_than_the_search_holds_are_not_merged():
    graph = mk.simulate(1500, 60, theta=np.eye(60).repeat(25, 0), B=np.eye(60) + 0.004, rho=0.7)[0]
    with pytest.warns(mk.FitWarning, match="Raise max_k"):
        assert mk.select_k(graph).at_limit
    assert mk.select_k(graph, max_k=70).k == 60


@pytest.mark.parametrize("seed", range(3))
def test_merger_losses_match_merging_by_hand(seed):
    shares = np.random.default_rng(seed).dirichlet(np.full(25, 0.3)).reshape(5, 5)

    def information(table):
        return entropy(table.sum(0)) + entropy(table.sum(1)) - entropy(table.ravel())

    losses = merging.merger_losses(shares, shares.sum(1), shares.sum(0))
    for a, b in itertools.permutations(range(5), 2):
        onto = np.eye(5)[np.where(np.arange(5) == b, a, np.arange(5))]
        expected = information(shares) - information(onto.T @ shares @ onto)
        assert losses[a, b] == pytest.approx(expected, abs=1e-12)


def test_merger_losses_without_degree_weights_match_the_poisson_likelihood():
    rng = np.random.default_rng(0)
    shares, sizes = rng.dirichlet(np.ones(16)).reshape(4, 4), rng.dirichlet(np.ones(4))
    losses = merging.merger_losses(shares, sizes, sizes)
    for a, b in itertools.permutations(range(4), 2):
        onto = np.delete(np.eye(4)[np.where(np.arange(4) == b, a, np.arange(4))], b, axis=1)
        before, after = (
            entropy((z.T @ shares @ z).ravel(), np.outer(sizes @ z, sizes @ z).ravel())
            for z in (np.eye(4), onto)
        )
        assert losses[a, b] == pytest.approx(before - after, abs=1e-12)


def test_a_clique_counts_as_one_edge_for_every_two_members():
    links = sp.csr_array(nx.to_scipy_sparse_array(nx.caveman_graph(2000, 6)), dtype=float)
    assert coarse.independent_edges(links) == pytest.approx(2000 * 3, rel=0.02)


def test_a_small_graph_does_not_import_jax(python):
    script = (
        "import sys, networkx as nx, mmsbkit as mk;"
        "print(mk.select_k(nx.grid_2d_graph(30, 30)).levels[0].reason, 'jax' in sys.modules)"
    )
    assert python("-c", script).stdout.split() == ["modularity", "False"]


@pytest.mark.filterwarnings("ignore::mmsbkit.InputWarning")
@pytest.mark.parametrize(
    ("file", "least", "most"),
    [
        ("karate.mtx", 2, 2),
        ("polbooks.gml", 2, 3),
        ("polblogs.gml", 2, 3),
        ("football.gml", 10, 13),
        ("sp_data_school_day_1_g.gexf", 9, 13),
        ("LFR-network-n1000-k28.txt", 28, 28),
    ],
)
def test_known_networks_get_the_k_that_people_name(data, file, least, most):
    graph = mk.read_graph(data / "formats" / file)
    assert all(least <= mk.select_k(graph, seed=seed).k <= most for seed in range(3))


@pytest.mark.parametrize(
    "family", ["citations", pytest.param("DBLP", marks=pytest.mark.slow), "other"]
)
def test_k_is_near_the_number_of_labels(data, family):
    ratios = [mk.select_k(each.graph).k / each.k for each in networks(data, family)]
    assert 1 / 1.7 < np.median(ratios) < 1.7
