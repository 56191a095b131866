import csv
import dataclasses
import json
import os
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmsbkit import Fit, InputWarning, as_graph, io, load
from mmsbkit.io.memberships.files import read_named_memberships
from mmsbkit.io.memberships.output import write_table
from mmsbkit.io.source.atomic import atomic_path, check_output

NAMES = ["=1+1", "'=x", "@a", "-b", "007", "NA", "a, b", 'say "x"', " pad ", "#tag", "é\nü", "node"]


def test_a_fit_comes_back_the_same(tmp_path, fit_of):
    names = [1, "1", 2**70, 1.5, False, ("a", (1, 2)), "\0é"]
    info = {"a": None, "b": [np.inf, (1, "x")], "trace": {"x": np.arange(3.0)}, "nan": np.nan}
    fit = fit_of(names, **info, array={"array": "x"}, named=np.array(["a", 1], dtype=object))
    fit = dataclasses.replace(fit, params=fit.params._replace(degree_weights=np.arange(7.0)))
    Fit.save(fit, tmp_path / "fit")
    back = load(tmp_path / "fit")
    assert [(n, type(n)) for n in back.nodes] == [(n, type(n)) for n in names]
    assert (back.method, back.seed, back.theta.dtype) == (fit.method, fit.seed, np.float32)
    np.testing.assert_equal(back.params, fit.params)
    np.testing.assert_equal(back.info, fit.info)
    assert back.info["b"] == [np.inf, (1, "x")]
    assert read_named_memberships(tmp_path / "fit")[0].tolist() == names


def test_version_1_still_loads():
    fit = load(Path(__file__).with_name("fixtures") / "fit-v1.npz")
    assert (fit.method, fit.seed, fit.theta.shape, fit.nodes[3]) == ("geonmf", 5, (40, 2), "n3")
    assert fit.info["converged"] is True
    assert fit.info["embedding"].shape == (40, 2)
    np.testing.assert_allclose(fit.theta.sum(axis=1), 1, rtol=1e-5)


def test_files_that_are_no_fit(tmp_path, file, fit_of):
    path = tmp_path / "fit.npz"
    Fit.save(fit_of("abc"), path)
    with pytest.raises(ValueError, match="saved fit, not a graph"):
        io.read_graph(path)
    with pytest.raises(ValueError, match="not a readable"):
        load(file(path.read_bytes()[:200]))
    with pytest.raises(ValueError, match="not a saved fit"):
        load(file("1 2\n"))
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["mmsbkit_fit"].tobytes()) | {"version": 99}
    for change, message in [
        ({"mmsbkit_fit": np.frombuffer(json.dumps(header).encode(), np.uint8)}, "version 99"),
        ({"theta": arrays["theta"].astype(object)}, "pickled"),
        ({"theta": arrays["theta"] * np.nan}, "NaN"),
        ({"theta": arrays["theta"][:2]}, "names"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(ValueError, match=message):
            load(path)
    with pytest.raises(ValueError, match=r"fit.info\['f'\] holds a"):
        Fit.save(fit_of("ab", f=print), path)


@pytest.mark.parametrize("name", ["m.csv", "m.tsv", "m.csv.gz"])
def test_memberships_round_trip(tmp_path, fit_of, name):
    fit = fit_of(NAMES)
    io.write_memberships(fit, tmp_path / name)
    nodes, matrix = read_named_memberships(tmp_path / name)
    assert nodes.tolist() == NAMES
    np.testing.assert_allclose(matrix, fit.theta, rtol=1e-6)
    np.testing.assert_allclose(io.read_memberships(tmp_path / name, fit), matrix)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.text("a1'\"=-#%/ ,;\t\n{}", min_size=1, max_size=4), min_size=1, unique=True))
def test_any_names_round_trip(tmp_path, names):
    write_table(np.array(names, dtype=object), np.ones((len(names), 1)), tmp_path / "m.csv")
    assert list(map(str, read_named_memberships(tmp_path / "m.csv")[0])) == names


def test_csv_is_the_frame_and_holds_no_formula(tmp_path, fit_of):
    path = tmp_path / "m.csv"
    io.write_memberships(fit := fit_of([-3, 5]), path)
    table = pd.read_csv(path, index_col="node").astype(np.float32)
    pd.testing.assert_frame_equal(table, fit.to_frame(), check_index_type=False)
    io.write_memberships(fit_of(NAMES), path)
    with path.open(encoding="utf-8", newline="") as stream:
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(stream))
    with pytest.raises(ValueError, match="same as text"):
        io.write_memberships(fit_of([1, "1"]), path)


@pytest.mark.parametrize("suffix", ["gexf", "graphml.gz", "mtx", "mtx.xz", "npz", "csv", "txt"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("names", [NAMES, [-1, 5, 2**60, 2**61]])
def test_graphs_round_trip(tmp_path, edges, suffix, weighted, names):
    network, path = nx.path_graph(names[:-1]), tmp_path / f"graph.{suffix}"
    network.add_node(names[-1])
    nx.set_edge_attributes(network, 1 / 3 if weighted else 1, "weight")
    graph = as_graph(network, weighted=weighted)
    if suffix in ("csv", "txt"):
        names = names[:-1]
        with pytest.warns(InputWarning, match="without an edge, so 1 of them"):
            io.write_graph(graph, path)
    else:
        io.write_graph(graph, path)
    back = io.read_graph(path, weighted=weighted)
    assert (back.nodes.tolist(), edges(back)) == (names, edges(graph))


def test_scipy_opens_our_npz(tmp_path):
    io.write_graph(nx.path_graph(3), tmp_path / "g.npz")
    assert sp.load_npz(tmp_path / "g.npz").nnz == 4


@pytest.mark.parametrize(("suffix", "read"), [("gexf", nx.read_gexf), ("graphml", nx.read_graphml)])
def test_memberships_for_gephi(tmp_path, fit_of, suffix, read):
    fit, path = fit_of(["c", "b", "<a>"]), tmp_path / f"g.{suffix}"
    io.write_graph(nx.path_graph(["<a>", "b", "c"]), path, fit=fit)
    node = read(path).nodes["<a>"]
    assert (node["community"], node["community_1"]) == (fit.theta[2].argmax(), fit.theta[2, 1])
    np.testing.assert_allclose(io.read_memberships(path, fit), fit.theta, rtol=1e-6)
    with pytest.raises(ValueError, match="gexf"):
        io.write_graph(nx.path_graph(fit.nodes), tmp_path / "g.csv", fit=fit)


def test_a_failed_write_leaves_the_old_file(file, tmp_path):
    path = file("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", [path.name])


def test_a_write_keeps_links_and_permissions(file, tmp_path):
    path, link = file("old"), tmp_path / "link"
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_bad_output_paths(tmp_path):
    with pytest.raises(IsADirectoryError, match="is a folder"):
        check_output(tmp_path)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        check_output(tmp_path / "missing" / "m.csv")
    check_output(tmp_path / "m.csv")
    assert not os.listdir(tmp_path)
