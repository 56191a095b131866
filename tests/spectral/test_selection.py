import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from mmsbkit._checks import as_key
from mmsbkit.estimators.select_k import METHODS, select_k
from mmsbkit.graph.holdout import hold_out
from mmsbkit.spectral.selection.cross_validation import held_out_errors

N = 400


@pytest.fixture(scope="module")
def graph():
    return mk.simulate(N, 4, alpha0=0.2, rho=0.4)[0]


def magnitudes(matrix):
    return np.sort(np.abs(np.linalg.eigvalsh(matrix)))[::-1]


def cliques(count, size):
    return np.kron(np.eye(count), 1 - np.eye(size))


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_k_and_its_evidence_says_so(graph, method):
    choice = select_k(graph, method=method)
    assert (choice.k, choice.method, choice.at_limit) == (4, method, False)
    assert choice.candidates.tolist() == list(range(1, len(choice.scores) + 1))
    if choice.threshold is None:
        assert choice.candidates[choice.scores.argmin()] == 4
    else:
        assert (choice.scores > choice.threshold).sum() == 4 < len(choice.scores)
    np.testing.assert_array_equal(select_k(graph, method=method).scores, choice.scores)


@pytest.mark.parametrize("family", ["sparse", "dense", "hubs", "disassortative"])
@pytest.mark.parametrize("method", ["levels", "bethe_hessian"])
def test_k_is_right_when_the_signal_clears_the_noise(family, method):
    right = []
    for seed, k in enumerate([2, 3, 4, 5, 6, 7, 8, 2, 3, 4]):
        weights = np.minimum(0.5 + np.random.default_rng(seed).pareto(2.0, N) / 2, 4 / k**0.5)
        options = {
            "sparse": {"alpha0": 0.1, "rho": 15 * k / N},
            "dense": {"alpha0": 1.0, "rho": 1.0},
            "hubs": {"alpha0": 0.1, "rho": 0.06 * k, "degree_weights": weights},
            "disassortative": {"alpha0": 0.1, "rho": 0.7, "B": 1 - np.eye(k)},
        }[family]
        graph, truth = mk.simulate(N, k, seed=seed, **options)
        P = np.asarray(mk.edge_probabilities(truth))
        if magnitudes(P)[k - 1] > magnitudes(graph.to_scipy().toarray() - P)[0]:
            right.append(select_k(graph, method=method).k == k)
    assert len(right) >= 7 and np.mean(right) >= 0.9


def negative_eigenvalues_of_the_bethe_hessians(graph):
    A, d = graph.to_scipy().toarray(), graph.degrees
    r = np.sqrt(d @ d / d.sum() - 1)
    return sum((np.linalg.eigvalsh(np.diag(r**2 - 1 + d) - s * A) < 0).sum() for s in (r, -r))


def test_a_sparse_graph_gets_the_count_of_the_published_bethe_hessian():
    B = [[1, 0, 0], [0, 0, 1], [0, 1, 0]]
    graph, _ = mk.simulate(N, 3, alpha0=0.1, B=B, rho=0.1)
    assert (
        select_k(graph, method="bethe_hessian").k
        == negative_eigenvalues_of_the_bethe_hessians(graph)
        == 3
    )


def test_a_dense_graph_shows_a_community_that_the_degrees_would_hide():
    graph, _ = mk.simulate(N, 2, alpha0=0.01, B=[[1, 0.85], [0.85, 1]], rho=0.85)
    assert negative_eigenvalues_of_the_bethe_hessians(graph) == 1
    assert select_k(graph).k == select_k(graph, method="bethe_hessian").k == 2


@pytest.mark.parametrize("rho", [0.03, 0.5, 0.95])
@pytest.mark.parametrize("method", ["levels", "bethe_hessian"])
def test_no_communities_are_found_in_noise(rho, method):
    graphs = (mk.simulate(N, 1, rho=rho, seed=seed)[0] for seed in range(3))
    assert [select_k(graph, method=method).k for graph in graphs] == [1] * 3


def test_usvt_matches_the_dense_spectrum(graph):
    A = graph.to_scipy().toarray()
    choice = select_k(graph, method="usvt", eta=0.5)
    assert choice.threshold == pytest.approx(2.5 * np.sqrt(N * A[np.triu_indices(N, 1)].mean()))
    np.testing.assert_allclose(choice.scores[:4], magnitudes(A)[:4], rtol=1e-4)
    np.testing.assert_allclose(choice.scores, magnitudes(A)[: len(choice.scores)], rtol=0.02)


def test_cross_validation_matches_a_dense_truncated_svd(graph):
    key = as_key(1)
    held = hold_out(graph, seed=key)
    U, values, Vt = np.linalg.svd(held.train.to_scipy().toarray() / (1 - held.fraction))
    expected = [
        np.average(
            (held.linked - (U[:, :k] * values[:k] @ Vt[:k])[*held.pairs.T].clip(0, 1)) ** 2,
            weights=held.weights,
        )
        for k in range(1, 5)
    ]
    np.testing.assert_allclose(held_out_errors(graph, "auto", key, 13)[0][:4], expected, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_search_widens_and_reports_its_limit(method):
    graph = mk.as_graph(cliques(15, 12))
    choice = select_k(graph, method=method)
    assert (choice.k, choice.at_limit) == (15, False)
    with pytest.warns(mk.FitWarning, match="limit of 12. Raise max_k"):
        choice = select_k(graph, method=method, max_k=12)
    assert (choice.k, choice.at_limit) == (12, True)


def test_an_answer_equal_to_the_limit_is_not_cut_short():
    choice = select_k(cliques(3, 8), max_k=3)
    assert (choice.k, choice.at_limit) == (3, False)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("make", [nx.complete_graph, nx.star_graph])
def test_graphs_without_communities_get_a_small_k(method, make):
    source = make(10)
    source.add_nodes_from(range(12))
    choice = select_k(source, method=method)
    assert np.isfinite(choice.scores).all()
    # A star's adjacency matrix has rank 2, and USVT counts both signs.
    assert choice.k == (2 if (method, make) == ("usvt", nx.star_graph) else 1)


def test_one_edge():
    assert select_k(nx.path_graph(2)).k == 1


@pytest.mark.parametrize("scale", [1, 1e-3])
@pytest.mark.parametrize("method", ["levels", "bethe_hessian"])
def test_an_exact_p_gives_its_rank(scale, method):
    _, truth = mk.simulate(60, 5, rho=0.5, pure_nodes=1)
    assert select_k(scale * mk.edge_probabilities(truth), method=method).k == 5


def test_float64_agrees(x64):
    assert select_k(cliques(3, 8)).k == 3


def test_a_second_call_does_not_compile(graph, compilations):
    select_k(graph, backend="jax")
    with compilations() as seen:
        select_k(graph, seed=1, backend="jax")
    assert seen == []


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "elbow"}, ValueError, "method must be one of"),
        ({"max_k": 0}, ValueError, "max_k must be at least 1"),
        ({"max_k": 2.5}, TypeError, "max_k must be a whole number"),
        ({"eta": 0.1}, ValueError, "eta belongs to"),
        ({"method": "usvt", "eta": -1}, ValueError, "eta must be non-negative"),
    ],
)
def test_bad_options_are_named(graph, options, error, message):
    with pytest.raises(error, match=message):
        select_k(graph, **options)
