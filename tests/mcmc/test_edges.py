"""The samplers' likelihood against SciPy's densities, and its gradient against differences."""

import jax
import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats

from mmsbkit.graph.graph import wrap
from mmsbkit.mcmc.edges import Edges, dense_edges, log_likelihood, pair_values


def oracle(path, means, entries, excess):
    if path == "counts":
        return stats.nbinom.logpmf(entries, means / excess, 1 / (1 + excess))
    if path == "series":
        return np.where(entries, np.log(means), -means - means**2 / 2)
    if path == "soft":
        means = np.where(means > 0.8, 1 - 0.04 / (means - 0.6), means)
    return entries * np.log(means) + (1 - entries) * np.log1p(-means)


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("undirected", "dense"),
        ("undirected", "shares"),
        ("directed", "soft"),
        ("bipartite", "dense"),
        ("directed", "series"),
        ("undirected", "counts"),
        ("bipartite", "counts"),
    ],
)
def test_values_and_gradients(x64, kind, path):
    rng, n, m = np.random.default_rng(0), 11, 7 if kind == "bipartite" else 11
    entries = (rng.random((n, m)) < 0.5) * rng.choice([1.0, 2, 5, 300], (n, m))
    entries = {"counts": entries, "shares": entries / 300}.get(path, np.sign(entries))
    counted = np.ones((n, m), bool) if kind == "bipartite" else ~np.eye(n, dtype=bool)
    counted = np.triu(counted) if kind == "undirected" else counted
    entries *= counted
    entries += entries.T if kind == "undirected" else 0
    if path in ("counts", "series"):
        graph = wrap(sp.csr_array(entries), kind=kind, amounts=path == "counts")
        edges = Edges(graph.adjacency, None, kind, 2 * (path == "series"))
    else:
        edges = dense_edges(entries, kind, path == "soft")

    def parts(flat):
        x, z, rates, excess = flat[: 2 * n], flat[2 * n : -5], flat[-5:-1].reshape(2, 2), flat[-1]
        if kind == "undirected":
            z, rates = x, (rates + rates.T) / 2
        rates = rates * {"soft": 10, "counts": 30}.get(path, 1)
        return x.reshape(2, n), rates, z.reshape(2, m), excess * 5 if path == "counts" else None

    def exact(flat):
        x, rates, z, excess = parts(flat)
        return oracle(path, x.T @ rates @ z, entries, excess)

    flat = rng.uniform(0.05, 0.6, 2 * (n + m) + 5)
    value, slope = jax.jit(jax.value_and_grad(lambda at: log_likelihood(edges, *parts(at))))(flat)
    assert value == pytest.approx(exact(flat)[counted].sum(), rel=1e-6)
    steps = 1e-6 * np.eye(len(flat))
    differences = [(exact(flat + h) - exact(flat - h))[counted].sum() / 2e-6 for h in steps]
    # The slope of a count's term is a series, good to about 1e-4 events for each edge.
    np.testing.assert_allclose(
        slope, differences, rtol=1e-6, atol=0.03 if path == "counts" else 1e-5
    )
    x, rates, z, excess = parts(flat)
    each = jax.jit(pair_values)(edges, x.T @ rates @ z, entries, excess)
    np.testing.assert_allclose(each, exact(flat), rtol=1e-5)


def test_huge_counts_keep_their_digits_in_float32():
    edges, counts = Edges(None, None, "directed", 0), np.float32([1e4, 1e6, 1e8])
    values = pair_values(edges, 2 * counts, counts, np.float32(1e7))
    expected = stats.nbinom.logpmf(counts, 2e-7 * counts.astype(float), 1 / (1 + 1e7))
    np.testing.assert_allclose(values, expected, atol=1e-3)
