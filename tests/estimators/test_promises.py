"""What every estimator promises."""

from functools import partial

import jax
import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk

ESTIMATORS = {
    "fit": mk.fit,
    "fit with degree correction": partial(mk.fit, degree_correction=True),
    "geonmf": mk.geonmf,
    "geonmf with the split": partial(mk.geonmf, split=True),
    "svi": partial(mk.svi, max_passes=400),
    **{name: getattr(mk.baselines, name) for name in mk.baselines.__all__},
}
N = 36

pytestmark = [
    pytest.mark.usefixtures("backend"),
    pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS),
    pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning"),
]


def padded(*parts):
    """All graphs have one size and few edges, so that each estimator compiles once."""
    graph = nx.disjoint_union_all(parts)
    graph.add_nodes_from(range(N))
    return graph


def two_groups():
    graph = padded(*[nx.random_regular_graph(7, 16, seed=0)] * 2)
    graph.add_edge(15, 16)
    return nx.relabel_nodes(graph, {node: f"node {node}" for node in graph})


def assert_valid(fit, n, k):
    assert fit.theta.shape == (n, k) and fit.theta.min() >= 0
    np.testing.assert_allclose(fit.theta.sum(axis=1), 1, atol=1e-5)
    assert fit.B.min() >= 0 and fit.B.max() == pytest.approx(1) and 0 <= fit.rho < np.inf
    np.testing.assert_allclose(fit.B, fit.B.T, atol=1e-6)
    assert np.isfinite(fit.predict([fit.nodes[:2].tolist()])).all()
    assert fit.theta.dtype == fit.B.dtype == jax.dtypes.canonicalize_dtype(float)
    assert isinstance(fit.info["converged"], bool)


def test_finds_two_groups_and_keeps_names(estimator, tmp_path):
    fit = estimator(two_groups(), 2)
    assert_valid(fit, N, 2)
    assert fit.nodes.tolist() == list(two_groups())
    labels = fit.theta.argmax(axis=1)
    assert len(set(labels[:15])) == len(set(labels[17:32])) == 1 and labels[0] != labels[31]

    assert fit.info["uninformed"].tolist() == [False] * 32 + [True] * 4
    alpha = fit.info.get("alpha", np.ones(2))
    np.testing.assert_allclose(fit.theta[32:], np.tile(alpha / alpha.sum(), (4, 1)), atol=1e-5)
    fit.save(tmp_path / "fit.npz")
    jax.tree.map(np.testing.assert_array_equal, mk.load(tmp_path / "fit.npz").info, fit.info)


def test_a_seed_gives_one_answer_without_recompiling(estimator, compilations):
    first = estimator(two_groups(), 2, seed=5)
    key = jax.random.key(5)
    with compilations() as seen:
        second = estimator(two_groups(), 2, seed=key)
    np.testing.assert_array_equal(first.theta, second.theta)
    assert (seen, second.seed) == ([], 5)


def test_awkward_graphs_give_valid_rows(estimator):
    for graph in (
        padded(nx.star_graph(N - 1)),
        padded(nx.complete_graph(12)),
        padded(nx.path_graph(N)),
        padded(nx.path_graph(3)),
        padded(nx.complete_bipartite_graph(8, 8)),
        padded(*[nx.complete_graph(3)] * 12),
    ):
        assert_valid(estimator(graph, 2), N, 2)


@pytest.mark.slow
def test_one_community_in_float64(estimator, x64):
    fit = estimator(two_groups(), 1)
    assert_valid(fit, N, 1)
    assert fit.theta.dtype == np.float64


def test_k_out_of_range(estimator):
    for k, error in ((0, ValueError), (N, ValueError), (2.5, TypeError)):
        with pytest.raises(error, match="k must"):
            estimator(two_groups(), k)
