"""Scores of directed, two-mode and weighted fits."""

import dataclasses

import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score

import mmsbkit as mk

SCORES = [name for name in mk.metrics.__all__ if name != "link_prediction"]
KINDS = [
    {"n": 120, "k": 2, "directed": True, "B": [[0, 1], [0.7, 0]]},
    {"n": 120, "k": (2, 3), "directed": True},
    {"n": (120, 80), "k": (3, 2)},
    {"n": 120, "k": 2, "dispersion": 3},
]


@pytest.mark.parametrize("options", KINDS)
def test_either_side_is_scored(options):
    graph, truth = mk.simulate(rho=0.6, alpha0=0.2, **options)
    fit = mk.geonmf(graph, options["k"])
    true = truth.theta if truth.target_theta is None else truth.target_theta
    for score in (getattr(mk.metrics, name) for name in SCORES):
        expected = score(fit.target_theta, mk.Params(true, None, None))
        np.testing.assert_array_equal(score(fit, truth, side="target"), expected)
    with pytest.raises(ValueError, match="side must be"):
        mk.metrics.align(fit, truth, side="columns")


def test_targets_are_matched_by_their_own_names():
    graph, truth = mk.simulate((60, 40), 2, rho=0.9, alpha0=0.01)
    names = np.array([f"event {column}" for column in range(40)], dtype=object)
    fit = dataclasses.replace(mk.geonmf(graph, 2), columns=names)
    labels = dict(zip(names[::-1], truth.target_theta.argmax(axis=1)[::-1]))
    assert mk.metrics.average_precision(fit, labels, side="target") == pytest.approx(1)


@pytest.mark.parametrize("options", KINDS)
def test_link_prediction_matches_scikit_learn(options):
    graph, truth = mk.simulate(rho=0.6, alpha0=0.2, **options)
    held = mk.hold_out(graph)
    fit = mk.refine(held.train, mk.geonmf(held.train, options["k"]))
    scores, p = mk.metrics.link_prediction(fit, held), fit.predict(held.pairs) / (1 - held.fraction)
    assert scores.auc == pytest.approx(roc_auc_score(held.linked, p))
    loss = log_loss(held.linked, p.clip(1e-9, 1 - 1e-9), sample_weight=held.weights)
    assert scores.log_loss == pytest.approx(loss)
    best = np.asarray(mk.edge_probabilities(truth))[*held.pairs.T]
    assert scores.auc > roc_auc_score(held.linked, best) - 0.05
