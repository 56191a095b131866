from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmsbkit as mk


@pytest.fixture
def fit():
    theta = np.array([[1, 0], [0.5, 0.5], [0.2, 0.8], [0.5, 0.5]])
    params = mk.Params(theta, np.array([[1, 0.1], [0.1, 0.5]]), 0.4, np.array([1, 2, 1, 9]))
    info = {"converged": True, "uninformed": np.arange(4) == 3}
    return mk.Fit(
        params=params,
        nodes=np.array(["a", "007", "c", "d"], object),
        info=info,
        method="given",
        seed=0,
    )


def test_predict_takes_names(fit):
    pairs = [("a", "007"), ("c", "a"), ("a", "a"), ("007", "d")]
    expected = [0.4 * 2 * 0.55, 0.4 * 0.28, 0, 1]
    for form in (pairs, iter(pairs), np.array(pairs), pd.DataFrame(pairs)):
        np.testing.assert_allclose(fit.predict(form), expected)
    assert fit.predict([]).shape == (0,)


@pytest.mark.parametrize(
    ("pairs", "cause"), [([("a", 7)], "unknown node 7"), (("a", "c"), "list of pairs")]
)
def test_predict_names_the_cause(fit, pairs, cause):
    with pytest.raises(ValueError, match=cause):
        fit.predict(pairs)


def test_sets_overlap_and_leave_out_uninformed_nodes(fit):
    assert fit.to_sets() == [{"a", "007"}, {"007", "c"}]
    assert fit.to_sets(threshold=0.9) == [{"a"}, set()]
    with pytest.raises(ValueError, match="threshold"):
        fit.to_sets(threshold=2)


def test_frame_and_summary(fit):
    assert fit.to_frame().loc["c", "community_1"] == 0.8
    assert "4 nodes" in repr(fit) and "<table" in fit._repr_html_()


def test_the_summary_heads_b_with_labels_and_names_no_one_in_an_empty_community(fit):
    params = mk.Params(np.pad(fit.theta, ((0, 0), (0, 1))), np.eye(3), 0.4)
    lines = repr(replace(fit, params=params, info={"labels": ["art"]})).splitlines()
    assert "B[art]  B[1]  B[2]" in lines[2]
    assert lines[5].endswith("1.00")


def test_doubts_suit_two_modes():
    graph = mk.as_graph(np.kron(np.eye(2), np.ones((4, 5))), bipartite=True)
    with pytest.warns(mk.FitWarning, match=r"k = \(3, 4\)") as caught:
        mk.geonmf(graph, (3, 4))
    assert not any("indefinite" in str(warning.message) for warning in caught)
