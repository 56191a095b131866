"""The experiments' rules can come out either way, and the preprocessing is the paper's."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk
from paper_checks import networks
from paper_checks.experiments import accuracy_sweeps, real_networks, running_time, usvt


def all_met(findings):
    return all(finding.met for finding in findings)


@pytest.mark.parametrize(("factor", "met"), [(3, True), (1, False)])
def test_accuracy_rule(factor, met):
    index = pd.MultiIndex.from_tuples(
        [(p, v) for p, values in accuracy_sweeps.SWEEPS.items() for v in values]
    )
    ours = pd.Series(np.tile([0.05, 0.06, 0.07], 5), index)
    assert (
        all_met(accuracy_sweeps.judge(pd.DataFrame({"GeoNMF": ours, "SVI": factor * ours}))) == met
    )


@pytest.mark.parametrize(
    ("power", "factor", "met"), [(1, 100, True), (2, 100, False), (1, 2, False)]
)
def test_time_rule(power, factor, met):
    n = np.repeat([1.0, 2, 4], 2)
    assert (
        all_met(running_time.judge(pd.DataFrame({"n": n, "GeoNMF": n**power, "SVI": factor * n})))
        == met
    )


@pytest.mark.parametrize(
    ("rival", "time", "met"), [(0.29, 9, True), (0.29, 1, False), (0.35, 9, False)]
)
def test_real_network_rule(rival, time, met):
    index = pd.MultiIndex.from_tuples(
        [("co-authorship", "a"), ("egos", "b")], names=["family", "network"]
    )
    scores, times = (
        pd.DataFrame(x, index, real_networks.PAPER, dtype=float) for x in (rival, time)
    )
    assert all_met(real_networks.judge(scores.assign(geonmf=0.3), times.assign(geonmf=1))) == met


def test_usvt_rule():
    assert all_met(usvt.judge(pd.Series({8: 0.0, 12: 0.9})))
    assert not all_met(usvt.judge(pd.Series({12: 0.5, 80: 1.0})))


def test_preprocessing_is_recursive():
    # Node 3 has no label. That isolates node 4, the only pure node of community 2.
    truth = np.array([[1, 0, 0], [0, 1, 0], [0, 0.5, 0.5], [0, 0, 0], [0, 0, 1]])
    graph, kept = networks.preprocess(mk.as_graph(nx.path_graph(5)), truth)
    assert (graph.n_edges, kept.tolist()) == (2, [[1, 0], [0, 1], [0, 1]])


def test_statistics_match_the_papers_table(data):
    found = {
        n.name: real_networks.statistics(n) for n in networks.find_networks(data / "coauthorship")
    }
    assert list(found["DBLP2"].values())[2:] == [16817, 3, 7.6, 14.9]


def test_facebook_matches_the_papers_table(data):
    found = [n for n in networks.find_networks(data / "facebook") if n.family == "Facebook"]
    table = pd.DataFrame(map(real_networks.statistics, found)).select_dtypes("number")
    np.testing.assert_allclose(table.mean(), [362.0, 2.3, 56.8, 19.3], atol=0.06)
    np.testing.assert_allclose(table.std(), [148.5, 0.58, 32.3, 29.8], atol=0.06)
