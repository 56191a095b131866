from itertools import combinations

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, gammaln, polygamma

import mmsbkit as mk
from mmsbkit.linalg import random
from mmsbkit.result.draws import import_arviz
from mmsbkit.variational import passes, updates

N, K = 40, 2
STRUCTURES = pytest.mark.parametrize(
    "free", [np.eye(K, dtype=bool), np.ones((K, K), bool)], ids=["diagonal", "full"]
)


def problem(free):
    rng = np.random.default_rng(0)
    shapes = rng.uniform(5, 60, (2, K, K))
    state = updates.State(jnp.asarray(rng.uniform(1, 70, (N, K))), jnp.asarray(shapes + shapes.mT))
    return (
        mk.simulate(N, K, rho=0.6)[0],
        state,
        updates.Prior(jnp.array([0.7, 1.2]), free, jnp.array(0.01)),
    )


def by_enumeration(graph, state, prior):
    """The update and the ELBO, with every pair's indicator distribution written out."""
    gamma, shapes, alpha = map(np.asarray, (*state, prior.alpha))
    log_theta = digamma(gamma) - digamma(gamma.sum(axis=1, keepdims=True))
    log_rates = np.where(
        prior.free,
        digamma(shapes) - digamma(shapes.sum(axis=0)),
        np.log([0.01, 0.99])[:, None, None],
    )
    new_gamma, counts, dense = (
        np.tile(alpha, (N, 1)),
        np.zeros((2, K, K)),
        graph.to_scipy().toarray(),
    )
    elbo = sum(stats.dirichlet.entropy(row) for row in gamma) + np.sum((alpha - 1) * log_theta)
    elbo += (
        N * (gammaln(alpha.sum()) - gammaln(alpha).sum())
        + stats.beta.entropy(*shapes)[np.triu(prior.free)].sum()
    )
    for i, j in combinations(range(N), 2):
        kind = int(not dense[i, j])
        logs = log_theta[i][:, None] + log_theta[j] + log_rates[kind]
        phi = np.exp(logs) / np.exp(logs).sum()
        elbo += np.sum(phi * (logs - np.log(phi)))
        new_gamma[i] += phi.sum(axis=1)
        new_gamma[j] += phi.sum(axis=0)
        counts[kind] += phi + phi.T - np.diag(np.diag(phi))
    return new_gamma, 1 + counts, elbo


@STRUCTURES
def test_the_elbo_matches_enumeration_and_no_exact_update_lowers_it(x64, free):
    graph, state, prior = problem(free)
    state, elbos = jax.device_get(state), []
    for _ in range(5):
        gamma, shapes, elbo = by_enumeration(graph, state, prior)
        elbos.append(updates.elbo(graph.adjacency, state, prior))
        assert elbos[-1] == pytest.approx(elbo, rel=1e-7)
        state = updates.State(gamma, shapes)
    assert np.diff(elbos).min() > 0 and elbos[-1] > elbos[0] + 10


@STRUCTURES
def test_the_minibatch_is_unbiased(x64, free):
    graph, state, prior = problem(free)
    draws, batch = 20_000, 10

    def estimate(key):
        node_key, key = random.split(key)
        nodes = updates.sample_nodes(node_key, N, batch)
        return nodes, updates.minibatch(graph.adjacency, state, prior, key, nodes, 8)

    nodes, (gammas, shapes) = jax.device_get(
        jax.jit(jax.vmap(estimate))(random.split(np.zeros(2, np.uint32), draws))
    )
    gamma, expected, _ = by_enumeration(graph, state, prior)
    for samples, exact in [(shapes, expected), *((gammas[nodes == i], gamma[i]) for i in range(N))]:
        error = samples.std(axis=0) / np.sqrt(len(samples))
        assert (error > 0).all() and (np.abs(samples.mean(axis=0) - exact) < 4.5 * error).all()


def test_with_weights_the_update_is_the_natural_gradient_of_the_elbo(x64):
    graph, state, prior = problem(np.ones((K, K), bool))
    prior = prior._replace(weights=graph.degrees / graph.degrees.mean())
    state = jax.device_get(state)
    gamma = state.gamma[0]

    def elbo(row):
        moved = state._replace(gamma=np.vstack([row, state.gamma[1:]]))
        return updates.elbo(graph.adjacency, moved, prior)

    slope = [(elbo(gamma + step) - elbo(gamma - step)) / 2e-3 for step in 1e-3 * np.eye(K)]
    fisher = np.diag(polygamma(1, gamma)) - polygamma(1, gamma.sum())
    every = np.zeros(2, np.uint32), jnp.arange(N), 64  # No node has more links than this.
    target = updates.minibatch(graph.adjacency, jax.device_put(state), prior, *every).gamma[0]
    np.testing.assert_allclose(target - gamma, np.linalg.solve(fisher, slope), rtol=1e-4)


def two_groups_with_hubs(seed):
    graph = nx.disjoint_union_all(nx.barabasi_albert_graph(17, 2, seed=seed + s) for s in (0, 50))
    graph.add_edges_from((node, 33 - 2 * node) for node in range(8))
    return graph, np.arange(34) < 17


