import jax
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk
from mmsbkit.spectral import geonmf_params, simplex

pytestmark = pytest.mark.usefixtures("backend")

FULL = np.array([[1.0, 0.2, 0.1], [0.2, 0.6, 0.3], [0.1, 0.3, 0.8]])
INDEFINITE = np.array([[0.1, 1.0, 0.3], [1.0, 0.2, 0.4], [0.3, 0.4, 0.9]])


@pytest.fixture(scope="module")
def drawn():
    return mk.simulate(600, 3, rho=0.5)


@pytest.mark.parametrize("double", [False, True])
@pytest.mark.parametrize("B", [np.diag([0.2, 0.7, 1]), FULL, INDEFINITE])
@pytest.mark.parametrize("alpha", [[1 / 3] * 3, [0.05, 0.5, 3]])
def test_exact_p_gives_the_parameters(double, B, alpha):
    truth = mk.simulate(200, 3, alpha=alpha, B=B, rho=0.3, pure_nodes=1)[1]
    with jax.enable_x64(double):
        fit = mk.geonmf(0.3 * truth.theta @ B @ truth.theta.T, 3, indefinite=B is INDEFINITE)
    order, sizes = mk.metrics.align(fit, truth), np.abs(fit.info["eigenvalues"])
    tol = 50 * float(np.finfo(fit.theta.dtype).eps * sizes.max() / sizes.min())  # From rounding.
    np.testing.assert_allclose(fit.theta[:, order], truth.theta, atol=tol)
    np.testing.assert_allclose(fit.B[np.ix_(order, order)], B, atol=tol)
    assert fit.rho == pytest.approx(0.3, abs=tol)
    assert fit.theta.dtype == (np.float64 if double else np.float32)


@pytest.mark.parametrize(("split", "limit"), [(False, 1.1 * 0.093), (True, 1.2 * 0.152)])
def test_accuracy_on_a_reference_setting(split, limit):
    graph, truth = mk.simulate(5000, 3, rho=0.1)
    fit = mk.geonmf(graph, 3, split=split)
    assert mk.metrics.relative_error(fit, truth) < limit
    # The paper's step 8 reads rho off the most extreme nodes, which overstates it.
    assert 0.09 < fit.rho < (0.2 if split else 0.11)


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("backend", ["numpy"], indirect=True)
def test_the_core_is_pure_and_runs_under_vmap(drawn, split):
    adjacency, keys = drawn[0].adjacency, jax.random.split(jax.random.key(0), 2)
    mapped = jax.jit(jax.vmap(lambda a, key: geonmf_params(a, key, k=3, split=split)[0], (None, 0)))
    assert "callback" not in mapped.lower(adjacency, keys).as_text()
    for theta, key in zip(mapped(adjacency, keys).theta, keys):
        assert (
            mk.metrics.relative_error(theta, mk.geonmf(drawn[0], 3, seed=key, split=split)) < 0.01
        )


@pytest.mark.parametrize("backend", ["jax"], indirect=True)
def test_twenty_replicates_compile_at_most_twice(compilations):
    with compilations() as seen:
        for seed in range(20):
            mk.geonmf(mk.simulate(701, 3, rho=0.3, seed=seed)[0], 3, seed=seed)
    assert 1 <= sum("geonmf" in name for name in seen) <= 2


def test_split_exposes_its_steps(drawn):
    graph, truth = drawn
    info = mk.geonmf(graph, 3, split=True).info
    dense, half = graph.to_scipy().toarray(), info["half"]
    assert half.sum() == 300
    for side in (0, 1):
        here = half == side
        values, vectors = np.linalg.eigh(dense[~here][:, ~here])
        cross = dense[here][:, ~here]
        x = cross @ vectors[:, -3:] / np.sqrt(values[-3:]) / np.sqrt(cross.sum(axis=1))[:, None]
        np.testing.assert_allclose(
            info["embedding"][here] @ info["embedding"][here].T, x @ x.T, atol=1e-4
        )
        np.testing.assert_allclose(
            info["raw_theta"][info["pure_nodes"][side]], np.eye(3), atol=1e-5
        )
    assert info["raw_theta"].min() < 0
    communities = truth.theta[info["pure_nodes"]].argmax(axis=2)
    np.testing.assert_array_equal(communities[0], communities[1])


