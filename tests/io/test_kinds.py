"""Directed, bipartite and weighted graphs, into the package and out of it."""

import io
import tracemalloc

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import mmsbkit as mk
from mmsbkit.graph.graph import holds_amounts

TWO = np.array([[1, 0, 3], [0, 2, 1]])
ARCS = np.array([[0, 1, 0], [1, 0, 1], [0, 0, 0]])
PEOPLE, CLUBS = ["ann", "bo"], ["art", "law", "run"]
TIES = [("ann", "art", 1), ("bo", "law", 2), ("ann", "run", 3), ("bo", "run", 1)]


def parts(graph):
    return graph.nodes.tolist(), graph.target_nodes.tolist(), graph.to_scipy().toarray().tolist()


def ties(graph):
    entries = graph.to_scipy().tocoo()
    ends = graph.nodes[entries.row].tolist(), graph.target_nodes[entries.col].tolist()
    return set(zip(*ends, entries.data.tolist()))


def two_mode_networkx(marked=True):
    network = nx.Graph()
    network.add_nodes_from(PEOPLE, **{"bipartite": 0} if marked else {})
    network.add_nodes_from(CLUBS, **{"bipartite": 1} if marked else {})
    network.add_weighted_edges_from(TIES)
    return network


def two_mode_igraph():
    network = igraph.Graph.Biadjacency(TWO.tolist(), weighted=True)
    network.vs["name"] = PEOPLE + CLUBS
    return network


@pytest.mark.parametrize(
    "obj",
    [
        pd.DataFrame(TWO, PEOPLE, CLUBS),
        pd.DataFrame(TWO, PEOPLE, CLUBS).astype(pd.SparseDtype(int, 0)),
        pd.DataFrame(TWO, PEOPLE, CLUBS).reset_index(),
        pd.DataFrame(TIES, columns=["person", "club", "weight"]),
        pd.DataFrame(TIES),
        two_mode_networkx(),
        two_mode_networkx(marked=False),
        nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in TIES]),
        two_mode_igraph(),
    ],
)
def test_two_modes_in_memory(obj):
    graph = mk.as_graph(obj, bipartite=True, weighted=True)
    assert parts(graph) == (PEOPLE, CLUBS, TWO.tolist())


@pytest.mark.parametrize(
    "text",
    [
        "ann art 1\nbo law 2\nann run 3\nbo run 1\n",
        "person,club,count\nann,art,1\nbo,law,2\nann,run,3\nbo,run,1\n",
        ",art,law,run\nann,1,0,3\nbo,,2,1\n",
        '"art" "law" "run"\n"ann" 1 0 3\n"bo" 0 2 1\n',
        "*Vertices 5 2\n1 ann\n2 bo\n3 art\n4 law\n5 run\n*Edges\n1 3 1\n4 2 2\n1 5 3\n2 5\n",
        "*Vertices 5 2\n1 ann\n2 bo\n3 art\n4 law\n5 run\n*Matrix\n1 0 3\n0 2 1\n",
        "\n".join(nx.generate_gml(two_mode_networkx())),
        "\n".join(nx.generate_graphml(two_mode_networkx(marked=False))),
    ],
)
def test_two_modes_in_files(file, text):
    graph = mk.read_graph(file(text), bipartite=True, weighted=True)
    assert parts(graph) == (PEOPLE, CLUBS, TWO.tolist())


@pytest.mark.parametrize(
    "text",
    [
        "1 1 1\n2 2 2\n1 3 3\n2 3 1\n",
        "% bip positive\n% 4 2 3\n1 1\n2 2 2\n1 3 3\n2 3\n",
        "%%MatrixMarket matrix coordinate integer general\n2 3 4\n1 1 1\n2 2 2\n1 3 3\n2 3 1\n",
        "id,1,2,3\n1,1,0,3\n2,0,2,1\n",
    ],
)
def test_row_1_and_column_1_are_different_nodes(file, text):
    graph = mk.read_graph(file(text), bipartite=True, weighted=True)
    assert parts(graph) == ([1, 2], [1, 2, 3], TWO.tolist())


