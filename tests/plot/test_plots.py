import dataclasses
import io
from types import SimpleNamespace

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.colors import to_hex

from mmsbkit import Fit, Params, as_graph, plot
from mmsbkit.result import summary


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def example(n, k, names=None, **info):
    rng = np.random.default_rng(0)
    theta = rng.dirichlet(np.full(k, 0.3), n)
    ring = sp.eye_array(n, k=1) + sp.eye_array(n, k=-1)
    graph = as_graph(ring if names is None else nx.path_graph(names))
    info = {
        "converged": True,
        "uninformed": np.arange(n) == n - 1,
        "embedding": theta @ rng.normal(size=(k, k)),
        "pure_nodes": theta.argmax(axis=0),
        "trace": {
            "iteration": np.arange(3),
            "step": np.ones(3),
            "elbo": np.array([-9, np.nan, -2]),
        },
        **info,
    }
    params = Params(theta, np.eye(k), 0.1)
    return graph, Fit(params=params, nodes=graph.nodes, info=info, method="svi", seed=0)


def posterior(fit):
    import arviz as az
    import xarray as xr

    draws = fit.theta + np.linspace(-0.1, 0.1, 202).reshape(2, 101, 1, 1)
    dims = ("chain", "draw", "node", "community")
    dataset = xr.Dataset({"theta": (dims, draws)}, coords={"node": fit.nodes})
    if az.__version__.startswith("0."):
        return az.InferenceData(posterior=dataset)
    return xr.DataTree.from_dict({"posterior": dataset})


@pytest.mark.parametrize(("n", "k"), [(20, 1), (20, 2), (60, 14)])
def test_the_overview_renders_even_with_names_like_mathematics(n, k):
    figure = plot.overview(*example(n, k, [f"$\\bad{i}^$" for i in range(n)]))
    figure.savefig(io.BytesIO(), dpi=30)
    assert len(figure.axes) == 7


def test_each_takes_ax_and_returns_it():
    graph, fit = example(12, 3)
    for draw in (plot.memberships, plot.simplex, plot.embedding, plot.affinities, plot.convergence):
        ax = plt.figure().gca()
        assert draw(fit, ax=ax) is ax and ax.has_data()
    for draw in (plot.adjacency, plot.network):
        ax = plt.figure().gca()
        assert draw(graph, fit, ax=ax) is ax and ax.has_data()
    assert len(plt.get_fignums()) == 7


def test_bars_keep_each_community_s_mass_and_colour_at_scale():
    _, fit = example(100_000, 3)
    bars = plot.memberships(fit).patches[:3]
    assert [to_hex(bar.get_facecolor()) for bar in bars] == plot.community_colours(3)
    for bar, mass in zip(bars, fit.theta[:-1].sum(axis=0)):
        tops, edges, bottoms = bar.get_data()
        assert len(tops) < 410
        assert (tops - bottoms) @ np.diff(edges) == pytest.approx(mass)


def test_large_graphs_are_binned_or_cut_down():
    graph, fit = example(100_000, 3)
    density = plot.adjacency(graph, fit).images[0].get_array()
    assert density.shape == (200, 200)
    assert density.mean() == pytest.approx(2 * graph.n_edges / graph.n_nodes**2)
    note = plot.network(graph, fit, max_nodes=50).texts[-1].get_text()
    assert note == "50 well-connected nodes of 100,000"


def test_adjacency_sorts_by_community_and_matches_names():
    graph = nx.Graph([("a", "c"), ("b", "d")])
    _, fit = example(4, 2, "abcd", uninformed=np.zeros(4, dtype=bool))
    fit = dataclasses.replace(fit, params=Params(np.eye(2)[[0, 1, 0, 1]], np.eye(2), 1))
    image = plot.adjacency(graph, fit).images[0].get_array()
    assert np.array_equal(image, np.kron(np.eye(2), 1 - np.eye(2)))


def test_pure_nodes_are_the_corners_of_the_simplex():
    points = plot.simplex(Params(np.eye(3), np.eye(3), 1)).collections[0].get_offsets()
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)


def test_the_halves_of_a_split_embedding_are_brought_together():
    points = np.array([[1.0, 0], [0, 2], [0, -1], [2, 0]])
    pure, half = np.array([[0, 1], [2, 3]]), np.array([0, 0, 1, 1])
    ax = plot.embedding(example(4, 2, embedding=points, pure_nodes=pure, half=half)[1])
    stars = np.asarray(ax.collections[1].get_offsets())
    np.testing.assert_allclose(stars[:2], stars[2:], atol=1e-12)


def test_convergence_draws_the_objective_without_its_gaps():
    assert plot.convergence(example(5, 2)[1]).lines[0].get_xydata().tolist() == [[0, -9], [2, -2]]


def test_evidence_marks_the_choice():
    fields = {"candidates": [1, 2, 3], "scores": [9, 4, 0.5], "label": "score"}
    ax = plot.k_evidence(SimpleNamespace(k=2, threshold=1.0, at_limit=True, **fields))
    assert ax.lines[-1].get_xydata().tolist() == [[2, 4]]
    assert "limit" in ax.lines[-1].get_label()


def test_intervals_are_the_quantiles():
    _, fit = example(50, 2, [f"n{i}" for i in range(50)])
    assert plot.intervals(posterior(fit)).get_xlabel() == "30 of 50 nodes"
    ax = plot.intervals(posterior(fit), nodes=["n7"], community=1, prob=0.5)
    ends = ax.collections[0].get_segments()[0][:, 1]
    np.testing.assert_allclose(ends, fit.theta[7, 1] + np.array([-0.05, 0.05]))


def test_errors():
    graph, fit = example(5, 2, embedding=None, trace=None)
    for draw, message in [
        (lambda: plot.embedding(fit), "no spectral embedding"),
        (lambda: plot.convergence(fit), "no trace"),
        (lambda: plot.intervals(fit), "posterior"),
        (lambda: plot.adjacency(nx.path_graph(6), fit), "6 nodes"),
        (lambda: plot.network(graph, fit, positions={0: (0, 0)}), "no entry"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw()
    with pytest.raises(TypeError, match="Fit or Params"):
        plot.memberships(graph)


def test_colours_are_distinct_and_do_not_depend_on_k():
    assert len(set(plot.community_colours(60))) == 60
    assert plot.community_colours(60)[:13] == plot.community_colours(13)


def test_the_summary_escapes_names_and_tells_of_trouble():
    _, fit = example(3, 2, ["<script>", "\x1b[31m", "c"], finished=False, iterations=7, alpha=0.5)
    text, html = summary.text(fit), summary.html(fit)
    assert "INTERRUPTED after 7 iterations" in text and "alpha0 = 1," in text
    assert "1 node is left at the prior mean" in text
    assert "\x1b" not in text and "<script>" not in html and "&lt;script&gt;" in html


def test_the_summary_stays_short():
    assert len(summary.text(example(1000, 50)[1]).splitlines()) < 20
    assert "3 nodes are" in summary.text(example(3, 1, uninformed=np.ones(3, dtype=bool))[1])
