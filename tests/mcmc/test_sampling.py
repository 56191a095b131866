from dataclasses import replace

import blackjax
import jax
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from benchmarks import violations
from mmsbkit.estimators.sampling import modes
from mmsbkit.estimators.sampling.posterior import make_posterior
from mmsbkit.estimators.sampling.recorder import Recorder
from mmsbkit.mcmc.chain import Info
from mmsbkit.mcmc.trajectory import Draw
from mmsbkit.procedure.progress import Run
from mmsbkit.result.draws import import_arviz, params_of, rhat
from mmsbkit.result.pairs import choose_pairs

az = import_arviz()
N = 80


@pytest.fixture(scope="module")
def small():
    graph, _ = mk.simulate(N, 2, B=np.diag([1, 0.7]), rho=0.6)
    graph = mk.as_graph(nx.relabel_nodes(nx.Graph(graph.to_scipy()), lambda node: f"n{node}"))
    return graph, mk.fit(graph, 2, structure="diagonal")


@pytest.fixture(scope="module")
def idata(small):
    return mk.sample_posterior(*small, progress=False)


@pytest.mark.slow
@pytest.mark.optimised
def test_agrees_with_nuts(small, idata):
    log_density, position, to_params = mk.unconstrained_posterior(*small)
    (state, tuned), _ = blackjax.window_adaptation(blackjax.nuts, log_density).run(
        jax.random.key(0), position, 300
    )
    step = blackjax.nuts(log_density, **tuned).step

    def draw(state, key):
        state = step(key, state)[0]
        return state, to_params(state.position)

    nuts = jax.device_get(jax.lax.scan(draw, state, jax.random.split(jax.random.key(1), 1000))[1])
    ours = idata.posterior

    def summaries(theta, B, rho):
        rates = rho[..., None] * np.diagonal(B, axis1=-2, axis2=-1)
        values = np.concatenate([theta[..., 0], rates], axis=-1)
        values = np.concatenate([values, (values - values.mean(axis=(0, 1))) ** 2], axis=-1)
        ess = blackjax.diagnostics.effective_sample_size(values)
        return values.mean(axis=(0, 1)), values.var(axis=(0, 1)) / ess

    a, a_error = summaries(ours["theta"].to_numpy(), ours["B"].to_numpy(), ours["rho"].to_numpy())
    b, b_error = summaries(nuts.theta[None], nuts.B[None], nuts.rho[None])
    scores = (a - b) / np.sqrt(a_error + b_error)
    assert np.abs(scores).max() < 4.5 and scores.std() < 1.4


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.parametrize(
    "setting",
    [
        {"B": 0.8 * np.eye(3) + 0.2},  # Here `fit` takes B for diagonal, and the sampler does not.
        {"degree_weights": np.random.default_rng(0).uniform(0.4, 1.6, 500)},
    ],
    ids=["full", "weights"],
)
def test_intervals_cover_and_chains_mix(setting):
    graph, truth = mk.simulate(500, 3, rho=0.3, **setting)
    posterior = mk.sample_posterior(graph, 3, chains=2, pairs=0, progress=False).posterior
    theta = posterior["theta"].to_numpy()
    low, high = np.quantile(
        theta[..., mk.metrics.align(theta.mean(axis=(0, 1)), truth)], [0.05, 0.95], axis=(0, 1)
    )
    # One graph's share has a standard error of about a point.
    assert 0.87 <= np.mean((low <= truth.theta) & (truth.theta <= high)) <= 0.93
    assert posterior.attrs["converged"] == 1
    assert az.ess(posterior[["B", "rho", "alpha"]]).min().to_array().min() > 200  # Of 1,000.


