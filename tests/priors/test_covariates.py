import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.special import softmax

import mmsbkit as mk
from benchmarks import suite
from mmsbkit.metrics import average_precision, relative_error
from mmsbkit.priors import regression

BETA = np.array([[0.8, 0, -0.8], [0, 0, 0], [-0.5, 1, -0.5]])


def draw(n=500, seed=0, **options):
    rng = np.random.default_rng(seed)
    x = np.c_[rng.normal(size=(n, 2)), rng.random(n) < 0.4]
    gammas = rng.gamma(np.exp(x @ BETA) / 3) + 1e-30
    theta = gammas / gammas.sum(axis=1, keepdims=True)
    return x, *mk.simulate(n, 3, theta=theta, seed=seed, **{"rho": 0.2} | options)


def aligned(fit, truth):
    order = mk.metrics.align(fit.theta, truth.theta)
    return (
        column.to_numpy().reshape(-1, 3)[:, order]
        for _, column in fit.effects().iloc[:, :2].items()
    )


@pytest.fixture(scope="module")
def case():
    x, graph, truth = draw()
    table = pd.DataFrame({"age": 40 + 10 * x[:, 0], "noise": x[:, 1]})
    table["city"] = np.where(x[:, 2], "Rome", "Oslo")
    return x, table, graph, truth, mk.fit(graph, 3, covariates=table)


def test_known_memberships_give_the_multinomial_logit():
    from sklearn.linear_model import LogisticRegression

    rng = np.random.default_rng(0)
    x = np.linalg.qr(np.c_[np.ones(2000), rng.normal(size=(2000, 3))])[0] * 2000**0.5
    x[:, 0] = 1
    labels = (np.log(softmax(x[:, 1:] @ BETA, axis=1)) + rng.gumbel(size=(2000, 3))).argmax(axis=1)
    sample = regression.Sample(x, np.eye(3)[labels], np.full((2000, 3), 1 / 3), 1.0)
    found = np.zeros((4, 3))
    for _ in range(2):
        found = regression.solve(sample, found, 1.0, 50)
    oracle = LogisticRegression(tol=1e-8).fit(x[:, 1:], labels)
    np.testing.assert_allclose(found[1:], oracle.coef_.T, atol=2e-3)

    means = oracle.predict_proba(x[:, 1:])
    variances = means[:, :, None] * (np.eye(3) - means[:, None])
    information = np.einsum("np,nq,nkl->pkql", x, x, variances).reshape(12, 12)
    expected = np.diag(np.linalg.pinv(information, 1e-9)).reshape(4, 3)[1:] ** 0.5
    errors = np.diag(regression.sandwich(sample, found, np.eye(3))[0]) ** 0.5
    np.testing.assert_allclose(errors.reshape(3, 3), expected, 0.1)


@pytest.mark.filterwarnings("ignore:the graph may not support")
@pytest.mark.parametrize("rho", [0.06, 0.3])
def test_intervals_cover_the_true_effects(rho):
    hits = []
    for seed in range(20):
        x, graph, truth = draw(seed=seed, n=600, rho=rho)
        estimate, error = aligned(mk.fit(graph, 3, covariates=x), truth)
        hits.append(abs(estimate - BETA) < 1.645 * error)
    # 120 independent checks give a standard error of 0.027.
    assert np.mean(hits) == pytest.approx(0.9, abs=3 * 0.027)


@pytest.mark.parametrize(
    "kind", [{}, {"directed": True}, {"bipartite": True}, {"weighted": True}], ids=str
)
def test_covariates_lower_the_error_on_every_kind(kind):
    errors = []
    for seed in range(4):
        x, graph, truth = draw(800, seed, rho=0.2 if "weighted" in kind else 0.06, **kind)
        fits = mk.fit(graph, 3, covariates=x), mk.fit(graph, 3)
        errors.append([relative_error(fit.theta, truth.theta) for fit in fits])
        estimate, error = aligned(fits[0], truth)
        assert (abs(estimate - BETA) < 4 * error).all()
    helped, alone = np.mean(errors, axis=0)
    assert helped < alone


def test_back_ends_agree(case):
    _, table, graph, _, fit = case
    other = mk.fit(graph, 3, covariates=table, known={0: "a"}, backend="jax")
    fit = mk.fit(graph, 3, covariates=table, known={0: "a"})
    np.testing.assert_allclose(other.effects(), fit.effects(), atol=0.01)


