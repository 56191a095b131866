import jax
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk
from mmsbkit.baselines import symnmf as exported
from mmsbkit.baselines.symnmf import _solve, symnmf

B = np.diag([0.5, 0.8, 1.0])


@pytest.fixture(scope="module")
def sample():
    return mk.simulate(300, 3, B=B, alpha0=0.3, rho=0.5, pure_nodes=1, seed=0)


def described(fit):
    positions = fit.theta * fit.params.degree_weights[:, None]
    return fit.rho * positions @ fit.B @ positions.T


def test_is_exported():
    assert exported is symnmf


@pytest.mark.parametrize(("double", "error"), [(False, 1e-3), (True, 1e-10)])
def test_recovers_the_parameters_from_an_exact_p(double, error):
    with jax.enable_x64(double):
        _, truth = mk.simulate(60, 3, B=B, rho=0.5, pure_nodes=1)
        fit = symnmf(mk.edge_probabilities(truth), 3, tol=0)
    order = mk.metrics.align(fit, truth)
    assert fit.theta.dtype == (np.float64 if double else np.float32)
    assert mk.metrics.relative_error(fit, truth) < error
    np.testing.assert_allclose(fit.rho * fit.B[np.ix_(order, order)], 0.5 * B, atol=error)
    np.testing.assert_allclose(fit.params.degree_weights, 1, atol=error)


def test_result_is_a_stationary_point_that_the_parameters_describe(sample):
    graph, truth = sample
    fit = symnmf(graph, 3)
    A, W = graph.to_scipy().toarray(), fit.info["factor"].astype(float)
    gradient, limit = (W @ W.T - A) @ W, 1e-4 * np.linalg.norm(A @ W)
    assert fit.info["converged"] and W.min() >= 0
    assert gradient.min() > -limit and np.linalg.norm(gradient[W > 1e-3]) < limit
    assert fit.info["loss"] == pytest.approx(np.sum((A - W @ W.T) ** 2), rel=1e-5)
    assert fit.info["loss"] < np.sum((A - np.asarray(mk.edge_probabilities(truth))) ** 2)
    np.testing.assert_allclose(described(fit), W @ W.T, atol=1e-5)
    np.testing.assert_allclose(fit.theta.sum(axis=1), 1, atol=1e-6)


def test_seed_decides_the_result_and_nothing_recompiles(sample, compilations):
    first = symnmf(sample[0], 3, seed=1)
    with compilations() as seen:
        again = symnmf(sample[0], 3, seed=1)
        other = symnmf(sample[0], 3, seed=2, tol=1e-4, max_iterations=999)
    assert not seen
    np.testing.assert_array_equal(first.theta, again.theta)
    assert not np.array_equal(first.theta, other.theta)


def test_a_given_start_is_used(sample):
    graph, truth = sample
    fit = symnmf(graph, 3, init=truth)
    assert mk.metrics.align(fit, truth).tolist() == [0, 1, 2]
    assert symnmf(graph, 3, init=fit, tol=1e-4).info["iterations"] == 0
    flipped = symnmf(graph, 3, init=1e30 * fit.info["factor"].astype(float)[:, ::-1])
    np.testing.assert_allclose(flipped.theta[:, ::-1], fit.theta, atol=1e-3)


def test_isolated_nodes_and_unexplained_components_are_flagged():
    parts = [nx.complete_graph(9), nx.complete_graph(8), nx.path_graph(2), nx.empty_graph(1)]
    network = nx.relabel_nodes(nx.disjoint_union_all(parts), "node {}".format)
    fit = symnmf(network, 2)
    assert fit.nodes.tolist() == list(network)
    assert np.flatnonzero(fit.info["uninformed"]).tolist() == [17, 18, 19]
    np.testing.assert_array_equal(fit.theta[17:], 0.5)
    np.testing.assert_allclose(described(fit), fit.info["factor"] @ fit.info["factor"].T, atol=1e-5)
    with pytest.raises(ValueError, match="other nodes"):
        symnmf(nx.disjoint_union_all(parts), 2, init=fit)


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
@pytest.mark.parametrize(
    "network", [nx.star_graph(19), nx.complete_graph(20), nx.complete_bipartite_graph(10, 10)]
)
def test_graphs_without_communities_give_valid_rows(network):
    fit = symnmf(network, 2)
    assert fit.theta.min() >= 0 and np.isfinite(described(fit)).all()
    np.testing.assert_allclose(fit.theta.sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_unit_of_the_weights_does_not_matter(scale):
    _, truth = mk.simulate(60, 3, B=B, rho=0.5, pure_nodes=1)
    graph = mk.as_graph(scale * np.asarray(mk.edge_probabilities(truth)), weighted=True)
    fit = symnmf(graph, 3)
    assert mk.metrics.relative_error(fit, truth) < 1e-2
    assert fit.rho / scale == pytest.approx(0.5, rel=1e-2)


def test_memory_is_linear_in_the_nodes():
    n = 50_000
    path = mk.as_graph(sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n)))
    compiled = (
        jax.jit(_solve).lower(path.adjacency, np.ones((n, 2), np.float32), 1e-5, 10).compile()
    )
    assert compiled.memory_analysis().temp_size_in_bytes < 1000 * n


def test_warns_if_it_stops_early(sample):
    with pytest.warns(mk.FitWarning, match="did not converge in 5 iterations"):
        assert not symnmf(sample[0], 3, max_iterations=5).info["converged"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "at least 1"),
        ({"tol": float("nan")}, "tol"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"init": "spectral"}, "init must be one of"),
        ({"init": np.ones((300, 2))}, "shape"),
        ({"init": -np.ones((300, 3))}, "non-negative"),
        ({"init": np.ones((300, 3)) * [1, 1, 0]}, "column of zeros"),
    ],
)
def test_bad_arguments(sample, options, message):
    with pytest.raises(ValueError, match=message):
        symnmf(sample[0], **{"k": 3, **options})