@pytest.mark.slow
@pytest.mark.optimised
def test_the_series_samples_a_sparse_graph():
    graph, truth = mk.simulate(3000, 2, rho=0.02)
    fit = mk.fit(graph, 2)
    with pytest.warns(mk.FitWarning, match="not converged"):
        posterior = mk.sample_posterior(graph, fit, draws=20, chains=2, warmup=40).posterior
    errors = [
        mk.metrics.relative_error(theta, truth)
        for theta in (posterior["theta"].mean(("chain", "draw")), fit)
    ]
    assert errors[0] < 1.05 * errors[1]
    assert float(posterior["rho"].mean()) == pytest.approx(0.02, rel=0.05)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_arviz_takes_the_result(small, idata):
    theta = idata.posterior["theta"]
    assert theta.dims == ("chain", "draw", "node", "community")
    assert theta["node"].to_numpy().tolist() == small[0].nodes.tolist()
    assert np.abs(theta.mean("draw") - small[1].theta).max() < 0.15
    assert float(az.summary(idata, var_names=["rho"]).loc["rho", "mean"]) == pytest.approx(
        0.6, abs=0.1
    )
    assert az.rhat(idata, var_names=["theta"])["theta"].max() < 1.05
    assert az.ess(idata, var_names=["rho"])["rho"] > 200
    az.plot_trace(idata, var_names=["rho"])
    assert plt.gcf().axes[-1].lines
    plt.close("all")
    assert mk.plot.intervals(idata).has_data()
    plt.close("all")


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_thinning_and_chosen_nodes_pick_from_the_same_chains(small, idata):
    posterior = mk.sample_posterior(*small, draws=5, thin=3, nodes=["n7", "n2"]).posterior
    expected = idata.posterior["theta"].sel(node=["n7", "n2"])[:, 2:15:3]
    np.testing.assert_allclose(posterior["theta"], expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
@pytest.mark.slow
def test_alpha_a_full_b_and_degree_weights_in_float64(small, x64):
    fit = mk.fit(small[0], 2, degree_correction=True)
    posterior = mk.sample_posterior(
        small[0], fit, draws=50, chains=1, structure="full", alpha="sample"
    ).posterior
    assert posterior["theta"].dtype == np.float64 and posterior["B"].min() > 0
    assert posterior["alpha"].std() > 0.01 and 0.1 < posterior["alpha"].mean() < 2


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
@pytest.mark.parametrize("alpha", [0.03, 0.001])
@pytest.mark.slow
def test_chains_move_when_nodes_are_nearly_pure(alpha):
    graph, _ = mk.simulate(N, 2, alpha=alpha, rho=0.45)
    fit = mk.fit(graph, 2, structure="diagonal")
    posterior = mk.sample_posterior(graph, fit, alpha=alpha, draws=30, warmup=80).posterior
    assert np.isfinite(posterior["theta"]).all() and (posterior["rho"].std("draw") > 1e-3).all()


def test_an_empty_community_does_not_set_the_scale_of_the_rates(small):
    graph, fit = small
    params = mk.Params(np.tile([1, 1e-8], (N, 1)), np.diag([1e-7, 1]), 2e6, np.ones(N))
    hollow = replace(fit, params=params, info=fit.info | {"alpha": np.array([1, 1e-8])})
    posterior = make_posterior(graph, hollow, "auto", None, 0)
    np.testing.assert_allclose(
        [*posterior.start.rates, posterior.target.ceiling], [0.2, 0.2, 2], 1e-5
    )
    assert np.exp(posterior.start.log_alphas[0]).min() > 1e-3


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
@pytest.mark.slow
def test_steps_stay_large_when_spare_communities_empty(small):
    fit = mk.fit(small[0], 6, degree_correction=True, structure="diagonal")
    idata = mk.sample_posterior(small[0], fit, structure="diagonal", chains=1, draws=20, pairs=0)
    assert idata.posterior["alpha"].min() < 0.02 < idata.sample_stats["step_size"].min()


def test_ctrl_c_returns_the_draws_so_far(small, idata, interrupt):
    interrupt(Recorder, "add", after=1200)
    with pytest.warns(mk.FitWarning, match="unfinished"):
        posterior = mk.sample_posterior(*small, chains=1, draws=2000).posterior
    assert (posterior.attrs["finished"], posterior.attrs["warmed_up"]) == (0, 1)
    assert posterior.sizes["draw"] == 1200
    assert (
        np.abs(posterior["theta"].mean("draw") - idata.posterior["theta"].mean("draw")).max() < 0.05
    )


def test_ctrl_c_in_warm_up_returns_the_current_state(small, interrupt):
    interrupt(Run, "advance", after=2)
    with pytest.warns(mk.FitWarning, match="unfinished"):
        posterior = mk.sample_posterior(*small).posterior
    assert (posterior.attrs["warmed_up"], posterior["theta"].shape) == (0, (4, 1, N, 2))
    np.testing.assert_allclose(posterior["theta"].sum("community"), 1, atol=1e-5)


@pytest.mark.filterwarnings("ignore:the chains have not converged")
def test_draws_that_leave_their_fit_are_reported(small, idata):
    graph, fit = small
    assert idata.posterior.attrs["drift"] < 0.03
    blurred = replace(fit, params=fit.params._replace(theta=0.3 * fit.theta + 0.35))
    with pytest.warns(mk.FitWarning, match="left the fit.*from the draws"):
        posterior = mk.sample_posterior(graph, blurred, draws=50, chains=2).posterior
    assert np.abs(posterior["theta"].mean(("chain", "draw")) - fit.theta).mean() < 0.03


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_every_draw_has_the_communities_in_the_order_of_the_fit(small):
    posterior = make_posterior(*small, "full", "sample", 0)
    start = posterior.start._replace(rates=np.float32([0.1, 0.2, 0.3]))
    swapped = start._replace(
        rates=start.rates[::-1],
        log_thetas=(start.log_thetas[0][::-1],),
        log_alphas=(start.log_alphas[0][::-1],),
    )
    recorder = Recorder(posterior, (np.arange(N),) * 2, choose_pairs(small[0], 0), (1, 2))
    for point in (start, swapped):
        recorder.add(0, Draw(point, 0, []), Info(1, 1, 2, False, 0))
    assert sorted(recorder.variables) == ["alpha", "rates", "theta"]
    for values in recorder.variables.values():
        np.testing.assert_array_equal(values[0, 0], values[0, 1])


def test_rhat_is_that_of_arviz():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3, 41, 4)).round(1)  # Rejected moves repeat a value.
    values[0] = values[0] * [1, 4, 1, 1] + [0, 0, 2, 0]
    wanted = [float(az.rhat(values[..., entry])) for entry in range(4)]
    np.testing.assert_allclose(rhat(values), wanted, rtol=1e-6)
    assert rhat(np.ones((1, 20, 1))) == np.inf


