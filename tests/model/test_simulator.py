import jax
import numpy as np
import pytest
from scipy import stats

import mmsbkit as mk
from mmsbkit.model import draw_edges

FULL = np.array([[1.0, 0.3], [0.3, 0.1]])
HUBS = np.r_[np.ones(4), np.full(36, 0.1)]


@pytest.mark.parametrize(
    "options",
    [
        {"rho": 1.0, "B": FULL},  # A coin for each pair.
        {"rho": 0.45, "B": FULL, "degree_weights": HUBS},  # Thinning, where it matters most.
        {"rho": 1.0, "B": FULL, "degree_weights": HUBS},  # Both at once, up to P = 1.
        {"rho": 0.06, "B": 1 - np.eye(2)},
    ],
)
def test_each_pair_is_an_independent_bernoulli(options):
    theta = np.random.default_rng(0).dirichlet([1, 1], 40)
    theta[:3] = [1, 0]
    graphs, pairs, draws = [], np.triu_indices(40, 1), 1500
    for seed in range(draws):
        try:
            graph, truth = mk.simulate(40, 2, theta=theta, seed=seed, **options)
            graphs.append(graph.to_scipy().toarray())
        except ValueError:  # No edges.
            graphs.append(np.zeros((40, 40)))
    graphs = np.array(graphs)
    assert (graphs == graphs.mT).all() and not graphs[:, range(40), range(40)].any()

    x = theta * options.get("degree_weights", np.ones(40))[:, None]
    p = (options["rho"] * x @ options["B"] @ x.T)[pairs].clip(0, 1)
    np.testing.assert_allclose(mk.edge_probabilities(truth, *pairs), p, atol=1e-6)
    edges = graphs[:, *pairs]
    counts = edges.sum(axis=0)
    tails = np.minimum(stats.binom.cdf(counts, draws, p), stats.binom.sf(counts - 1, draws, p))
    assert tails.min() > 1e-3 / len(p)
    totals, variance = edges.sum(axis=1), np.sum(p * (1 - p))
    assert abs(totals.mean() - p.sum()) < 4 * np.sqrt(variance / draws)
    assert abs(totals.var() / variance - 1) < 4 * np.sqrt((2 + 1 / variance) / draws)


@pytest.mark.parametrize("directed", [False, True])
def test_a_great_hub_does_not_make_every_pair_a_draw(directed, monkeypatch):
    monkeypatch.setattr(draw_edges, "_BLOCK", 50)
    n, draws, tried = 60, 400, []
    weights = np.random.default_rng(0).permutation(np.r_[60, 1.6, 1.5, np.ones(n - 3)])
    params = mk.Params(np.ones((n, 1)), np.eye(1), 0.01, weights)
    p = 0.01 * np.outer(weights, weights) * (1 - np.eye(n))

    class Counting(np.random.Generator):
        def random(self, size):
            tried.append(np.prod(size))
            return super().random(size)

    rng, kind = Counting(np.random.PCG64(0)), "directed" if directed else "undirected"
    graphs = [draw_edges.draw_edges(rng, params, kind, strict=True) for _ in range(draws)]
    counts = np.sum([graph.toarray() for graph in graphs], axis=0)
    tails = np.minimum(stats.binom.cdf(counts, draws, p), stats.binom.sf(counts - 1, draws, p))
    assert tails.min() > 1e-3 / n**2 and sum(tried) < draws * n * n / 8


def test_pair_codes_do_not_overflow():
    graph, truth = mk.simulate(100_000, 2, rho=1e-4)
    expected = truth.rho * truth.theta @ truth.theta.sum(axis=0)
    for part in (slice(None, 50_000), slice(50_000, None)):
        assert abs(graph.degrees[part].sum() - expected[part].sum()) < 4 * np.sqrt(
            2 * expected[part].sum()
        )


@pytest.mark.parametrize("alpha", [[0.5, 1.0, 3.0], [0.01, 0.01, 0.01]])
def test_rows_are_dirichlet(alpha):
    theta = mk.simulate(4000, 3, alpha=alpha, rho=0.002)[1].theta
    np.testing.assert_allclose(theta.sum(axis=1), 1)
    for column, a in zip(theta.T, alpha):
        for point in (1e-40, 0.01, 0.3, 0.9):
            share = stats.beta.cdf(point, a, sum(alpha) - a)
            assert (
                abs((column <= point).mean() - share)
                <= 4 * np.sqrt(share * (1 - share) / 4000) + 1 / 4000
            )


def test_pure_nodes_and_scaling():
    given = np.full((50, 2), 0.5)
    truth = mk.simulate(50, 2, theta=given, B=0.5 * FULL, rho=0.8, pure_nodes=3)[1]
    assert (truth.theta == 1).sum(axis=0).tolist() == [3, 3]
    assert (given == 0.5).all()
    np.testing.assert_allclose(truth.B, FULL)
    assert truth.rho == pytest.approx(0.4)


def test_seeds():
    graphs = [
        mk.simulate(60, 2, seed=seed)[0].to_scipy()
        for seed in (3, jax.random.key(3), jax.random.PRNGKey(3), 4)
    ]
    assert [(graph != graphs[0]).nnz == 0 for graph in graphs] == [True, True, True, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rho": 1.5}, "above 1"),
        ({"rho": 0.6, "B": 2 * FULL}, "above 1"),
        ({"degree_weights": np.full(20, 9.0)}, "above 1"),
        ({"rho": -0.1}, "negative"),
        ({"rho": 0.0}, "no edges"),
        ({"B": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        ({"B": np.eye(3)}, "2 by 2"),
        ({"B": FULL * np.nan}, "NaN"),
        ({"alpha": [1, 0]}, "positive"),
        ({"alpha0": 0}, "positive"),
        ({"alpha0": 1, "alpha": [1, 1]}, "only one"),
        ({"theta": np.ones((20, 2))}, "sum to 1"),
        ({"pure_nodes": 11}, "exceed"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        mk.simulate(20, 2, **options)
