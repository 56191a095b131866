import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk

OLD, NEW = 900, 100


def known_model(**options):
    """The true parameters of the old nodes as a Fit, the new nodes' edges, and their truth."""
    graph, truth = mk.simulate(OLD + NEW, 2, B=[[1, 0.1], [0.1, 0.6]], **options)
    weights = None if truth.degree_weights is None else truth.degree_weights[:OLD]
    params = truth._replace(theta=truth.theta[:OLD], degree_weights=weights)
    fit = mk.Fit(
        params=params, nodes=np.arange(OLD), info={"alpha": np.full(2, 0.5)}, method="truth", seed=0
    )
    return fit, graph.to_scipy()[OLD:, :OLD], truth.theta[OLD:]


@pytest.mark.parametrize(
    "options",
    [{"rho": 0.08}, {"rho": 0.95}, {"rho": 0.1, "degree_weights": np.linspace(2, 0.8, OLD + NEW)}],
)
def test_is_close_to_the_exact_posterior_mean(options):
    fit, edges, truth = known_model(**options)
    t = np.sin(np.linspace(0, np.pi / 2, 402)[1:-1]) ** 2  # Equal masses under Beta(1/2, 1/2).
    p, dense = fit.rho * np.c_[t, 1 - t] @ fit.B @ fit.theta.T, edges.toarray()
    if fit.params.degree_weights is None:
        logs = dense @ np.log(p).T + (1 - dense) @ np.log1p(-p).T
    else:  # Given its degree, a node's neighbours are multinomial.
        logs = dense @ np.log(p / (p @ fit.params.degree_weights)[:, None]).T
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    exact = weights @ t / weights.sum(axis=1)
    found = fit.transform(edges).to_numpy()[:, 0]
    # A gap of this size adds under 8% to the error against the truth.
    assert np.linalg.norm(found - exact) < 0.4 * np.linalg.norm(exact - truth[:, 0])


def test_every_form_of_input_agrees():
    fit, edges, _ = known_model(rho=0.08)
    pairs = [(f"new {i}", int(j)) for i, j in zip(*edges[:2].nonzero())]
    mapping = {f"new {i}": edges[[i]].indices for i in range(2)}
    absent = [("new 0", j, 0) for j in np.flatnonzero(edges[[0]].toarray() == 0)[:50]]
    for form in (
        pairs,
        [pair[::-1] for pair in pairs] + pairs,
        pd.DataFrame(pairs),
        pd.DataFrame([(*pair, 1) for pair in pairs] + absent, columns=["from", "to", "weight"]),
        pd.DataFrame(edges[:2].toarray(), index=list(mapping)).iloc[:, ::-1],
        nx.Graph(pairs).edges,
        mapping,
    ):
        frame = fit.transform(form)
        assert frame.index.tolist() == ["new 0", "new 1"]
        np.testing.assert_allclose(frame, fit.transform(edges[:2].toarray()))


def test_doubtful_and_bad_input():
    fit, edges, _ = known_model(rho=0.08)
    with (
        pytest.warns(mk.FitWarning, match="prior mean"),
        pytest.warns(mk.InputWarning, match="two new"),
    ):
        assert fit.transform([("a", "b")]).to_numpy().tolist() == [[0.5, 0.5]] * 2
    for bad, cause in (
        ([(0, 1)], "already has"),
        ({"a": ["b"]}, "unknown node"),
        (edges.T, "column"),
        (np.ones(OLD), "shape"),
        ([(None, 1)], "missing"),
    ):
        with pytest.raises(ValueError, match=cause):
            fit.transform(bad)
    for neighbours in (np.ones(OLD, dtype=bool), "12"):
        with pytest.raises(TypeError, match="list of node names"):
            fit.transform({"a": neighbours})