@pytest.mark.filterwarnings("ignore:the starts .* score alike")
def test_a_start_for_another_structure_raises_no_doubts_about_itself():
    graph = mk.as_graph(nx.Graph(list(nx.les_miserables_graph().edges)))
    fit = mk.fit(graph, 4)
    assert fit.info["closure"] and not make_posterior(graph, fit, "full", None, 0).target.diagonal


def test_one_community_has_no_alpha_to_draw(small):
    fit = mk.fit(small[0], 1, degree_correction=True)
    assert not make_posterior(small[0], fit, "auto", None, 0).start.log_alphas


@pytest.mark.filterwarnings("ignore:.*too few to judge")
def test_a_rate_that_only_its_prior_bounds_is_reported(small):
    graph = small[0]
    posterior = make_posterior(graph, mk.fit(graph, 2, degree_correction=True), "auto", None, 0)

    def record(rates):
        recorder = Recorder(posterior, (np.arange(N),) * 2, choose_pairs(graph, 0), (1, 1))
        recorder.add(0, Draw(posterior.start._replace(rates=rates), 0, []), Info(1, 1, 2, False, 0))
        recorder.result({"finished": 1})

    record(posterior.start.rates)
    with pytest.warns(mk.FitWarning, match="end of its prior"):
        record(np.full_like(posterior.start.rates, 0.95 * posterior.target.ceiling))


