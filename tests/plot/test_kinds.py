"""The figures and the summary of directed, two-mode and weighted fits."""

import io
import tracemalloc

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_hex

import mmsbkit as mk

pytestmark = pytest.mark.filterwarnings("ignore::mmsbkit.FitWarning")
KINDS = {
    "directed, 30 nodes, 2 communities": (30, 2, {"directed": True}),
    "directed, 30 nodes, 3 by 2 communities": (30, (3, 2), {"directed": True}),
    "bipartite, 250 by 20 nodes, 2 by 3 communities": ((250, 20), (2, 3), {}),
    "bipartite, 20 by 20 nodes, 1 by 9 communities": ((20, 20), (1, 9), {"dispersion": 2}),
    "geonmf, 30 nodes, 2 communities": (30, 2, {"dispersion": 2}),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("title", KINDS)
def test_every_kind_is_drawn_and_summarised(title):
    n, k, options = KINDS[title]
    graph, truth = mk.simulate(n, k, rho=0.9, alpha0=0.2, **options)
    start = mk.geonmf(graph, k)
    fit = mk.refine(graph, start)
    assert title in repr(start) and ("dispersion" in repr(fit)) == ("dispersion" in options)
    assert fit._repr_html_().count("<table>") == 1 + isinstance(k, tuple)
    mk.plot.overview(graph, fit).savefig(io.BytesIO(), dpi=20)
    points = mk.plot.embedding(start.transpose()).collections[0].get_offsets()
    assert len(points) == (~start.transpose().info["uninformed"]).sum()
    assert mk.plot.network(graph, truth).has_data()
    np.testing.assert_array_equal(mk.plot.affinities(truth).images[0].get_array(), truth.B)


def test_the_summary_reads_b_from_row_to_column():
    B = np.array([[0.1, 1, 0.3], [0.4, 0.5, 0.6]])
    params = mk.GeneralParams(np.eye(2), B, 1.0, target_theta=np.eye(3))
    names = {"nodes": np.array(["a", "b"]), "columns": np.array(["x", "y", "z"])}
    fit = mk.Fit(params=params, info={}, method="m", seed=0, kind="bipartite", **names)
    lines = [line.split() for line in repr(fit).splitlines()]
    assert lines[3] == ["0", "50.0%", "1", "0.10", "1.00", "0.30", "a,", "b"]
    assert lines[-1][:4] == ["2", "33.3%", "1", "z,"]


def test_each_side_of_the_matrix_has_its_own_order():
    graph = mk.as_graph([[0, 5, 0], [2, 0, 3]], bipartite=True, weighted=True)
    truth = mk.GeneralParams(np.eye(2)[[1, 0]], np.eye(2), 1, target_theta=np.eye(2)[[0, 1, 0]])
    assert mk.plot.adjacency(graph, truth).images[0].get_array().tolist() == [[2, 3, 0], [0, 0, 5]]
    with pytest.raises(ValueError, match="names a row and a column"):
        mk.plot.network(graph, truth, positions=dict.fromkeys(range(3), (0, 0)))
    with pytest.raises(ValueError, match="bipartite"):
        mk.plot.adjacency(graph, mk.Params(np.eye(2), np.eye(2), 1))
    with pytest.raises(ValueError, match="3 columns"):
        mk.plot.adjacency(graph, truth._replace(target_theta=np.eye(2)))


def test_an_arrow_ends_at_its_target_and_the_centre_is_the_receiver():
    truth = mk.GeneralParams(np.eye(2), np.eye(2), 1, target_theta=np.eye(2)[::-1])
    ax = mk.plot.network(nx.DiGraph([(0, 1)]), truth, positions=[[0, 0], [1, 0]])
    _, heads, rings, _, centres = ax.collections
    tip, corner = heads.get_paths()[0].vertices[:2]
    assert len(heads.get_paths()) == 1 and 0.9 < corner[0] < tip[0] < 1
    colours = [[to_hex(colour) for colour in part.get_facecolors()] for part in (rings, centres)]
    assert colours[0] == colours[1][::-1] == mk.plot.community_colours(2)


def test_a_two_mode_graph_is_never_made_dense():
    graph, truth = mk.simulate((30_000, 20_000), (2, 3), rho=1e-4)
    mk.plot.network(*mk.simulate(10, 2, rho=1))  # Imports.
    tracemalloc.start()
    density = mk.plot.adjacency(graph, truth).images[0].get_array()
    mk.plot.network(graph, truth, max_nodes=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6 and density.mean() == pytest.approx(graph.n_edges / 6e8, rel=0.01)


def test_figures_and_scores_never_import_jax(python):
    script = """
import sys, mmsbkit as mk
graph, truth = mk.simulate((40, 30), 2, rho=0.6)
held = mk.hold_out(graph)
fit = mk.refine(held.train, mk.geonmf(held.train, 2))
mk.plot.overview(graph, fit), mk.metrics.link_prediction(fit, held), fit._repr_html_()
[getattr(mk.metrics, name)(fit, truth) for name in mk.metrics.__all__ if "link" not in name]
print("jax" in sys.modules)
"""
    assert python("-c", script).stdout.strip() == "False"
