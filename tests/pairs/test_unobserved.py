"""Pairs that were not observed: how they get into a graph, and that nothing counts them."""

import jax
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mmsbkit as mk
from benchmarks import pairs as benchmark
from mmsbkit.graph.numbering import Numbering

A = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]], float)
MASK = np.zeros((4, 4), bool)
MASK[[0, 1, 0, 3], [1, 0, 3, 0]] = True


def hidden(graph):
    return graph.unobserved.toarray()


@pytest.mark.parametrize(
    "unobserved",
    [
        MASK,
        np.triu(MASK),
        MASK.tolist(),
        sp.coo_array(MASK),
        pd.DataFrame(MASK).iloc[::-1],
        [(0, 1), (3, 0)],
        np.array([[0, 1], [3, 0]]),
        pd.DataFrame({"from": [0, 3], "to": [1, 0]}),
    ],
)
def test_every_form_of_the_option_means_the_same(unobserved):
    graph = mk.as_graph(A, unobserved=unobserved)
    assert np.array_equal(hidden(graph), MASK)
    assert np.array_equal(graph.to_scipy().toarray(), A * ~MASK)
    assert repr(graph) == "Graph(4 nodes, 3 edges, 2 unobserved pairs)"


def test_a_mask_hides_whatever_is_under_it():
    coded = np.where(MASK, -9, A).astype(int)
    for graph in (mk.as_graph(np.ma.array(coded, mask=MASK)), mk.as_graph(coded, unobserved=MASK)):
        assert np.array_equal(hidden(graph), MASK) and graph.n_edges == 3


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, sp.csr_array])
def test_nan_in_a_matrix_is_unobserved_except_on_its_diagonal(form):
    with pytest.warns(mk.InputWarning, match="2 missing"):
        assert np.array_equal(hidden(mk.as_graph(form(np.where(MASK, np.nan, A)))), MASK)
    assert not hidden(mk.as_graph(form(np.where(np.eye(4), np.nan, A)))).any()


def test_one_answer_settles_an_undirected_pair():
    survey = A.copy()
    survey[0] = np.nan
    assert repr(mk.as_graph(survey)) == "Graph(4 nodes, 4 edges)"
    with pytest.warns(mk.InputWarning, match="3 missing"):
        assert hidden(mk.as_graph(survey, directed=True)).sum(axis=1).tolist() == [3, 0, 0, 0]


def test_nan_in_a_matrix_without_zeros_is_no_edge():
    with pytest.warns(mk.InputWarning, match="for zeros"):
        assert repr(mk.as_graph(np.where(A, 1, np.nan))) == "Graph(4 nodes, 4 edges)"


