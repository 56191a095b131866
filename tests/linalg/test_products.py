import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mmsbkit as mk
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.linalg import dot, kernel, namespace
from mmsbkit.linalg.compiled.layout import BLOCK, bucket
from mmsbkit.linalg.compiled.rows import sample_neighbours

N = 30


def random_graph(seed, weighted):
    """A hub, an isolated last node, and, if weighted, loops."""
    rng = np.random.default_rng(seed)
    matrix = np.triu(rng.random((N, N)) < rng.uniform(0.05, 0.2), 1) * 1.0
    matrix[0, 1:], matrix[:, -1] = 1, 0
    if weighted:
        matrix = (matrix + np.diag(np.arange(N) < 5)) * rng.uniform(0.1, 0.5, (N, N))
    return mk.as_graph(matrix + matrix.T), matrix + matrix.T


@pytest.mark.parametrize("on", ["numpy", "jax"])
@given(st.integers(0, 10**6), st.booleans())
def test_product_and_edge_sums_match_dense_arithmetic(on, seed, weighted):
    graph, dense = random_graph(seed, weighted)
    x, y = np.random.default_rng(seed).random((2, N, 3), dtype=np.float32)
    image, (ratios, logs) = _sums(adjacency_on(graph, on), x, y)
    np.testing.assert_allclose(image, dense @ x, rtol=1e-5)
    off_diagonal = dense - np.diag(np.diag(dense))
    np.testing.assert_allclose(ratios, off_diagonal / (x @ y.T) @ y, rtol=1e-5)
    np.testing.assert_allclose(logs[:, 0], (off_diagonal * np.log(x @ y.T)).sum(1), atol=1e-4)


@kernel()
def _sums(adjacency, x, y):
    log = namespace(x).log
    sums = adjacency.edge_sums(lambda a, b: (b / dot(a, b), log(dot(a, b))), x, y)
    return adjacency.product(x), sums


def test_sums_over_several_blocks(backend):
    graph, _ = mk.simulate(3000, 2, rho=0.05)
    assert len(graph.adjacency.rows) > 2 * BLOCK
    x = np.random.default_rng(0).random((3000, 2), dtype=np.float32)
    image, (ratios, _) = _sums(adjacency_on(graph), x, x)
    np.testing.assert_allclose(image, graph.to_scipy() @ x, rtol=1e-5)
    np.testing.assert_allclose(ratios, graph.to_scipy().multiply(1 / (x @ x.T)) @ x, rtol=1e-4)


@given(st.integers(1, 10**9))
def test_buckets_hold_their_chunks_with_bounded_waste(chunks):
    size = bucket(chunks)
    assert chunks <= size <= max(64, 1.5 * chunks, chunks + BLOCK)
    assert size <= BLOCK or size % BLOCK == 0
    assert chunks < 20 * BLOCK or size <= 1.07 * chunks


def test_indices_past_32_bits_are_refused():
    with pytest.raises(ValueError, match="32-bit"):
        bucket(2**31)
    with pytest.raises(ValueError, match="32-bit"):
        mk.as_graph(sp.coo_array(([1], ([0], [1])), shape=(2**31, 2**31)))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_product_with_bytes_does_not_overflow(weighted):
    graph, dense = random_graph(0, weighted)
    x = np.random.default_rng(0).integers(100, 128, (N, 8), dtype=np.int8)
    np.testing.assert_allclose(graph.adjacency.product(jnp.asarray(x)), dense @ x, rtol=1e-5)


@pytest.mark.parametrize("weighted", [False, True])
def test_sampled_neighbours_are_unbiased(weighted):
    graph, dense = random_graph(0, weighted)
    keys = jax.random.key_data(jax.random.split(jax.random.key(0), 2000))
    sample = jax.vmap(lambda key: sample_neighbours(graph.adjacency, key, jnp.arange(N), 8))
    columns, weights = map(np.asarray, sample(keys))
    x = np.random.default_rng(0).random(N)
    estimates = (weights * x[columns]).sum(axis=(2, 3))
    error = estimates.mean(axis=0, dtype=float) - (dense - np.diag(np.diag(dense))) @ x
    assert (np.abs(error) <= 4 * estimates.std(axis=0) / np.sqrt(2000) + 1e-5).all()