def test_targets_have_covariates_of_their_own():
    x, graph, truth = draw(bipartite=True)
    fit = mk.fit(graph.transpose(), 3, target_covariates=x)
    with pytest.raises(ValueError, match="transpose"):
        fit.effects()
    estimate, error = aligned(fit.transpose(), truth)
    assert (abs(estimate - BETA) < 4 * error).all()


def test_effects_are_in_the_users_units(case):
    x, table, graph, _, fit = case
    effects, plain = fit.effects(), mk.fit(graph, 3, covariates=x).effects()
    assert effects.index.names == ["covariate", "community"]
    assert effects.index.unique("covariate").tolist() == ["age", "noise", "city=Rome"]
    np.testing.assert_allclose(
        effects.loc["age"].iloc[:, :2] * 10, plain.loc["x0"].iloc[:, :2], atol=5e-3
    )
    np.testing.assert_allclose(effects.estimate.groupby("covariate").sum(), 0, atol=1e-9)
    for same in (
        table.sample(frac=1, random_state=0),
        table.rename_axis("id").reset_index()[::-1].reset_index(drop=True),
    ):
        np.testing.assert_allclose(mk.fit(graph, 3, covariates=same).effects(), effects, atol=1e-6)


def test_noise_leaves_the_fit_alone(case, monkeypatch):
    graph = case[2]
    noisy = mk.fit(graph, 3, covariates=np.random.default_rng(1).normal(size=(500, 50)))
    monkeypatch.setattr("mmsbkit.procedure.refine.TOLERANCE", 0.01 / 3)  # As with covariates.
    np.testing.assert_allclose(noisy.theta, mk.fit(graph, 3).theta, atol=0.01)
    z = noisy.effects().eval("estimate / std_error")
    assert z.std() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(one=1.0), "constant.*'one'"),
        (lambda t: t.assign(land="Italy"), "'land', which is constant"),
        (lambda t: t.assign(months=12 * t.age), "'months', collinear with 'age'"),
        (lambda t: t.assign(nick=[f"n{i}" for i in t.index]), "'nick'.*value of their own"),
        (lambda t: t.assign(age=t.age.mask(t.index < 3)), r"missing.*age \(3\)"),
        (lambda t: t.assign(city=t.city.mask(t.index < 3)), r"missing.*city=Rome \(3\)"),
        (lambda t: t[5:], "5 nodes have no covariates"),
        (lambda t: pd.concat([t, t[:2].set_axis([900, 901])]), "ignored 2 rows"),
    ],
)
def test_flaws_are_named_and_cost_little(case, change, message):
    _, table, graph, _, fit = case
    with pytest.warns(mk.InputWarning, match=message):
        found = mk.fit(graph, 3, covariates=change(table)).effects()
    assert (abs(found - fit.effects()).estimate < 0.5 * found.std_error).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.set_axis([f"n{i}" for i in t.index]), "Index the table by node name"),
        (lambda t: pd.concat([t, t[:1]]), "several rows for 0"),
        (lambda t: t.assign(age=np.inf), "infinite.*'age'"),
        (lambda t: t.assign(age=["n/a", *t.age[1:]]), "'age' holds numbers, but also 'n/a'"),
        (lambda t: t.assign(day=pd.Timestamp(0)), "'day' is of type datetime"),
        (lambda t: t[["age"]].to_numpy()[1:], "a row for each of the 500"),
        (lambda t: np.ones((500, 2)), "every covariate is constant"),
        (lambda t: "ages.csv", "file name"),
    ],
)
def test_bad_covariates(case, change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mk.fit(case[2], 3, covariates=change(case[1]))


def prior_means(fit, x):
    effects = fit.effects().estimate.to_numpy().reshape(-1, 3)
    return softmax(np.log(fit.info["alpha"]) + x @ effects, axis=1)


def test_a_node_without_edges_follows_its_covariates():
    x, graph, _ = draw()
    matrix = sp.block_diag([graph.to_scipy(), sp.csr_array((2, 2))])
    x = np.vstack([x, [[2, 0, 0], [-2, 0, 1]]])
    fit = mk.fit(matrix, 3, covariates=x)
    np.testing.assert_allclose(fit.theta[-2:], prior_means(fit, x - x.mean(axis=0))[-2:], atol=0.03)
    np.testing.assert_allclose(fit.transform(None, covariates=x[-2:]), fit.theta[-2:], atol=0.01)


def test_new_nodes_and_saving(case, tmp_path):
    _, table, graph, _, fit = case
    fit.save(tmp_path / "fit.npz")
    loaded = mk.load(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(loaded.effects(), fit.effects())
    new = table[:2].set_axis(["a", "b"])
    found = loaded.transform({"a": graph.to_scipy()[[0]].indices}, covariates=new[::-1])
    assert found.index.tolist() == ["a", "b"]
    np.testing.assert_allclose(found.loc["a"], fit.theta[0], atol=0.06)
    np.testing.assert_allclose(found[1:], fit.transform([], covariates=new[1:]))
    with pytest.warns(mk.InputWarning, match="not seen 'Bern'"):
        fit.transform({}, covariates=new.assign(city="Bern"))
    with pytest.raises(ValueError, match="lack 'age'"):
        fit.transform(None, covariates=new.drop(columns="age"))
    again = mk.refine(graph, loaded).effects()
    np.testing.assert_allclose(again.iloc[:, :2], fit.effects().iloc[:, :2], atol=0.03)


def test_wide_sparse_input_stays_sparse(monkeypatch):
    _, graph, truth = draw(n=800, rho=0.04)
    rng = np.random.default_rng(0)
    words = sp.csr_array(rng.poisson(40 * truth.theta @ rng.dirichlet([0.1] * 3000, 3)))
    words = words[:, words.sum(axis=0) > 0]
    alone = mk.fit(graph, 3)
    monkeypatch.setattr(sp.csr_array, "toarray", None)
    fit = mk.fit(graph, 3, covariates=words)
    assert relative_error(fit, truth) < 0.8 * relative_error(alone, truth)
    with pytest.warns(mk.FitWarning, match="unfit for testing"):
        assert len(fit.effects()) == 3 * words.shape[1]


@pytest.mark.filterwarnings("ignore:left out constant")
def test_words_help_on_cora(data):
    cora = suite.load(data / "suite" / "covariates" / "cora.npz")
    alone, helped = (
        average_precision(mk.fit(cora.graph, 7, covariates=given).theta, cora.truth)
        for given in (None, cora.covariates)
    )
    assert helped > max(0.7, alone + 0.03)


def test_other_forms_of_the_same_table(case):
    x, table, graph, _, fit = case
    named = table.rename_axis("node_id").reset_index().sample(frac=1, random_state=0)
    for same in (
        named.set_axis(np.arange(500)).sort_values("age"),
        table.astype({"noise": "Sparse"}),
    ):
        np.testing.assert_allclose(
            mk.fit(graph, 3, covariates=same).effects(), fit.effects(), atol=1e-6
        )
    new = pd.DataFrame({"node": ["Zoe", "Yan"]}).join(table)
    assert fit.transform(None, covariates=new).index.tolist() == ["Zoe", "Yan"]
    with pytest.warns(mk.InputWarning, match=r"x0 \(50\)"):
        mk.fit(graph, 3, covariates=np.ma.masked_where(np.arange(500) < 50, x[:, 0]))
    shifted = mk.as_graph(pd.DataFrame(np.argwhere(graph.to_scipy().toarray()) + 1))
    with pytest.raises(ValueError, match="Index the table by node name"):
        mk.fit(shifted, 3, covariates=table)


def test_a_rare_category_is_no_discovery(case):
    z = []
    for node in range(10):
        fit = mk.fit(case[2], 3, covariates=np.arange(500) == node)
        with pytest.warns(mk.FitWarning, match="handful of nodes"):
            z.append(fit.effects().eval("estimate / std_error"))
    assert np.abs(z).max() < 3


def test_many_levels_do_not_drown_an_ordinary_column(case):
    _, table, graph, _, fit = case
    wide = table[["age"]].assign(
        street=np.random.default_rng(0).integers(120, size=500).astype(str)
    )
    wide["street"] = "No. " + wide.street
    with pytest.warns(mk.FitWarning, match="unfit"):
        found = mk.fit(graph, 3, covariates=wide).effects()
    np.testing.assert_allclose(
        found.loc["age"].estimate, fit.effects().loc["age"].estimate, atol=0.015
    )


def test_bare_categories_are_not_taken_for_numbers():
    with pytest.raises(TypeError, match=r"pd\.Series"):
        mk.fit(mk.simulate(30, 2, rho=0.5)[0], 2, covariates=pd.Categorical(np.arange(30) % 3))