@pytest.mark.filterwarnings("ignore::mmsbkit.InputWarning")
@pytest.mark.parametrize("seed", range(4))
def test_hubs_do_not_hide_two_groups(seed):
    club = nx.karate_club_graph()
    factions = [name == "Officer" for _, name in club.nodes(data="club")]
    for graph, truth in ((club, factions), two_groups_with_hubs(seed)):
        agreeing = np.mean(
            mk.svi(graph, 2, seed=seed, progress=False).theta.argmax(axis=1) == truth
        )
        assert max(agreeing, 1 - agreeing) > 0.85


@pytest.mark.filterwarnings("ignore::mmsbkit.InputWarning")
def test_a_split_that_means_nothing_warns():
    club = nx.karate_club_graph()
    with pytest.warns(mk.FitWarning, match="how many links"):
        assert mk.svi(club, 2, degree_correction=False).params.degree_weights is None
    fit = mk.svi(club, 2, degree_correction=True)
    expected = fit.predict(list(combinations(club, 2)), weights=True).sum()
    assert fit.info["degree_corrected"] and expected == pytest.approx(78, rel=0.1)
    with pytest.warns(mk.FitWarning, match="chance"):
        mk.svi(nx.complete_bipartite_graph(17, 17), 2, progress=False)


@pytest.fixture(scope="module")
def drawn():
    return mk.simulate(5000, 3, rho=0.02)


@pytest.fixture(scope="module")
def fitted(drawn):
    return mk.svi(drawn[0], 3, progress=False)


def test_a_random_start_is_level_with_svinet(drawn, fitted):
    assert mk.metrics.relative_error(fitted, drawn[1]) < 0.209
    np.testing.assert_allclose(fitted.rho * np.diag(fitted.B), 0.02, rtol=0.1)
    trace = fitted.info["trace"]
    assert fitted.info["converged"] and trace["held_out"][-1] > trace["held_out"][0] + 0.1
    assert trace["elbo"][-1] > trace["elbo"][0]
    assert mk.svi(drawn[0], 3, init="geonmf").info["iterations"] < fitted.info["iterations"]


@pytest.mark.slow
def test_a_full_b_in_batches_of_nodes():
    graph, truth = mk.simulate(1000, 2, B=[[0.2, 1], [1, 0.4]], alpha0=0.2, rho=0.3)
    fit = mk.svi(
        graph,
        2,
        init=mk.geonmf(graph, 2, indefinite=True),
        structure="full",
        alpha=0.6,
        batch_nodes=300,
    )
    assert mk.metrics.relative_error(fit, truth) < 0.12
    # B alone drifts along the likelihood's flat direction, so P is what must be right.
    found, exact = mk.edge_probabilities(fit.params), mk.edge_probabilities(truth)
    assert np.linalg.norm(found - exact) < 0.15 * np.linalg.norm(exact)
    assert fit.B[0, 1] == 1


def test_variational_draws(fitted):
    idata = mk.variational_draws(fitted, draws=2000, nodes=[7, 3])
    theta = idata.posterior["theta"].sel(node=7, chain=0).to_numpy()
    exact = stats.dirichlet(fitted.info["gamma"][7].astype(float))
    assert (np.abs(theta.mean(axis=0) - exact.mean()) < 4 * np.sqrt(exact.var() / 2000)).all()
    np.testing.assert_allclose(theta.var(axis=0), exact.var(), rtol=0.25)
    assert import_arviz().ess(idata, var_names=["rho"])["rho"] > 1000


def test_stopping_early_warns(drawn, interrupt):
    with pytest.warns(mk.FitWarning, match="did not converge"):
        assert not mk.svi(drawn[0], 3, init="geonmf", max_passes=20).info["converged"]
    interrupt(passes, "advance", after=1)
    with pytest.warns(mk.FitWarning, match="unfinished"):
        assert not mk.svi(drawn[0], 3, init="geonmf").info["finished"]


def test_bad_input_names_its_cause(drawn, fitted):
    with pytest.raises(ValueError, match="init must be"):
        mk.svi(drawn[0], 3, init="spectral")
    with pytest.raises(ValueError, match="init has 3 communities"):
        mk.svi(drawn[0], 2, init=fitted)
    with pytest.raises(ValueError, match="made by svi"):
        mk.variational_draws(mk.geonmf(drawn[0], 3))


@pytest.mark.parametrize("name", ["svi", *mk.baselines.__all__])
@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_other_kinds_of_graph_are_sent_to_fit(name, kind):
    method = mk.svi if name == "svi" else getattr(mk.baselines, name)
    with pytest.raises(ValueError, match=f"{name} does not apply .* {kind}: use fit"):
        method(mk.simulate(30, 2, rho=0.5, **{kind: True})[0], 2)


def test_counts_are_sent_to_fit():
    with pytest.raises(ValueError, match=r"svi does not apply .* counts .* use fit"):
        mk.svi(mk.simulate(30, 2, rho=3, weighted=True)[0], 2)


def test_steps_keep_their_size_while_the_elbo_climbs(monkeypatch):
    ages, advance = [], passes.advance

    def recorded(adjacency, state, prior, key, done, age, **sizes):
        ages.append(age)
        return advance(adjacency, state, prior, key, done, age, **sizes)

    monkeypatch.setattr(passes, "advance", recorded)
    graph, _ = mk.simulate(600, 3, rho=0.1)
    elbo = mk.svi(graph, 3, progress=False).info["trace"]["elbo"]
    steep, aged = np.diff(elbo)[:-1] > 0.01 * graph.n_edges, np.diff(ages)[1:] > 0
    assert steep.any() and not aged[steep].any() and aged[-1]
