"""The mathematics of covariates of pairs and of reciprocity, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mmsbkit as mk
from mmsbkit.graph.graph import adjacency_on, store_on
from mmsbkit.linalg import directions, exposed, like
from mmsbkit.model.dyads import likelihood, rates
from mmsbkit.model.dyads.inputs import given_model
from mmsbkit.model.dyads.reciprocity import dyad_chances
from mmsbkit.model.exposure import exposed_totals


def model_of(c):
    return given_model(c.graph, c.covariates, c.given["pair_effects"])


@pytest.mark.parametrize("backend", ["numpy", "jax"])
@pytest.mark.parametrize("dense", [False, True])
def test_sums_over_groups_equal_sums_over_pairs(case, options, backend, dense):
    c = case(options)
    covariates = c.covariates | {"second": np.arange(40) % 7, "ones": np.ones((40, 40)) * dense}
    effects = c.effects | {"second": -0.4, "ones": 0.3}
    dyads, coefficients, _ = given_model(c.graph, covariates, effects)
    same = (np.arange(40) % 7)[:, None] == np.arange(40) % 7
    observed = c.observed | c.observed.T if c.symmetric else c.observed
    E = observed * c.rates / c.plain * np.exp(0.3 * dense - 0.4 * same)
    adjacency, z = adjacency_on(c.graph, backend), np.random.default_rng(0).random((40, 3))
    found = dyads.exposures(coefficients, store_on(c.graph, backend), adjacency)
    for edges, matrix in zip(directions(exposed(adjacency, found)), (E, E.T)):
        np.testing.assert_allclose(exposed_totals(like(edges, z), edges), matrix @ z, atol=1e-4)
    total = dyads.masses(z, z) @ np.exp(dyads.cells @ coefficients)
    assert total == pytest.approx(np.sum(E * (z @ z.T)))


@given(st.floats(0.01, 0.95), st.floats(0.01, 0.95), st.floats(-3, 6))
def test_a_dyad_keeps_its_margins(one, other, effect):
    cells = np.array(dyad_chances(*np.array([one, other, effect])))
    assert cells.min() > 0
    np.testing.assert_allclose([cells.sum(), *(cells[0] + cells[1:3])], [1, one, other], atol=1e-5)


@given(st.floats(0.01, 0.45), st.floats(-3, 6))
def test_an_edge_back_multiplies_the_chance(chance, effect):
    both, only, _, _ = dyad_chances(*np.array([chance, chance, effect]))
    assert np.log(both / chance / (only / (1 - chance))) == pytest.approx(effect, abs=1e-5)


def brute_force(c, reciprocity):
    if "dispersion" in c.options:
        terms = stats.nbinom.logpmf(c.A, c.rates / 1.5, 1 / 2.5)
        chances = 1 - stats.nbinom.pmf(0, c.rates / 1.5, 1 / 2.5)
    else:
        terms, chances = stats.bernoulli.logpmf(c.A, c.rates), c.rates
    total = terms[c.observed].sum()
    for i, j in np.argwhere(np.triu(c.observed & c.observed.T)) if reciprocity else ():
        a, b, p, q = c.A[i, j] > 0, c.A[j, i] > 0, chances[i, j], chances[j, i]
        joint = dyad_chances(p, q, np.float64(reciprocity))[2 * (not a) + (not b)]
        total += np.log(joint / (p if a else 1 - p) / (q if b else 1 - q))
    return total


def test_the_likelihood_against_brute_force(case, options, monkeypatch):
    for reciprocity in [None, 1.2][: 1 + ("directed" in options)]:
        c = case(options, reciprocity=reciprocity)
        wanted = brute_force(c, reciprocity)
        assert mk.log_likelihood(c.truth, c.graph, **c.given) == pytest.approx(wanted, rel=1e-5)

        # A large graph's sum, by groups: exact with all pairs, and unbiased with a sample.
        dyads, coefficients, _ = model_of(c)
        at = rates.PairRates(c.truth, dyads, coefficients)
        y, excess = c.truth.theta @ c.truth.B * c.truth.rho, None
        excess = np.float64(1.5) if "dispersion" in options else None
        for few, tolerance in ((10**6, 1e-6), (0, 0.01)):
            monkeypatch.setattr(rates, "_FEW", few)
            terms = likelihood.make_terms(c.graph.to_scipy(), at, bool(reciprocity), 0)
            effects = np.append(coefficients, reciprocity or 0)
            found = likelihood.row_values(terms, y.T, at.z.T, effects, excess).sum()
            assert found == pytest.approx(wanted, rel=tolerance)


@pytest.mark.parametrize("n", [60, 500], ids=["all pairs", "by groups"])
def test_the_simulator_draws_each_kind_of_pair_at_its_rate(case, options, n):
    c = case(options, n=n, rho=12 / n)
    given = c.given | {"theta": c.truth.theta} | options
    given["target_theta"] = getattr(c.truth, "target_theta", None)
    draws = [mk.simulate(n, 2, rho=12 / n, seed=s, **given)[0].to_scipy() for s in range(1, 11)]
    total = sum(draws).toarray()
    for pattern in np.ndindex(2, 2):
        cell = c.pairs & (c.x == pattern).all(axis=-1)
        expected = 10 * c.rates[cell].sum()
        error = np.sqrt(expected * options.get("dispersion", 1))
        assert abs(total[cell].sum() - expected) < 3.5 * error
    if "dispersion" in options:
        linked = 10 * (1 - stats.nbinom.pmf(0, c.rates / 1.5, 1 / 2.5))[c.pairs].sum()
        found = sum((draw.toarray() > 0)[c.pairs].sum() for draw in draws)
        assert abs(found - linked) < 3.5 * linked**0.5


@pytest.mark.parametrize("n", [300, 1500], ids=["all pairs", "a sample"])
@pytest.mark.parametrize("effect", [-1.0, 2.5])
def test_the_simulator_draws_reciprocity_exactly(n, effect):
    rho = 40 / n
    graph, _ = mk.simulate(n, 1, rho=rho, directed=True, pair_effects={"reciprocity": effect})
    A, pairs = graph.to_scipy().toarray() > 0, ~np.eye(n, dtype=bool)
    ratio, mutual = A[A.T].mean() / A[~A.T & pairs].mean(), np.sum(A & A.T) / 2
    assert abs(np.log(ratio) - effect) < 3.5 * np.sqrt(1 / mutual + 2 / A.sum())
    assert abs(A.sum() - rho * pairs.sum()) < 3.5 * np.sqrt(2 * A.sum())