@pytest.mark.parametrize("yes, no", [("1", "0"), ("TRUE", "FALSE")])
@pytest.mark.parametrize("silent", [2, 9])
def test_na_in_a_table_of_all_pairs(tmp_path, yes, no, silent):
    rows = [
        (f"p{i}", f"p{j}", "NA" if i < silent else yes if (i + j) % 3 == 0 else no)
        for i in range(14)
        for j in range(14)
        if i != j
    ]
    (path := tmp_path / "survey.csv").write_text(
        "\n".join(map(",".join, [("ego", "alter", "tie"), *rows]))
    )
    for read in (mk.read_graph, lambda path, **kw: mk.as_graph(pd.read_csv(path), **kw)):
        with pytest.warns(mk.InputWarning, match=f"{13 * silent} missing"):
            graph = read(path, directed=True)
        assert graph.n_edges == sum(row[2] == yes for row in rows)


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.dl", "dl n=3\ndata:\n0 1 1E38\n1 0 0\n1E38 0 0\n"),
        ("a.csv", ",a,b,c\na,,1,NA\nb,1,,\nc,NA,,\n"),
    ],
)
def test_files_of_matrices_mark_pairs_and_a_blank_is_zero(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.warns(mk.InputWarning, match="1 missing"):
        assert repr(mk.read_graph(tmp_path / name)) == "Graph(3 nodes, 1 edges, 1 unobserved pair)"


def test_a_node_that_did_not_answer_costs_a_flag():
    n = 200_000
    graph = mk.as_graph(mk.simulate(n, 2, rho=4 / n)[0], unobserved=range(0, n, 2))
    assert f"{n * (n - 1) // 2 - n // 2 * (n // 2 - 1) // 2:,} unobserved" in repr(graph)
    assert not graph.degrees[::2].any() and (mk.hold_out(graph).pairs % 2).all()


@pytest.mark.parametrize(
    "unobserved, error, cause",
    [
        ([(0, 7)], ValueError, r"pair \(0, 7\)"),
        ([7], ValueError, "node 7"),
        (np.zeros((3, 3), bool), ValueError, r"shape \(3, 3\)"),
        (MASK * 0.5, ValueError, "True and False"),
        (sp.csr_array(A > 0), ValueError, "every edge"),
        ("mask.csv", TypeError, "boolean matrix"),
    ],
)
def test_a_bad_mask_names_its_cause(unobserved, error, cause):
    with pytest.raises(error, match=cause):
        mk.as_graph(A, unobserved=unobserved)


@given(st.integers(0, 99), st.sampled_from([{}, {"directed": True}, {"bipartite": True}]))
def test_the_numbering_covers_each_observed_pair_once(seed, options):
    rng = np.random.default_rng(seed)
    graph = mk.as_graph(
        mk.simulate(14, 1, rho=0.7, seed=seed, **options)[0], unobserved=[seed % 14]
    )
    graph = mk.as_graph(graph, unobserved=rng.random((14, 14)) < 0.15)
    graph = graph.transpose() if seed % 2 else graph
    pairs, matrix = Numbering(graph), graph.to_scipy().toarray()
    counted = ~hidden(graph) & (~np.eye(14, dtype=bool) | graph.bipartite)
    counted = counted if options else np.triu(counted)
    for numbers, entry in ((pairs.edges, 1), (pairs.non_edges(np.arange(pairs.absent)), 0)):
        assert np.array_equal(pairs.ends(numbers), np.nonzero(counted & (matrix == entry)))


@pytest.mark.parametrize("suffix", [".npz", ".mtx"])
def test_writers_keep_them_or_warn(tmp_path, case, options, suffix):
    graph = case(options).graph
    mk.write_graph(graph, tmp_path / f"g{suffix}")
    again = mk.read_graph(tmp_path / f"g{suffix}")
    assert repr(again) == repr(graph) and np.array_equal(hidden(again), hidden(graph))
    with pytest.warns(mk.InputWarning, match="cannot mark"):
        mk.write_graph(graph, tmp_path / "g.graphml")


@pytest.mark.parametrize("order", ["exact", 8])
def test_the_likelihood_against_brute_force(case, options, order):
    c = case(options)
    if "dispersion" in options:
        terms = stats.nbinom.logpmf(c.A, c.plain / 1.5, 1 / 2.5)
    else:
        terms = stats.bernoulli.logpmf(c.A, c.plain)
    for graph in (c.graph, c.graph.adjacency):
        found = mk.log_likelihood(c.truth, graph, order=order)
        assert found == pytest.approx(terms[c.observed].sum(), rel=1e-4)


def test_its_gradient_against_brute_force(case):
    c = case({"directed": True})
    slope = jax.grad(lambda rho: mk.log_likelihood(c.truth._replace(rho=rho), c.graph.adjacency))
    wanted = ((c.A - c.plain) / (1 - c.plain))[c.observed].sum() / c.truth.rho
    assert slope(c.truth.rho) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("name", benchmark.MASKS)
def test_with_nearly_half_hidden_the_fit_is_near_the_floor(name):
    error, floor, share, right_k = benchmark.unobserved_scores(name, 600, 0, rho=0.4)
    assert error < 1.1 * floor and abs(share - 1) < 0.05 and right_k


def test_geonmf_imputes_them_and_a_baseline_warns():
    graph, truth = benchmark.hidden("nine in ten between two sites", 500, 0, rho=0.4)
    with pytest.warns(mk.FitWarning, match="for non-edges"):
        blind = mk.baselines.spacl(graph, 3)
    errors = [mk.metrics.relative_error(fit, truth) for fit in (mk.geonmf(graph, 3), blind)]
    assert errors[0] < 0.2 and errors[0] < errors[1]


def test_pairs_missing_at_random_cost_no_more_than_their_edges():
    graph, _ = benchmark.hidden("at random", 1000, 0, rho=0.05)
    assert mk.select_k(graph).k == 3
    graph, truth = benchmark.hidden("at random", 500, 0, rho=0.4)
    fit = mk.geonmf(graph, 3)
    assert np.mean(mk.edge_probabilities(fit.params)) == pytest.approx(truth.rho / 3, rel=0.1)


def test_intervals_and_checks_respect_them():
    graph, truth = benchmark.hidden("all among two thirds of the nodes", 500, 0, rho=0.3)
    fit = mk.fit(graph, 3)
    theta = truth.theta[:, np.argmax(fit.theta.T @ truth.theta, axis=1)]
    low, high = (end.to_numpy() for end in mk.intervals(graph, fit))
    assert 0.86 < np.mean((low <= theta) & (theta <= high)) < 0.94
    assert mk.check_fit(graph, fit, simulations=39).passed
    held = mk.hold_out(graph)
    assert not hidden(graph)[*held.pairs.T].any()
    assert np.array_equal(hidden(held.train), hidden(graph))


def test_paths_learn_from_observed_pairs_alone():
    graph, truth = benchmark.hidden("at random", 200, 0, rho=0.5)
    pairs = np.argwhere(hidden(graph))
    true = np.asarray(mk.edge_probabilities(truth))[*pairs.T].sum()
    assert mk.fit(graph, 3).predict(pairs, graph=graph).sum() == pytest.approx(true, rel=0.15)