def test_the_only_column_of_numbers_is_the_weight(file):
    assert mk.read_graph(file("from,to,Freq\na,b,3\n"), weighted=True).degrees[0] == 3
    with pytest.warns(mk.InputWarning, match="'hours' for the weights"):
        assert mk.read_graph(file("from,to,hours\na,b,3\n"), weighted=True).degrees[0] == 3
    with pytest.raises(ValueError, match="no column is called weight"):
        mk.read_graph(file("from,to,hours,cost\na,b,3,4\n"), weighted=True)


def test_each_mode_has_its_own_type_of_name(file):
    graph = mk.read_graph(file("10,b\n9,a\n10,a\n"), bipartite=True)
    assert parts(graph) == ([9, 10], ["b", "a"], [[0, 1], [1, 1]])


@pytest.mark.parametrize("shape", [(30, 3), (30, 8), (8, 30), (12, 12), (300, 5)])
@pytest.mark.parametrize("labels", ["none", "words", "numbers"])
def test_random_two_mode_matrices_as_frames_and_files(file, shape, labels):
    matrix = np.random.default_rng(shape).random(shape) < 0.4
    names = [np.arange(size) * 3 + 100 for size in shape] if labels != "none" else [None, None]
    frame = pd.DataFrame(matrix.astype(int), *names)
    frame = frame.add_prefix("c").add_prefix("r", axis=0) if labels == "words" else frame
    path = file(frame.to_csv(index=labels != "none", header=labels != "none"))
    expected = frame.index.tolist(), frame.columns.tolist(), matrix.tolist()
    assert parts(mk.as_graph(frame, bipartite=True)) == expected
    assert parts(mk.read_graph(path, bipartite=True)) == expected


def test_rectangular_matrix_files(tmp_path):
    np.save(tmp_path / "a.npy", TWO.astype(float).repeat(2, axis=0))
    sp.save_npz(tmp_path / "a.npz", sp.csr_array(TWO))
    scipy.io.savemat(tmp_path / "a.mat", {"A": sp.csc_array(TWO), "n": 2})
    assert mk.read_graph(tmp_path / "a.npy", bipartite=True, weighted=True).n_edges == 8
    for name in ("a.npz", "a.mat"):
        assert (
            parts(mk.read_graph(tmp_path / name, bipartite=True, weighted=True))[2] == TWO.tolist()
        )
        with pytest.raises(ValueError, match="bipartite=True"):
            mk.read_graph(tmp_path / name)


def test_a_two_mode_graph_stays_sparse():
    matrix = sp.eye_array(100_000, 300_000, dtype=bool)
    tracemalloc.start()
    graph = mk.as_graph(matrix, bipartite=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert graph.n_edges == 100_000 and peak < 30e6


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 1\n2 3\n",
        "% asym unweighted\n1 2\n2 1\n2 3\n",
        "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n",
        "*Vertices 3\n*Arcs\n2 3\n*Edges\n1 2\n",
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,0,0,0\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 1\n2 3\n",
        "\n".join(nx.generate_gml(nx.DiGraph([(1, 2), (2, 1), (2, 3)]))),
        '<graphml><graph edgedefault="undirected"><edge source="1" target="2"/>'
        '<edge source="2" target="3" directed="true"/></graph></graphml>',
    ],
)
def test_directions_are_kept_on_request_and_the_warning_says_how(file, text):
    graph = mk.read_graph(file(text), directed=True)
    assert graph.directed and parts(graph) == ([1, 2, 3], [1, 2, 3], ARCS.tolist())
    with pytest.warns(mk.InputWarning, match="directed=True"):
        assert repr(mk.read_graph(file(text))) == "Graph(3 nodes, 2 edges)"


@pytest.mark.parametrize("make", [np.asarray, sp.coo_array, nx.DiGraph, igraph.Graph.Adjacency])
def test_directed_objects(make):
    assert parts(mk.as_graph(make(ARCS), directed=True))[2] == ARCS.tolist()


