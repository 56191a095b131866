"""The sampler's kernels against exact answers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from mmsbkit.mcmc import chain, coordinates
from mmsbkit.mcmc.acceptance import likelihood_changes
from mmsbkit.mcmc.target import Target
from mmsbkit.model.pairs import POISSON
from mmsbkit.model.simulator import draw_dirichlet


def target_of(graph, alpha, *, diagonal=False, infer_alpha=False, order=None):
    ones = jnp.ones(graph.n_nodes)
    return Target(
        graph.adjacency, ones, jnp.array(1.0), jnp.asarray(alpha), diagonal, infer_alpha, order
    )


@pytest.mark.parametrize("order", [None, 2, POISSON])
def test_blocks_give_exactly_the_sequential_decisions(x64, order):
    n, rng = 75, np.random.default_rng(0)
    graph, truth = mk.simulate(n, 3, B=0.9 * np.eye(3) + 0.1, rho=0.7)
    new, needed, rates = rng.dirichlet(np.ones(3), n), rng.normal(-3, 3, n), truth.rho * truth.B
    found = jax.jit(likelihood_changes)(
        target_of(graph, np.ones(3), order=order), truth.theta, new, rates, needed
    )

    def log_likelihood(theta):
        p = theta @ rates @ theta.T
        if order == POISSON:
            return np.triu(stats.poisson.logpmf(graph.to_scipy().toarray(), p), 1).sum()
        absent = np.log1p(-p) if order is None else -p - p**2 / 2
        return np.triu(np.where(graph.to_scipy().toarray(), np.log(p), absent), 1).sum()

    current, expected = truth.theta, []
    for i in range(n):
        proposal = np.where(np.arange(n)[:, None] == i, new, current)
        expected.append(log_likelihood(proposal) - log_likelihood(current))
        current = proposal if expected[-1] > needed[i] else current
    assert 10 < np.sum(np.array(expected) > needed) < n - 10
    np.testing.assert_allclose(found, expected, atol=1e-9)


def geweke_scores(infer_alpha, wrong_data=False):
    """z-scores of Geweke's test, in its independent form.

    Parameters from the prior are a posterior draw for data simulated from them, and so are still
    one after any number of valid sweeps. So no function of parameters and data may drift.
    """
    n, k, rng, fixed = 12, 2, np.random.default_rng(0), np.array([0.3, 0.8])
    advance, changes = jax.jit(chain.advance), []
    invert = jax.jit(coordinates.from_log_theta)

    def statistics(theta, rates, alpha, dense):
        p = (theta @ rates @ theta.T).clip(1e-12, 1 - 1e-12)
        fit = np.triu(np.where(dense, np.log(p), np.log1p(-p)), 1).sum()
        means = [theta[:, 0].mean(), (theta**2).mean(), (theta < 0.01).mean(), theta[-1, 0] ** 2]
        return [
            fit,
            *means,
            *rates[np.triu_indices(k)],
            (rates**2).sum(),
            *np.log(alpha)[: k * infer_alpha],
        ]

    while len(changes) < 1000:
        alpha = rng.exponential(size=k) if infer_alpha else fixed
        theta, values = draw_dirichlet(rng, alpha, n), rng.random(3)
        if theta.min() == 0:
            continue
        rates = values[[[0, 1], [1, 2]]]
        dense = np.triu(
            rng.random((n, n)) < theta @ rates @ theta.T * (0.8 if wrong_data else 1), 1
        )
        if not dense.any():
            continue
        dense |= dense.T
        target = target_of(mk.as_graph(dense), fixed, infer_alpha=infer_alpha)
        # The guide may use the data, but not the parameters.
        setup = chain.make_setup(target, jnp.full((n, k), 0.5), jnp.array([0.6, 0.3, 0.5]))
        x = invert(np.log(theta), setup.chart, rng.normal(size=(n, 1)))
        state = chain.State(x, values, np.log(alpha), np.full(n, 0.7), np.array(0.2), setup.values)
        _, draw = advance(state, jax.random.key(len(changes)), setup, np.arange(n), 0, 8, 0)
        after = statistics(*jax.device_get((draw.theta, draw.rates, draw.alpha)), dense)
        changes.append(np.subtract(after, statistics(theta, rates, alpha, dense)))
    changes = np.array(changes)
    assert (changes.std(axis=0) > 0.02).all()  # A sampler that never moves would pass.
    return changes.mean(axis=0) / stats.sem(changes)


@pytest.mark.parametrize("infer_alpha", [False, True])
@pytest.mark.slow
@pytest.mark.optimised
def test_geweke(x64, infer_alpha):
    assert np.abs(geweke_scores(infer_alpha)).max() < 3.5


@pytest.mark.slow
@pytest.mark.optimised
def test_geweke_notices_a_wrong_model(x64):
    assert np.abs(geweke_scores(False, wrong_data=True)).max() > 6