def test_bad_requests_are_refused_up_front(small):
    with pytest.raises(MemoryError, match=r"nodes=.*thin"):
        mk.sample_posterior(*small, draws=10**10)
    for options, cause in (
        ({"k": 2}, "either"),
        ({"nodes": ["x"]}, "unknown node"),
        ({"thin": 0}, "thin"),
        ({"pairs": 1}, "pairs"),
        ({"target_nodes": []}, "bipartite"),
        ({"covariates": np.ones(N)}, "give covariates to mmsbkit.fit"),
    ):
        with pytest.raises(ValueError, match=cause):
            mk.sample_posterior(*small, **options)


def test_the_hand_off_density_has_the_right_jacobian(x64):
    graph, _ = mk.simulate(N, 2, rho=0.6)
    start = mk.geonmf(graph, 2)
    assert start.theta.min() == 0
    log_density, position, to_params = mk.unconstrained_posterior(
        graph, start, structure="full", alpha="sample"
    )
    flat, unravel = jax.flatten_util.ravel_pytree(position)

    @jax.jit
    def constrained(flat):
        params = to_params(unravel(flat))
        rates = (params.rho * params.B)[np.triu_indices(2)]
        return jax.numpy.concatenate(
            [params.theta[:, 0], rates, jax.numpy.exp(unravel(flat)["log_alpha"])]
        )

    gaps = []
    for point in flat + np.random.default_rng(0).normal(0, 0.3, (3, len(flat))):
        values = np.asarray(constrained(point))
        prior = (
            stats.beta.logpdf(values[:N], *values[-2:]).sum()
            + stats.expon.logpdf(values[-2:]).sum()
        )
        volume = np.linalg.slogdet(jax.jacfwd(constrained)(point))[1]
        gaps.append(
            log_density(unravel(point))
            - mk.log_likelihood(to_params(unravel(point)), graph)
            - prior
            - volume
        )
    assert np.ptp(gaps) < 1e-6


def test_a_position_may_leave_out_what_is_to_stay_fixed(small):
    log_density, position, to_params = mk.unconstrained_posterior(*small, alpha="sample")
    fewer = {name: position[name] for name in ("theta", "rates")}
    assert log_density(fewer) == log_density(position)
    np.testing.assert_allclose(to_params(fewer).theta, small[1].theta, atol=1e-5)


def test_chains_in_separate_modes_are_named():
    means = np.tile(np.eye(2)[np.arange(40) % 2].T, (4, 1, 1))
    means[2, :, :5] = means[2, ::-1, :5]
    found = modes.among(means)
    assert found.labels.tolist() == [0, 0, 1, 0] and not modes.among(means[:2]).labels.any()
    words = found.in_words(np.arange(40), np.array([-10, -10, -25, -10]))
    assert "chains [0, 1, 3] at -10, [2] at -25" in words


@pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
def test_a_tempered_posterior_is_wider_and_has_the_graphs_density():
    graph = violations.draw("co-authorship", 0, n=150, rho=0.03, k=2)[0]
    fit, found = mk.fit(graph, 2), {}
    for tempered in (False, True):
        found[tempered] = idata = mk.sample_posterior(graph, fit, draws=100, tempered=tempered)
        P = np.mean([mk.edge_probabilities(params_of(idata, 0, at)) for at in range(0, 100, 5)], 0)
        assert np.triu(P, 1).sum() == pytest.approx(graph.n_edges, rel=0.15)
        energy = idata.sample_stats["energy"]
        assert (energy.diff("draw").var("draw") > 0.2 * energy.var("draw")).all()  # The BFMI.
    effects = [each.posterior.attrs["design_effect"] for each in found.values()]
    assert effects[0] == 1 and effects[1] > 1.1
    spreads = [each.posterior["theta"].std("draw").mean() for each in found.values()]
    assert spreads[1] > spreads[0]
