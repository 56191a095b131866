"""The two back ends agree, and small graphs never wait for JAX."""

import jax
import networkx as nx
import numpy as np
import pytest

import mmsbkit as mk
from mmsbkit.graph.graph import choose_backend

WEIGHTS = np.minimum(np.random.default_rng(0).pareto(2, 500) + 1, 4) / 2
GRAPHS = {
    "plain": mk.simulate(500, 3, rho=0.4)[0],
    "full B": mk.simulate(500, 3, B=0.8 * np.eye(3) + 0.2, rho=0.4, alpha0=0.3)[0],
    "hubs": mk.simulate(500, 3, rho=0.2, alpha0=0.3, degree_weights=WEIGHTS)[0],
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("estimator", [mk.geonmf, mk.fit])
def test_one_seed_gives_one_answer_on_both(estimator, name):
    first, second = (estimator(GRAPHS[name], 3, backend=on) for on in ("numpy", "jax"))
    np.testing.assert_allclose(first.theta, second.theta, atol=5e-3)
    np.testing.assert_allclose(first.rho * first.B, second.rho * second.B, atol=2e-3)
    assert first.info.keys() == second.info.keys()


@pytest.mark.parametrize("method", ["bethe_hessian", "usvt", "cross_validation"])
def test_select_k_has_the_same_evidence_on_both(method):
    first, second = (
        mk.select_k(GRAPHS["plain"], method=method, backend=on) for on in ("numpy", "jax")
    )
    assert first.k == second.k == 3
    np.testing.assert_allclose(first.scores[:3], second.scores[:3], rtol=1e-3)


@pytest.mark.parametrize("order", ["exact", 3])
def test_the_likelihood_is_the_same_on_both(order, compilations):
    graph, truth = mk.simulate(201, 3, rho=0.2)
    jax.clear_caches()  # An earlier test's programs would hide a compilation.
    with compilations() as seen:
        value = mk.log_likelihood(truth, graph, order=order)
    assert not seen and isinstance(value, jax.Array)
    np.testing.assert_allclose(value, mk.log_likelihood(truth, graph.adjacency, order=order), 1e-5)


def test_a_small_analysis_never_imports_jax(python):
    script = """
import sys, mmsbkit as mk
graph, truth = mk.simulate(300, 2, rho=0.5)
fit = mk.refine(graph, mk.fit(graph))
mk.metrics.relative_error(fit, truth), fit.predict([(0, 1)]), fit.transform({"new": [0, 1]})
mk.baselines.spacl(graph, 2), repr(fit), mk.plot.memberships(fit)
print("jax" in sys.modules)
"""
    assert python("-c", script).stdout.strip() == "False"


def test_float64_is_respected_before_jax_is_imported(python):
    script = "import mmsbkit as mk; print(mk.fit(mk.simulate(99, 2, rho=1)[0], 2).theta.dtype)"
    assert python("-c", script, JAX_ENABLE_X64="1").stdout.strip() == "float64"


def test_auto_goes_by_the_graph_alone():
    small = mk.as_graph(nx.path_graph(5))
    assert small.adjacency is not None and choose_backend(small) == "numpy"
    assert (
        choose_backend(mk.simulate(2000, 1, rho=0.8)[0]) == choose_backend(mk.shard(small)) == "jax"
    )
    with pytest.raises(ValueError, match="sharded"):
        mk.geonmf(mk.shard(small), 2, backend="numpy")
    with pytest.raises(ValueError, match="backend must be one of"):
        mk.fit(small, 2, backend="torch")


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_everything_works_when_jax_refuses_to_promote_ranks():
    graph, truth = mk.simulate(53, 2, rho=0.9)
    with jax.numpy_rank_promotion("raise"):
        fit = mk.fit(graph, 2, backend="jax")
        slope = jax.grad(lambda p: mk.log_likelihood(p, graph.adjacency) + mk.log_prior(p, 0.5))
        log_density, position, to_params = mk.unconstrained_posterior(graph, fit)
        results = [
            slope(truth).theta,
            jax.grad(log_density)(position)["theta"],
            to_params(position).theta,
            mk.edge_probabilities(jax.device_put(truth)),
            mk.svi(graph, 2, max_passes=20).theta,
            mk.sample_posterior(graph, fit, draws=2, warmup=4, chains=1).posterior["theta"],
        ]
    assert all(np.isfinite(result).all() for result in results)
