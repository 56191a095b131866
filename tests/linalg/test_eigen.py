import jax
import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

import mmsbkit as mk
from mmsbkit._checks import as_key
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.linalg import adjacency_eigenpairs, eigen, kernel, like, to_host, top_eigenpairs

N, K = 240, 4


def on(backend, matrix):
    return like(jax.numpy.zeros(()) if backend == "jax" else None, matrix)


def dense(graph):
    matrix = nx.to_numpy_array(graph)
    return np.pad(matrix, (0, N - len(matrix)))


def spectrum(values):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(N, N)))[0]
    return basis * np.pad(values, (0, N - len(values))) @ basis.T


def simulated(k):
    return mk.simulate(N, k, rho=0.5)[0].to_scipy().toarray()


MATRICES = {
    "communities": lambda: simulated(K),
    "k reaches into the noise": lambda: simulated(2),
    "repeated": lambda: block_diag(*[np.ones((40, 40)) - np.eye(40)] * 6),
    "repeated beyond the block": lambda: block_diag(*[np.ones((8, 8)) - np.eye(8)] * 30),
    "tiny gaps": lambda: spectrum(np.linspace(21.8, -10, N)),
    "ring": lambda: dense(nx.cycle_graph(N)),
    "hubs": lambda: dense(nx.barabasi_albert_graph(N, 1, seed=0)),
    "star": lambda: dense(nx.star_graph(N - 1)),
    "complete": lambda: dense(nx.complete_graph(N)),
    "bipartite": lambda: dense(nx.bipartite.random_graph(120, 120, 0.2, seed=0)),
    "disconnected": lambda: dense(nx.gnm_random_graph(200, 120, seed=0)),
    "rank k": lambda: spectrum([50.0, 20, 20, 1]),
    "rank below k": lambda: spectrum([50.0, 20]),
    "large negative": lambda: spectrum([30.0, 9, 8, 7, *np.linspace(-29, 3, 40)]),
    "one huge value": lambda: spectrum([3000.0, *np.linspace(3, 2, 4), *np.linspace(-1, 1, 200)]),
}


@kernel("by_magnitude", "max_products")
def solve(matrix, key, tol, by_magnitude=False, max_products=2000):
    bound = abs(matrix).sum(axis=1).max()
    options = {"by_magnitude": by_magnitude, "max_products": max_products}
    return top_eigenpairs(lambda x: matrix @ x, key, n=N, k=K, norm_bound=bound, tol=tol, **options)


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("by_magnitude", [False, True])
@pytest.mark.parametrize(("double", "tol"), [(False, 1e-4), (True, 1e-9)])
def test_matches_lapack(name, by_magnitude, double, tol, backend):
    matrix = MATRICES[name]()
    exact = np.linalg.eigvalsh(matrix)
    size = np.abs if by_magnitude else np.asarray
    slack = 2 * tol * np.abs(exact).max()
    for seed in range(3):
        with jax.enable_x64(double):
            result = to_host(solve(on(backend, matrix), as_key(seed), tol, by_magnitude))
        assert result.converged
        np.testing.assert_allclose(size(result.values), np.sort(size(exact))[::-1][:K], atol=slack)
        np.testing.assert_allclose(result.vectors.T @ result.vectors, np.eye(K), atol=1e-5)
        residuals = np.linalg.norm(matrix @ result.vectors - result.vectors * result.values, axis=0)
        np.testing.assert_allclose(result.residuals, residuals, atol=slack / 10)
        assert residuals.max() <= slack


def test_products_of_bytes_cost_no_accuracy_and_few_products(monkeypatch):
    n, key = 1500, jax.device_put(as_key(0))
    even = mk.simulate(n, 3, rho=0.04)[0]
    clique = nx.compose(nx.Graph(even.to_scipy()), nx.complete_graph(40))
    for graph in (even, mk.as_graph(clique)):
        exact, results = np.linalg.eigvalsh(graph.to_scipy().toarray())[:-4:-1], []
        for entries in (np.inf, 0):
            monkeypatch.setattr(eigen, "_CACHED_ENTRIES", entries)
            results.append(adjacency_eigenpairs(graph.adjacency, key, 3, tol=0.01))
        plain, rounded = results
        assert rounded.converged and rounded.products <= plain.products + 3
        assert not np.array_equal(rounded.vectors, plain.vectors)
        assert (np.abs(rounded.values - exact) <= rounded.residuals + 1e-4).all()


def test_says_when_it_stopped_short(backend):
    result = solve(on(backend, MATRICES["ring"]()), as_key(0), 1e-6, max_products=10)
    assert not result.converged
    assert result.residuals.max() > 1e-3


@pytest.mark.parametrize("n", [4, 33])
def test_n_barely_above_k(n, backend):
    adjacency = adjacency_on(mk.as_graph(nx.path_graph(n)))
    result = adjacency_eigenpairs(adjacency, like(adjacency, as_key(0)), n - 1, tol=1e-5)
    exact = 2 * np.cos(np.pi * np.arange(1, n) / (n + 1))
    np.testing.assert_allclose(result.values, exact, atol=1e-4)