def test_a_fixed_epsilon_that_finds_too_few_groups_warns(drawn):
    with pytest.warns(mk.FitWarning, match="found 1 and 1 groups"):
        fit = mk.geonmf(drawn[0], 3, split=True, epsilon0=0.0)
    assert fit.info["epsilon0"].tolist() == [0, 0]


def test_small_components_get_the_prior_mean(drawn):
    graph = nx.disjoint_union_all(
        [nx.Graph(drawn[0].to_scipy()), nx.complete_graph(5), nx.empty_graph(2)]
    )
    fit = mk.geonmf(graph, 3)
    assert np.flatnonzero(fit.info["uninformed"]).tolist() == list(range(600, 607))
    np.testing.assert_allclose(fit.theta[600:], 1 / 3)
    assert mk.metrics.relative_error(fit.theta[:600], mk.geonmf(drawn[0], 3)) < 0.01


def coauthors(seed, n=4000):
    """Two sparse fields. One has a core of busy authors, and the other one paper by forty."""
    truth = np.eye(2).repeat(n // 2, axis=0)
    graph, _ = mk.simulate(n, 2, theta=truth, B=np.eye(2) + 0.05, rho=8 / n, seed=seed)
    core = nx.to_scipy_sparse_array(nx.gnp_random_graph(200, 0.1, seed=seed))
    cores = sp.block_diag([core, sp.csr_array((n - 240, n - 240)), 1 - np.eye(40)])
    return mk.as_graph((graph.to_scipy() + cores) > 0), truth


@pytest.mark.parametrize("backend", ["numpy"], indirect=True)
def test_a_corner_on_a_clique_is_drawn_in(monkeypatch):
    drawn = [coauthors(seed) for seed in range(4)]

    def errors():
        return np.array([mk.metrics.relative_error(mk.geonmf(g, 2), truth) for g, truth in drawn])

    scaled = errors()
    monkeypatch.setattr(simplex, "corner_scales", lambda rows, *_: np.ones_like(rows[0]))
    assert (scaled < errors()).all()


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.complete_graph(20), "not positive"),
        (nx.star_graph(19), "not positive"),
        (nx.gnp_random_graph(600, 0.03, seed=0), "noise"),
    ],
)
def test_unsupported_k_warns_and_says_what_to_try(graph, cause):
    with pytest.warns(mk.FitWarning, match=f"{cause}.*smaller k"):
        mk.geonmf(graph, 3)


def test_nearly_parallel_corners_warn():
    truth = mk.simulate(200, 3, B=0.99 + 0.01 * np.eye(3), rho=0.5, pure_nodes=1)[1]
    with pytest.warns(mk.FitWarning, match="well-conditioned"):
        mk.geonmf(mk.edge_probabilities(truth), 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilon0": 0.1}, "split=True"),
        ({"split": True, "epsilon0": 2}, "epsilon0"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_options(drawn, options, cause):
    with pytest.raises(ValueError, match=cause):
        mk.geonmf(drawn[0], 3, **options)


@pytest.mark.parametrize(
    ("name", "authors"), [("DBLP1", 0.302), ("DBLP2", 0.298), ("DBLP4", 0.277)]
)
def test_ahead_of_the_authors_on_dblp(data, name, authors):
    graph = mk.read_graph(data / "coauthorship" / f"{name}_adjacency.txt")
    truth = mk.read_memberships(data / "coauthorship" / f"{name}_community.txt", graph)
    assert mk.metrics.rank_correlation(mk.geonmf(graph, truth.shape[1]), truth) > authors
