import jax
import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk
from mmsbkit.graph.graph import with_matrix

ANY_B = np.array([[1.0, 0.5, 0.05], [0.1, 0.6, 0.3], [0.2, 0.02, 0.8]])
CYCLE = np.roll(np.eye(3), 1, axis=1)
KINDS = {
    "directed": ({"n": 200, "directed": True}, "shared"),
    "separate": ({"n": 200, "directed": True, "roles": "separate"}, "separate"),
    "tall": ({"n": (200, 90)}, "auto"),
    "wide": ({"n": (90, 200)}, "auto"),
}


def noiseless(graph, truth):
    return with_matrix(graph, sp.csr_array(np.asarray(mk.edge_probabilities(truth), float)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("B", [ANY_B, CYCLE], ids=["any", "cycle"])
def test_exact_p_gives_the_parameters(backend, kind, B):
    options, roles = KINDS[kind]
    graph, truth = mk.simulate(**options, k=3, B=B, rho=0.5, pure_nodes=1)
    fit = mk.geonmf(noiseless(graph, truth), 3, roles=roles)
    phi = truth.theta if truth.target_theta is None else truth.target_theta
    rows, columns = (
        mk.metrics.align(fit.theta, truth.theta),
        mk.metrics.align(fit.target_theta, phi),
    )
    np.testing.assert_allclose(fit.theta[:, rows], truth.theta, atol=1e-4)
    np.testing.assert_allclose(fit.target_theta[:, columns], phi, atol=1e-4)
    np.testing.assert_allclose(fit.rho * fit.B[np.ix_(rows, columns)], 0.5 * B, atol=1e-4)


def test_a_side_with_more_communities_reproduces_p():
    B = np.array([[1, 0, 0, 0.7], [0, 1, 0, 0.7], [0.6, 0.6, 1, 0]])
    graph, truth = mk.simulate((200, 150), (3, 4), B=B, rho=0.5, pure_nodes=1)
    fit = mk.geonmf(noiseless(graph, truth), (3, 4))
    assert sorted(fit.info["target_pure_nodes"]) == [0, 1, 2, 3]
    assert mk.metrics.relative_error(fit.theta, truth.theta) < 1e-3


def test_singular_values_match_lapack_and_the_core_runs_under_jit():
    graph, truth = mk.simulate(600, 3, B=CYCLE, rho=0.5, directed=True)
    run = jax.jit(lambda adjacency, key: mk.spectral.geonmf_params(adjacency, key, k=3))
    params, info = run(graph.adjacency, jax.random.key(0))
    exact = np.linalg.svd(graph.to_scipy().toarray(), compute_uv=False)[:3]
    np.testing.assert_allclose(info.eigenvalues, exact, rtol=1e-4)
    np.testing.assert_allclose(params.theta, mk.geonmf(graph, 3).theta, atol=1e-3)
    assert mk.metrics.relative_error(params.theta, truth.theta) < 0.12


def test_a_fit_transposes_predicts_and_is_saved_whole(tmp_path):
    graph, _ = mk.simulate((200, 90), (2, 3), rho=0.9)
    fit = mk.geonmf(graph, (2, 3))
    fit.save(tmp_path / "fit.npz")
    loaded = mk.load(tmp_path / "fit.npz")
    jax.tree.map(
        np.testing.assert_array_equal, (loaded.params, loaded.info), (fit.params, fit.info)
    )
    other = loaded.transpose()
    assert (other.kind, other.k, other.to_frame().shape) == ("bipartite", 3, (90, 3))
    assert len(other.info["uninformed"]) == 90 and len(other.target_nodes) == 200
    expected = mk.edge_probabilities(fit.params, [1, 150], [1, 7])
    np.testing.assert_allclose(other.predict([(1, 1), (7, 150)]), expected, rtol=1e-5)


@pytest.mark.parametrize("name", mk.baselines.__all__)
def test_baselines_name_a_method_that_applies(name):
    with pytest.raises(ValueError, match=f"{name} does not apply .* directed: use fit"):
        getattr(mk.baselines, name)(mk.simulate(30, 2, rho=1, directed=True)[0], 2)
