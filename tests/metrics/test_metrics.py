from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mmsbkit as mk


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_metrics_match_a_search_over_permutations(seed, k):
    estimate, truth = np.random.default_rng(seed).dirichlet(np.ones(k), (2, 20)).round(1)
    orders = [list(order) for order in permutations(range(k))]
    best = min(np.linalg.norm(estimate[:, order] - truth) for order in orders)
    assert mk.metrics.relative_error(estimate, truth) == pytest.approx(best / np.linalg.norm(truth))
    assert np.linalg.norm(estimate[:, mk.metrics.align(estimate, truth)] - truth) == pytest.approx(
        best
    )
    spearman = stats.spearmanr(truth, estimate).statistic[:k, k:]
    expected = max(spearman[range(k), order].mean() for order in orders)
    assert mk.metrics.rank_correlation(estimate, truth) == pytest.approx(expected)


def named_fit():
    theta = np.random.default_rng(0).dirichlet(np.ones(3), 6).astype(np.float32)
    theta[:3] = [[0.01, share, 0.99 - share] for share in (0.11, 0.37, 0.73)]
    params, nodes = mk.Params(theta, np.eye(3), 0.1), np.array(list("fedcba"), dtype=object)
    return mk.Fit(params=params, nodes=nodes, info={}, method="given", seed=0)


def test_rows_are_matched_by_name_where_both_sides_have_names():
    fit = named_fit()
    table = fit.to_frame().sort_index()
    assert mk.metrics.relative_error(fit, table) == mk.metrics.relative_error(fit, table[:4]) == 0
    assert mk.metrics.relative_error(fit, table.reset_index(drop=True)) > 0.1
    with pytest.raises(ValueError, match="lacks the truth's node 'A'"):
        mk.metrics.relative_error(fit, table.rename(index=str.upper))


def test_unlabelled_nodes_are_left_out():
    fit = named_fit()
    with pytest.warns(mk.InputWarning, match="left out 2 nodes"):
        assert mk.metrics.relative_error(fit, fit.theta * (np.arange(6) > 1)[:, None]) == 0


@pytest.mark.parametrize("name", ["fit.npz", "fit.csv"])
def test_ties_survive_a_file(tmp_path, name):
    fit, path = named_fit(), tmp_path / name
    fit.save(path) if name.endswith("npz") else mk.write_memberships(fit, path)
    assert mk.metrics.rank_correlation(fit, mk.read_memberships(path, fit)) == pytest.approx(1)


def test_a_constant_column_warns():
    with pytest.warns(mk.FitWarning, match="constant"):
        assert mk.metrics.rank_correlation(np.full((2, 2), 0.5), np.eye(2)) == 0


@pytest.mark.parametrize(("estimate", "cause"), [(np.eye(3), "shape"), (np.eye(2) * np.nan, "NaN")])
def test_bad_input_names_its_cause(estimate, cause):
    with pytest.raises(ValueError, match=cause):
        mk.metrics.relative_error(estimate, np.eye(2))


def test_link_scores_match_brute_force():
    graph, truth = mk.simulate(400, 2, B=[[1, 0.2], [0.2, 1]], rho=0.4)
    held = mk.hold_out(graph, fraction=0.2)
    params = truth._replace(rho=0.4 * (1 - held.fraction))
    scores = mk.metrics.link_prediction(
        mk.Fit(params=params, nodes=graph.nodes, info={}, method="truth", seed=0), held
    )
    p = 0.4 * truth.theta @ truth.B @ truth.theta.T
    chances = p[*held.pairs.T]
    assert scores.auc == pytest.approx(
        np.mean(chances[held.linked, None] > chances[~held.linked]), abs=1e-6
    )
    losses = -np.log(np.where(graph.to_scipy().toarray(), p, 1 - p))[np.triu_indices(400, 1)]
    assert abs(scores.log_loss - losses.mean()) < 4 * losses.std() / np.sqrt(len(chances))
