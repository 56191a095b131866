"""From objects and files to Layers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mmsbkit as mk

TIES = pd.DataFrame(
    [("a", "b", "work"), ("b", "c", "work"), ("c", "d", "sport"), ("a", "b", "sport")],
    columns=["from", "to", "layer"],
)
WANTED = {"work": {"ab", "bc"}, "sport": {"cd", "ab"}}
MPX = "#TYPE\nmultiplex\n\n#LAYERS\nwork,UNDIRECTED\nsport,{}\n\n#ACTORS\na\nb\nc\nd\n\n#EDGES\n{}"
ROWS = TIES.to_csv(index=False, header=False)


def edges(layers):
    def names(graph):
        pairs = zip(*graph.to_scipy().nonzero())
        return {"".join(sorted(str(graph.nodes[end]) for end in pair)) for pair in pairs}

    return {name: names(graph) for name, graph in layers.items()}


@pytest.mark.parametrize(
    "obj, options",
    [
        (TIES, {}),
        (TIES.iloc[:, [2, 0, 1]], {}),
        (TIES.rename(columns={"layer": "relation"}), {}),
        (TIES.rename(columns={"layer": "where"}), {"layer": "where"}),
        (TIES.set_axis(["p", "q", "r"], axis=1), {"layer": 3, "columns": "p,q"}),
        (nx.from_pandas_edgelist(TIES, "from", "to", "layer", nx.MultiGraph), {}),
        ({name: rows[["from", "to"]] for name, rows in TIES.groupby("layer")}, {}),
        ({"work": nx.path_graph("cba"), "sport": nx.Graph(["cd", "ab"])}, {}),
    ],
)
def test_every_form_means_the_same(obj, options):
    layers = mk.as_layers(obj, **options)
    assert edges(layers) == WANTED and not layers.time and sorted(layers.nodes) == list("abcd")


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.csv", TIES.to_csv(index=False)),
        ("a.csv", ROWS),
        ("a.txt", TIES.iloc[:, [2, 0, 1]].to_csv(index=False, header=False, sep=" ")),
        ("a.mpx", MPX.format("UNDIRECTED", ROWS)),
        ("a.mpx", ROWS),
        (
            "a.mpx",
            "#TYPE multilayer\n#EDGES\n"
            + TIES.iloc[:, [0, 2, 1, 2]].to_csv(index=False, header=False),
        ),
        ("a.sif", "a\twork\tb\nb\twork\tc\nc\tsport\td\na\tsport\tb\n"),
        (
            "a.net",
            "*Vertices 4\n1 a\n2 b\n3 c\n4 d\n"
            '*Edges :1 "work"\n1 2\n2 3\n*Edges :2 "sport"\n3 4\n1 2\n',
        ),
        (
            "a.graphml",
            "\n".join(
                nx.generate_graphml(
                    nx.from_pandas_edgelist(TIES, "from", "to", "layer", nx.MultiGraph)
                )
            ),
        ),
    ],
)
def test_every_file_means_the_same(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert edges(mk.read_layers(tmp_path / name)) == WANTED


@pytest.mark.parametrize(
    "name, text", [("a.csv", TIES.to_csv(index=False)), ("a.mpx", MPX.format("UNDIRECTED", ROWS))]
)
def test_read_graph_says_what_it_merged(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.warns(mk.InputWarning, match="merged the layers 'work', 'sport' .read_layers"):
        assert repr(mk.read_graph(tmp_path / name)) == "Graph(4 nodes, 3 edges)"


def test_a_layers_number_is_never_the_weight():
    numbered = TIES.assign(layer=[5, 5, 7, 7])
    with pytest.warns(mk.InputWarning, match="merged the layers 5, 7"):
        assert mk.as_graph(numbered, weighted=True).degrees.sum() == 8
    with pytest.warns(mk.InputWarning, match="keeps times apart"):
        mk.as_graph(numbered.rename(columns={"layer": "year"}))


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 2, 0, 3]], ids=["plain", "extended"])
def test_multiplex_edge_lists(tmp_path, order):
    layers, _ = mk.simulate(20, 1, B=[[[1]]] * 3, rho=0.3, directed=True, dispersion=2)
    found = {at + 1: sp.coo_array(graph.to_scipy()) for at, graph in layers.items()}
    rows = np.vstack([np.c_[[at] * m.nnz, m.row + 1, m.col + 1, m.data] for at, m in found.items()])
    np.savetxt(path := tmp_path / "a.edges", rows[:, order], "%d")
    read = mk.read_layers(path, directed=True, weighted=True)
    assert all((read[at].to_scipy() != matrix).nnz == 0 for at, matrix in found.items())
    with pytest.warns(mk.InputWarning, match="merged the layers 1, 2, 3"):
        assert mk.read_graph(path, directed=True, weighted=True).degrees.sum() == rows[:, 3].sum()


def test_each_layer_may_be_of_its_own_kind(tmp_path):
    (path := tmp_path / "a.mpx").write_text(MPX.format("DIRECTED", ROWS))
    assert [graph.directed for graph in mk.read_layers(path, directed=True).values()] == [
        False,
        True,
    ]
    with pytest.warns(mk.InputWarning, match="layer 'sport': ignored the weights"):
        layers = mk.as_layers(
            TIES.assign(weight=3), weighted={"work": True}, directed={"sport": True}
        )
    assert [(g.weighted, g.directed) for g in layers.values()] == [(True, False), (False, True)]


@given(st.integers(0, 99), st.booleans())
def test_arrays_lists_and_tables_agree(seed, last):
    cube = np.random.default_rng(seed).random((3, 6, 6)) < 0.6
    cube &= ~np.eye(6, dtype=bool)
    table = pd.DataFrame(np.argwhere(cube), columns=["layer", "source", "target"])
    for obj in (np.moveaxis(cube, 0, -1) if last else cube, list(cube), cube.tolist(), table):
        layers = mk.as_layers(obj, directed=True)
        assert np.array_equal([graph.to_scipy().toarray() for graph in layers.values()], cube)
    assert np.array_equal(layers.summed().to_scipy().toarray(), cube.sum(axis=0))


def test_absent_nodes_are_unobserved():
    graphs = [nx.path_graph("abc"), nx.path_graph("dcb")]
    table = pd.DataFrame(
        [(*edge, t) for t, g in enumerate(graphs) for edge in g.edges],
        columns=["from", "to", "wave"],
    )
    cube = [nx.to_numpy_array(nx.compose(nx.empty_graph("abcd"), g)) for g in graphs]
    there = [[True, True, True, False], [False, True, True, True]]
    for layers in (
        mk.as_layers(graphs),
        mk.as_layers(table, time=True),
        mk.as_layers(cube, present=there),
    ):
        assert layers.present.tolist() == there
        assert layers[0].unobserved.sum(axis=1).tolist() == [1, 1, 1, 3]
    assert mk.as_layers(table).present.all()


STAMPS = ["2024-03-20", "2024-01-05", "2024-01-30", "2024-02-11"]


@pytest.mark.parametrize(
    "stamps, bins, sizes",
    [
        (STAMPS, "M", {"2024-01": 2, "2024-02": 1, "2024-03": 1}),
        (pd.to_datetime(STAMPS), "M", {"2024-01": 2, "2024-02": 1, "2024-03": 1}),
        ([1710892800, 1704412800, 1706572800, 1707609600], "Q", {"2024Q1": 4}),
        (
            STAMPS,
            ["2024-01-01", "2024-02-01", "2024-04-01"],
            {"2024-01-01 00:00:00": 2, "2024-02-01 00:00:00": 2},
        ),
        ([10, 0, 4, 6], 2, {0: 2, 5: 2}),
        ([10, 0, 4, 6], [0, 7, 10], {0: 3, 7: 1}),
        (["wave10", "wave2", "wave2", "wave9"], None, {"wave2": 2, "wave9": 1, "wave10": 1}),
    ],
)
def test_times_are_binned_and_put_in_order(stamps, bins, sizes):
    table = pd.DataFrame({"from": list("abcd"), "to": list("bcda"), "time": stamps})
    layers = mk.as_layers(table, time=True, bins=bins)
    assert [(name, graph.n_edges) for name, graph in layers.items()] == list(sizes.items())


def test_what_is_left_out_warns():
    with pytest.warns(mk.InputWarning, match="without an edge: 1"):
        assert len(mk.as_layers([1 - np.eye(3), np.zeros((3, 3))])) == 1
    with pytest.warns(mk.InputWarning, match="dropped 1 edges outside the bins"):
        mk.as_layers(TIES.assign(layer=[1, 2, 3, 9]), bins=[0, 5])


@pytest.mark.parametrize(
    "obj, options, error, cause",
    [
        (1 - np.eye(3), {}, TypeError, "for one graph, use as_graph"),
        ([1 - np.eye(3), 1 - np.eye(4)], {}, ValueError, "cannot be matched by name"),
        ({"a": 1 - np.eye(3), "b": -np.ones((3, 3))}, {}, ValueError, "layer 'b'.*negative"),
        (TIES.iloc[:, :2], {}, ValueError, "set the option 'layer'"),
        (TIES.assign(layer=["x", None, "y", "y"]), {}, ValueError, "edge 2 has no layer"),
        (TIES, {"bins": 2}, ValueError, "numbers or dates"),
        (TIES, {"directed": {"gym": True}}, ValueError, "names 'gym'"),
        (
            TIES,
            {"present": {"work": ["a", "b"]}},
            ValueError,
            "'c' has an edge, but is not present",
        ),
        (TIES, {"present": np.ones((3, 4))}, ValueError, r"shape \(2, 4\)"),
    ],
)
def test_bad_input_names_its_cause(obj, options, error, cause):
    with pytest.raises(error, match=cause):
        mk.as_layers(obj, **options)


@pytest.mark.parametrize(
    "obj", [[1 - np.eye(3), 1 - np.eye(4)], np.ones((2, 3, 3)), {"a": nx.path_graph(3)}]
)
def test_several_graphs_are_no_graph(obj):
    with pytest.raises(TypeError, match="as_layers"):
        mk.fit(obj, 1)
