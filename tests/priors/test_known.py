import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk
from benchmarks import suite
from mmsbkit.priors.known import match_labels

NAMES = np.array(["art", "law", "maths"])


@pytest.mark.parametrize(
    "kind", [{}, {"directed": True}, {"bipartite": True}, {"weighted": True}], ids=str
)
def test_communities_carry_the_labels(kind, tmp_path):
    graph, truth = mk.simulate(400, 3, alpha0=0.3, rho=0.3, **kind)
    leading = NAMES[truth.theta.argmax(axis=1)]
    known = {int(node): leading[node] for node in truth.theta.argmax(axis=0)}
    mk.fit(graph, 3, known=known).save(tmp_path / "fit.npz")
    fit = mk.load(tmp_path / "fit.npz")
    assert fit.community_names == fit.to_frame().columns.tolist() == NAMES.tolist()
    assert (fit.to_frame().idxmax(axis=1) == leading).mean() > 0.9
    sets = dict(zip(fit.community_names, fit.communities()))
    assert all(node in sets[label] for node, label in known.items())
    assert np.diag(fit.B).min() > 0.7


def test_a_label_wins_against_the_edges_and_reaches_lone_nodes():
    club = nx.Graph(list(nx.karate_club_graph().edges))
    club.add_node("hermit")
    club.add_edge("guest", "friend")
    known = pd.Series(
        {0: "Hi", 33: "Officer", 2: "Officer", "hermit": "Hi", "guest": "Officer", 5: None}
    )
    fit = mk.fit(club, 2, known=known)
    leading = fit.to_frame().idxmax(axis=1)
    assert leading[[2, "hermit", "friend", 1]].tolist() == ["Officer", "Hi", "Officer", "Hi"]
    assert "hermit" in fit.to_sets()[0]


def test_some_communities_stay_unnamed_and_targets_have_labels():
    graph, truth = mk.simulate(300, 3, alpha0=0.2, rho=0.3, bipartite=True)
    column = int(truth.target_theta[:, 2].argmax())
    fit = mk.fit(graph, 3, target_known={column: 7}).transpose()
    assert fit.to_frame().columns.tolist() == [7, "community_1", "community_2"]
    assert np.corrcoef(fit.theta[:, 0], truth.target_theta[:, 2])[0, 1] > 0.95


def test_doubtful_and_bad_labels():
    graph, _ = mk.simulate(300, 2, alpha0=0.1, rho=0.3)
    with pytest.warns(mk.FitWarning, match="edges speak against"):
        mk.fit(graph, 2, known={node: node % 2 for node in range(40)})
    with pytest.warns(mk.InputWarning, match="graph lacks: 'x'"):
        mk.fit(graph, 2, known={0: "a", "x": "b"})
    for options, cause in (
        ({"known": dict(enumerate("abc"))}, "3 labels, but k is only 2"),
        ({"known": {"x": "a"}}, "names no node"),
        ({"known": {0: None}}, "no labels"),
        ({"known": {0: ["a", "b"]}}, "one label"),
        ({"known": ["a", "b"]}, "each of the 300"),
        ({"known": {0: "a", "0": "b"}}, "two labels"),
        ({"target_known": {0: "a"}}, "bipartite"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            mk.fit(graph, 2, **options)


def test_labels_help_the_other_nodes(data):
    network = suite.load(data / "suite" / "citations" / "databases.npz")
    labels, rest = network.truth.argmax(axis=1), np.arange(network.graph.n_nodes) % 8 > 0
    known = np.where(rest | ~network.truth.any(axis=1), None, labels)
    alone, helped = (
        mk.metrics.average_precision(
            mk.fit(network.graph, network.k, known=given).theta[rest], network.truth[rest]
        )
        for given in (None, known)
    )
    assert helped > alone + 0.1


def test_the_spelling_of_labels_does_not_pair_the_two_sides():
    graph, truth = mk.simulate(200, 3, alpha0=0.2, rho=0.4, bipartite=True)
    known, others = (
        dict(zip(theta.argmax(axis=0), names))
        for theta, names in ((truth.theta, "zyx"), (truth.target_theta, "abc"))
    )
    fit = mk.fit(graph, 3, known=known, target_known=others, structure="diagonal")
    assert (fit.community_names, fit.transpose().community_names) == (list("xyz"), list("cba"))
    assert mk.metrics.relative_error(fit.target_theta, truth.target_theta) < 0.15


@pytest.mark.parametrize(
    ("given", "communities"),
    [
        (pd.Series([0, -1, 1, None]), [0, -1, 1, -1]),
        (np.array([0.0, -1.0, 1.0, np.nan]), [0, -1, 1, -1]),
        (["a", "", "b", " "], [0, -1, 1, -1]),
        ([1, -1, None, 1], [1, 0, -1, 1]),
        ({0: -1, 2: 0}, [0, -1, 1, -1]),
    ],
)
def test_marks_for_no_label(given, communities):
    assert match_labels(given, np.arange(4), "known").communities.tolist() == communities
