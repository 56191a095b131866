"""Directed, bipartite and weighted graphs: the simulator and the likelihood against brute force."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mmsbkit as mk
from mmsbkit.model import counts

ANY_B = np.array([[1.0, 0.5, 0.05], [0.1, 0.6, 0.3], [0.2, 0.02, 0.8]])
KINDS = {
    "undirected": {"n": 40, "k": 3, "B": (ANY_B + ANY_B.T) / 2},
    "directed": {"n": 40, "k": 3, "B": ANY_B, "directed": True},
    "separate": {"n": 40, "k": 3, "B": ANY_B, "directed": True, "roles": "separate"},
    "bipartite": {"n": (40, 25), "k": (3, 2), "B": ANY_B[:, :2]},
}
kinds = pytest.mark.parametrize("kind", KINDS)


def rates(params):
    full = mk.GeneralParams(*params)
    shared = full.target_theta is None
    w = np.ones(len(full.theta)) if full.degree_weights is None else full.degree_weights
    phi = full.theta if shared else full.target_theta
    v = (
        full.target_weights
        if full.target_weights is not None
        else w
        if shared
        else np.ones(len(phi))
    )
    return full.rho * (w[:, None] * full.theta) @ full.B @ (v[:, None] * phi).T


def pairs(kind, shape):
    if kind == "undirected":
        return np.triu(np.ones(shape, bool), 1)
    return np.ones(shape, bool) if kind == "bipartite" else ~np.eye(shape[0], dtype=bool)


def law(means, dispersion):
    if dispersion is None:
        return stats.bernoulli(means)
    if dispersion == 1:
        return stats.poisson(means)
    return stats.nbinom(means / (dispersion - 1), 1 / dispersion)


@kinds
@pytest.mark.parametrize(("dispersion", "rho"), [(None, 0.9), (1, 4), (6, 8), (1.01, 90)])
def test_likelihood_and_probabilities_match_scipy(x64, kind, dispersion, rho):
    weights = np.linspace(0.3, 1, 40)
    graph, truth = mk.simulate(
        **KINDS[kind], rho=rho, dispersion=dispersion, degree_weights=weights
    )
    dense, edges = graph.to_scipy().toarray(), law(rates(truth), dispersion)
    expected = edges.logpmf(dense)[pairs(kind, dense.shape)].sum()
    for data in (graph, graph.adjacency):
        assert float(mk.log_likelihood(truth, data)) == pytest.approx(expected, rel=1e-7)
    np.testing.assert_allclose(mk.edge_probabilities(truth), edges.sf(0), rtol=1e-7)


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
@pytest.mark.parametrize("dispersion", [None, 3.0])
def test_gradients_match_differences(x64, kind, dispersion):
    graph, truth = mk.simulate(**KINDS[kind], rho=0.7, dispersion=dispersion, alpha0=6)
    gradient = jax.jit(jax.grad(mk.log_likelihood))(truth, graph.adjacency)
    rng = np.random.default_rng(0)
    step = jax.tree.map(lambda part: 1e-6 * part * rng.normal(size=np.shape(part)), truth)
    up, down = (jax.tree.map(op, truth, step) for op in (np.add, np.subtract))
    change = sum(map(np.vdot, jax.tree.leaves(gradient), jax.tree.leaves(step)))
    expected = (mk.log_likelihood(up, graph) - mk.log_likelihood(down, graph)) / 2
    assert float(change) == pytest.approx(float(expected), rel=1e-5)


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_the_series_errs_within_its_bound(x64, kind):
    graph, truth = mk.simulate(**KINDS[kind], rho=0.3)
    error = mk.log_likelihood(truth, graph, order=2) - mk.log_likelihood(truth, graph)
    assert 0 < error <= mk.log_likelihood_error_bound(truth, graph, order=2) < np.inf


@kinds
@pytest.mark.parametrize("dispersion", [None, 1, 5])
@pytest.mark.parametrize("dense", [False, True])
def test_each_pair_is_drawn_from_its_law(kind, dispersion, dense):
    """A few hubs make the sparse case use both ways of drawing."""
    weights = np.where(np.arange(40) < 3, 1, 1 if dense else 0.1)
    options = KINDS[kind] | {"rho": 1 if dispersion is None else 3, "degree_weights": weights}
    if kind != "undirected":
        options["target_weights"] = weights[: 25 if kind == "bipartite" else 40]
    truth = mk.simulate(**options, dispersion=dispersion)[1]
    options["theta"], others = truth.theta, getattr(truth, "target_theta", None)
    draws = np.stack(
        [
            mk.simulate(**options, target_theta=others, dispersion=dispersion, seed=seed)[0]
            .to_scipy()
            .toarray()
            for seed in range(300)
        ]
    )
    counted, edges = pairs(kind, draws.shape[1:]), law(rates(truth), dispersion)
    assert kind == "bipartite" or not np.diagonal(draws, axis1=1, axis2=2).any()
    for level in range(1 if dispersion is None else 3):
        p, seen = edges.sf(level)[counted], (draws > level).sum(axis=0)[counted]
        groups = np.argsort(np.argsort(p)) * 8 // len(p)
        gaps, variances = (np.bincount(groups, v) for v in (seen - 300 * p, 300 * p * (1 - p)))
        assert (np.abs(gaps) < 4 * np.sqrt(variances) + 2).all()
        assert stats.binom.sf(seen - 1, 300, p).min() > 1e-4 / len(p)


@given(st.floats(1e-3, 1e3), st.integers(1, 2000), st.floats(1.01, 500))
def test_events_are_close_to_the_exact_derivatives(mean, count, dispersion):
    shape = mean / (dispersion - 1)
    events, information = counts.events(np.float64(mean), count, dispersion)
    exact = shape * (special.digamma(shape + count) - special.digamma(shape))
    assert events == pytest.approx(exact, rel=0.02)
    exact = shape**2 * (special.polygamma(1, shape) - special.polygamma(1, shape + count))
    assert information == pytest.approx(exact, rel=0.02)


@given(st.floats(1e-6, 1e6), st.sampled_from([[1, 2, 7], [3, 5, 9], [800, 813, 900, 901]]))
def test_the_unit_is_the_step_of_a_lattice(scale, steps):
    assert counts.unit_of(scale * np.array(steps), 0.5) == pytest.approx(scale)


def test_identifiability_looks_at_both_sides():
    options = {"n": (30, 20), "rho": 1, "pure_nodes": 1}
    assert mk.check_identifiability(mk.simulate(k=2, **options)[1]).identifiable
    truth = mk.simulate(k=(2, 3), **options)[1]
    assert "rank 2, not the full rank 3" in mk.check_identifiability(truth).failures[0]
    blurred = truth._replace(target_theta=np.full((20, 3), 1 / 3))
    assert "target community 0" in mk.check_identifiability(blurred).failures[0]


@kinds
def test_held_out_pairs_respect_the_kind(kind):
    graph = mk.simulate(**KINDS[kind], rho=2, dispersion=2)[0]
    held, whole = mk.hold_out(graph, fraction=0.3), graph.to_scipy().toarray()
    i, j = held.pairs.T
    assert pairs(kind, whole.shape)[i, j].all() and len(set(zip(i, j))) == len(i)
    np.testing.assert_array_equal(whole[i, j] > 0, held.linked)
    whole[i, j] = 0
    expected = np.minimum(whole, whole.T) if kind == "undirected" else whole
    np.testing.assert_array_equal(held.train.to_scipy().toarray(), expected)
    assert held.weights.sum() == pytest.approx(held.fraction * pairs(kind, whole.shape).sum())
    assert (held.train.directed, held.train.bipartite) == (graph.directed, graph.bipartite)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k": (2, 3)}, "directed or bipartite"),
        ({"k": 3, "B": ANY_B}, "symmetric"),
        ({"k": 3, "B": ANY_B, "weighted": True}, "symmetric"),
        ({"k": 2, "dispersion": 0.5}, "at least 1"),
        ({"k": 2, "bipartite": True, "roles": "shared"}, "does not suit"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        mk.simulate(30, **options)


def test_huge_counts_keep_their_digits():
    graph, truth = mk.simulate(60, 2, rho=3e6, dispersion=2e4)
    pairs, means = np.triu_indices(60, 1), truth.rho * truth.theta @ truth.B @ truth.theta.T
    exact = stats.nbinom.logpmf(
        graph.to_scipy().toarray()[pairs], means[pairs] / (2e4 - 1), 1 / 2e4
    )
    assert mk.log_likelihood(truth, graph) == pytest.approx(exact.sum(), rel=1e-4)