def test_an_undirected_edge_runs_both_ways(file):
    assert mk.as_graph(nx.path_graph(3), directed=True).n_edges == 4
    assert mk.read_graph(file("% sym unweighted\n1 2\n2 3\n"), directed=True).n_edges == 4


def test_a_graph_keeps_what_the_options_do_not_change():
    graph = mk.as_graph(ARCS * 0.5, directed=True, weighted="amounts")
    assert holds_amounts(graph) and not holds_amounts(mk.as_graph(ARCS * 0.5, directed=True))
    assert mk.as_graph(graph) is mk.as_graph(graph, directed=True, weighted=True) is graph
    with pytest.warns(mk.InputWarning, match="direction of 1 edge"):
        folded = mk.as_graph(graph, directed=False)
    assert holds_amounts(folded) and not folded.directed
    with pytest.warns(mk.InputWarning, match="weights"):
        assert repr(mk.as_graph(graph, weighted=False)) == "Graph(3 nodes, 3 directed edges)"
    assert repr(mk.as_graph(graph, bipartite=True)) == "Graph(3 by 3 nodes, 3 weighted edges)"
    one = mk.as_graph(mk.as_graph(TWO, bipartite=True, weighted=True), bipartite=False)
    assert (one.n_nodes, one.n_edges, one.nodes[2]) == (5, 4, ("column", 0))


def test_without_the_option_two_modes_are_folded_or_refused(file):
    with pytest.warns(mk.InputWarning, match="weighted=True.*bipartite=True"):
        assert repr(mk.as_graph(two_mode_networkx())) == "Graph(5 nodes, 4 edges)"
    with pytest.raises(ValueError, match="bipartite=True"):
        mk.as_graph(TWO)
    for text in ("% bip unweighted\n1 1\n", ",art,law,run\nann,1,0,3\nbo,0,2,1\n"):
        with pytest.raises(ValueError, match="bipartite=True"):
            mk.read_graph(file(text))


@pytest.mark.parametrize(
    ("obj", "options", "cause"),
    [
        (nx.cycle_graph(3), {}, "odd length"),
        (nx.Graph([(0, 1), (2, 3)]), {}, "not connected"),
        (nx.compose(two_mode_networkx(), nx.Graph([PEOPLE])), {}, "'ann', 'bo'.* same mode"),
        (-TWO, {"weighted": True}, "no negative edges"),
        (pd.read_csv(io.StringIO("u,v,w\na,b,-2\n")), {"weighted": "amounts"}, "no negative edges"),
        (TWO, {"weighted": "counts"}, "'amounts'"),
        (TWO, {"directed": "yes"}, "True or False"),
    ],
)
def test_refusals(obj, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mk.as_graph(obj, bipartite=True, **options)


@pytest.mark.parametrize("suffix", ["gexf", "graphml", "mtx", "npz", "csv", "txt.gz"])
@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
@pytest.mark.parametrize("weighted", [False, True, "amounts"])
def test_every_kind_comes_back_from_every_format(tmp_path, suffix, kind, weighted):
    rng = np.random.default_rng(0)
    matrix = rng.random((7, 9 if kind == "bipartite" else 7))
    matrix = np.maximum(matrix, matrix.T) if kind == "undirected" else matrix
    matrix *= (matrix > 0.4) & (np.eye(*matrix.shape) == 0 if kind != "bipartite" else True)
    options = {"weighted": weighted} | ({} if kind == "undirected" else {kind: True})
    graph, path = (
        mk.as_graph(matrix if weighted else matrix > 0, **options),
        tmp_path / f"g.{suffix}",
    )
    mk.write_graph(graph, path)
    back = mk.read_graph(path, **({} if suffix in ("mtx", "npz") else options))
    assert (repr(back), ties(back), holds_amounts(back)) == (
        repr(graph),
        ties(graph),
        weighted == "amounts",
    )
