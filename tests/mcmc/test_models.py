"""Every kind of model through `sample_posterior`: its variables, and the truth among its draws."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk
from mmsbkit.model.simulator import draw_dirichlet
from mmsbkit.result.draws import import_arviz, params_of

N, SHORT = 90, {"chains": 2, "draws": 150, "warmup": 120, "progress": False}
WEIGHTS = np.random.default_rng(0).uniform(0.4, 1.6, (2, N))
pytestmark = [
    pytest.mark.slow,
    pytest.mark.optimised,
    pytest.mark.filterwarnings("ignore:the chains have not converged"),
]


def coverage(draws, truth):
    low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return np.mean((low <= truth) & (truth <= high))


def assert_one_likelihood(idata, graph):
    """A draw, read back as parameters, has the likelihood that the sampler recorded."""
    found = float(mk.log_likelihood(params_of(idata, 1, 5), graph))
    assert found == pytest.approx(float(idata.sample_stats["log_likelihood"][1, 5]), rel=1e-4)
    assert found == pytest.approx(float(idata.log_likelihood["edge"][1, 5].sum()), rel=1e-4)


def test_a_directed_graph_with_two_sets_of_weights():
    weights = {"degree_weights": WEIGHTS[0], "target_weights": WEIGHTS[1]}
    graph, truth = mk.simulate(N, 2, alpha0=0.5, rho=0.25, directed=True, **weights)
    fit = mk.fit(graph, 2, degree_correction=True, progress=False)
    idata = mk.sample_posterior(graph.to_scipy(), fit, **SHORT)  # The fit says it is directed.
    assert "target_theta" not in idata.posterior
    for name, values in weights.items():
        assert 0.78 < coverage(idata.posterior[name], values / values.mean()) < 0.99
    assert coverage(idata.posterior["theta"][..., mk.metrics.align(fit, truth)], truth.theta) > 0.8
    assert_one_likelihood(idata, graph)
    assert mk.check_fit(graph, idata).passed

    log_density, position, to_params = mk.unconstrained_posterior(graph, fit)
    assert {"log_weights", "target_log_weights", "target_log_spread"} < set(position)
    assert np.isfinite(log_density(position))
    chances = [mk.edge_probabilities(params) for params in (to_params(position), fit.params)]
    np.testing.assert_allclose(*chances, atol=2e-3)


def test_two_modes_with_amounts(tmp_path):
    counted, truth = mk.simulate((N, 60), 2, alpha0=0.5, rho=2, dispersion=3)
    graph = mk.as_graph(counted.to_scipy() / 4, bipartite=True, weighted="amounts")
    fit = mk.fit(graph, 2, degree_correction=False, progress=False)
    idata = mk.sample_posterior(graph, fit, **SHORT)
    posterior = idata.posterior
    for name, value in (("dispersion", 3), ("rho", 2 / 4)):
        assert abs(posterior[name].mean() - value) < 3.5 * posterior[name].std() < 0.3 * value
    order = mk.metrics.align(fit.target_theta, truth.target_theta)
    assert coverage(posterior["target_theta"][..., order], truth.target_theta) > 0.78
    assert params_of(idata, 0, 0).unit == 1 / 4
    assert_one_likelihood(idata, graph)

    idata.to_netcdf(str(tmp_path / "draws.nc"), engine="h5netcdf")
    saved = import_arviz().from_netcdf(str(tmp_path / "draws.nc"))
    np.testing.assert_equal(tuple(params_of(saved, 1, 5)), tuple(params_of(idata, 1, 5)))
    with pytest.warns(mk.FitWarning, match="too few"):
        few = mk.sample_posterior(graph, fit, draws=1, warmup=0, nodes=[3], target_nodes=[5, 1])
    assert (
        few.posterior["target_node"].values.tolist() == [5, 1] and few.posterior.sizes["node"] == 1
    )


def test_covariates_and_known_labels_shape_the_prior():
    rng = np.random.default_rng(0)
    age = rng.normal(size=(N, 1))
    theta = draw_dirichlet(rng, 0.4 * np.exp(age * [0.7, -0.7]), N)
    matrix = mk.simulate(N, 2, theta=theta, rho=0.6)[0].to_scipy().toarray()
    lonely = int(age.argmin())
    matrix[lonely] = matrix[:, lonely] = 0  # Its age and its lack of edges speak against its label.
    known = dict.fromkeys([*np.argsort(-theta[:, 0])[:3].tolist(), lonely], "old")
    options = {"covariates": pd.DataFrame({"age": 40 + 10 * age[:, 0]}), "known": known}
    fit = mk.fit(matrix, 2, degree_correction=False, structure="diagonal", **options)
    # The graph's nodes come in another order than the fit's.
    flipped = mk.as_graph(pd.DataFrame(matrix).iloc[::-1, ::-1])
    idata = mk.sample_posterior(flipped, fit, **SHORT)
    effects = idata.posterior["effects"].sel(covariate="age")
    assert np.abs(effects.sum("community")).max() < 1e-6
    old = effects.sel(community="old")
    assert abs(old.mean() - 0.07) < 3 * old.std() < 0.06
    assert idata.posterior["theta"].sel(node=lonely, community="old").mean() > 0.5
    assert mk.plot.intervals(idata).get_legend().get_texts()[0].get_text() == "old"
    plt.close("all")

    with pytest.warns(mk.FitWarning, match="too few"):
        direct = mk.sample_posterior(matrix, 2, draws=1, warmup=0, chains=1, **options).posterior
    assert direct["effects"].shape == (1, 1, 1, 2) and direct["community"][0] == "old"


def test_the_numpyro_example_of_the_manual():
    text = (Path(__file__).parents[2] / "docs" / "sampling.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    (example,), names = [block for block in blocks if "numpyro" in block], {}
    exec(example, names)
    draws, truth = names["draws"], names["truth"]
    theta = np.asarray(draws["theta"])
    errors = [mk.metrics.relative_error(found, truth) for found in (theta.mean(0), names["start"])]
    assert errors[0] < errors[1]
    assert coverage(theta[None][..., mk.metrics.align(theta.mean(0), truth)], truth.theta) > 0.8
    assert abs(draws["rho"].mean() - truth.rho) < 3 * draws["rho"].std() < 0.1
