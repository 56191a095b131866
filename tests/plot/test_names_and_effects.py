"""Known labels and covariates, in the figures and the summary."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmsbkit as mk

NAMES = ["$\\arts^$", "_law", "<b>maths"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fitted():
    graph, truth = mk.simulate(150, 3, rho=0.5, alpha0=0.5, pure_nodes=1)
    noise = np.random.default_rng(0).normal(size=(150, 3))
    table = pd.DataFrame(noise + 2 * truth.theta * [1, 1, 0], columns=["age", "pay", "noise"])
    return graph, mk.fit(graph, 3, covariates=table, known=dict(enumerate(NAMES)))


def words(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return [
        text.get_text().replace("\\$", "$") for text in (*legend, *ax.texts, *ax.get_yticklabels())
    ]


def test_labels_name_the_communities_everywhere(fitted):
    graph, fit = fitted
    plots = (
        mk.plot.memberships,
        mk.plot.simplex,
        mk.plot.embedding,
        mk.plot.affinities,
        mk.plot.effects,
    )
    axes = [draw(fit) for draw in plots] + [
        mk.plot.adjacency(graph, fit),
        mk.plot.network(graph, fit),
    ]
    for ax in axes:
        assert [word for word in words(ax) if word in NAMES] == fit.community_names
        ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [line.split()[0] for line in repr(fit).splitlines()[4:7]] == fit.community_names
    assert "3 of the nodes had a known label" in repr(fit) and "age, pay, noise." in repr(fit)
    assert "&lt;b&gt;maths" in fit._repr_html_() and "<b>" not in fit._repr_html_()


def test_each_side_has_its_own_names():
    graph, _ = mk.simulate((80, 60), 2, rho=0.6, alpha0=0.2, pure_nodes=1)
    fit = mk.fit(graph, 2, target_known={0: "talks"})
    ax = mk.plot.affinities(fit)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["talks", "community_1"]
    assert [text.get_text() for text in ax.get_yticklabels()] == ["0", "1"]
    assert "1 of the columns had a known label" in repr(fit)
    assert "1 of the rows had a known label" in repr(fit.transpose())


def test_effects_are_drawn_with_their_intervals(fitted):
    _, fit = fitted
    table, ax = fit.effects().loc[["pay", "age"]], mk.plot.effects(fit, covariates=["pay", "age"])
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(
        ends.T, stats.norm.interval(0.9, table.estimate, table.std_error), 1e-5
    )
    assert [text.get_text() for text in ax.get_yticklabels()] == ["pay", "age"]


def test_of_many_effects_each_community_s_strongest_is_drawn(fitted):
    _, fit = fitted
    table, ax = fit.effects(), mk.plot.effects(fit, max_effects=3)
    strongest = (table.estimate.abs() / table.std_error).groupby(level=1).idxmax()
    drawn = ax.collections[1].get_offsets()[:, 0]
    np.testing.assert_allclose(sorted(drawn), sorted(table.estimate[strongest]))
    assert "3 strongest of 9" in ax.get_xlabel()


def test_a_fit_with_covariates_passes_its_check(fitted):
    assert mk.check_fit(*fitted, simulations=19).passed


def test_errors(fitted):
    with pytest.raises(ValueError, match="among 'age'"):
        mk.plot.effects(fitted[1], covariates="height")
    with pytest.raises(ValueError, match="no covariates"):
        mk.plot.effects(mk.geonmf(fitted[0], 3))
