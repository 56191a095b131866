"""Geweke's joint-distribution test, in its independent form.

Parameters from the prior are a posterior draw for data simulated from them, and so are still one
after any number of valid sweeps. So no function of parameters and data may drift.
"""

import jax
import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats
from scipy.linalg import helmert
from scipy.special import log_softmax

from mmsbkit.graph.graph import adjacency_on, wrap
from mmsbkit.mcmc.chain import Chain
from mmsbkit.mcmc.coordinates import from_point, ravel, unravel
from mmsbkit.mcmc.edges import Edges, dense_edges
from mmsbkit.mcmc.metric import collective_slopes, motion
from mmsbkit.mcmc.setup import make_setup
from mmsbkit.mcmc.target import Point, Prior, Target
from mmsbkit.mcmc.trajectory import Pairs
from mmsbkit.model.dyads import likelihood as dyads

N, ALPHA = 8, np.array([0.3, 0.8, 0.5])
DESIGN, PRECISION = np.linspace(-1.5, 1.5, N)[None], np.array([2.0])
KNOWN = 2.0 * np.eye(2, N)


class Model:
    """A prior and a simulator that share no code with the sampler."""

    def __init__(self, kind):
        self.kind, self.counted = kind, kind == "bipartite"
        self.shapes = [(2, N), (3, N - 2)] if kind == "bipartite" else [(2, N)]
        self.directions = 0 if kind == "undirected" else 2
        self.ceiling = np.array(3.0 if self.counted else 1.0)
        self.priors = tuple(Prior(ALPHA[:k]) for k, _ in self.shapes)
        if kind == "directed":
            self.priors = (Prior(ALPHA[:2], DESIGN, PRECISION, KNOWN),)
        self.places = {
            "undirected": [[0, 1], [1, 2]],
            "directed": [[0, 1], [2, 3]],
            "bipartite": [[0, 1, 2], [3, 4, 5]],
        }[kind]

    def draw(self, rng, wrong=False):
        """From the prior, or from one that is wrong in every part."""
        scale = 0.2 if wrong else 1
        alphas = [scale * rng.exponential(size=k) for k, _ in self.shapes]
        each, contrasts = [alpha[:, None] for alpha in alphas], [None] * len(alphas)
        if self.kind == "directed":
            contrasts = [rng.normal(0, scale / np.sqrt(PRECISION), (1, 1))]
            each = [ALPHA[:2, None] * np.exp((contrasts[0] @ helmert(2)).T @ DESIGN) + KNOWN]
            alphas = []
        logs = [
            np.log(rng.gamma(alpha + 1, size=shape)) - rng.exponential(size=shape) / alpha / scale
            for alpha, shape in zip(each, self.shapes)
        ]
        spreads = scale * rng.exponential(size=self.directions)
        return Point(
            scale * self.ceiling * rng.random(np.max(self.places) + 1),
            np.log(scale * (1 / rng.random() - 1)) if self.counted else None,
            tuple(np.log(spreads)),
            tuple(map(np.log, alphas)),
            tuple(contrasts),
            None,
            tuple(log_softmax(part, axis=0) for part in logs),
            tuple(rng.normal(0, s, self.shapes[-end][1]) for end, s in enumerate(spreads)),
        )

    def law(self, point):
        x, z = (np.exp(point.log_thetas[end] + (point.log_weights or (0,))[end]) for end in (0, -1))
        means = np.maximum(x.T @ point.rates[self.places] @ z, 1e-30)
        if self.counted:
            excess = np.exp(point.log_excess)
            return stats.nbinom, (np.minimum(means / excess, 1e12), 1 / (1 + excess))
        soft = 1 - 0.04 / np.maximum(means - 0.6, 0.2)
        return stats.bernoulli, (np.where((means > 0.8) & bool(self.directions), soft, means),)

    def simulate(self, rng, point):
        law, parameters = self.law(point)
        entries = law.rvs(*parameters, random_state=rng).astype(float)
        if self.kind == "undirected":
            return np.triu(entries, 1) + np.triu(entries, 1).T
        return entries if self.counted else entries * (1 - np.eye(N))

    def graph(self, entries):
        return wrap(sp.csr_array(entries), kind=self.kind, amounts=self.counted)

    def target(self, entries):
        if self.counted:
            edges = Edges(self.graph(entries).adjacency, None, self.kind, 0)
        else:
            edges = dense_edges(entries, self.kind, bool(self.directions))
        return Target(edges, self.priors, self.ceiling, False)

    def statistics(self, point, entries):
        """By the part of the model that they watch. All are bounded, or nearly."""
        (law, parameters), thetas = self.law(point), list(map(np.exp, point.log_thetas))
        fits = law.logpmf(entries, *parameters).clip(-20)
        found = {
            "fit": [(fits if self.counted else fits[~np.eye(N, dtype=bool)]).mean()],
            "theta": [
                part.mean() for t in thetas for part in (t[0], t[0, 0], t**2, t < 0.01, t < 1e-6)
            ],
            "rates": [*point.rates, np.mean(point.rates**2)],
            "alpha": [value for logs in point.log_alphas for value in np.exp(-np.exp(logs))],
            "spreads": [np.exp(-np.exp(logs)) for logs in point.log_spreads],
            "weights": [
                np.mean(np.tanh(w) ** power) for w in point.log_weights for power in (1, 2)
            ],
            "effects": [c.item() ** p for c in point.contrasts if c is not None for p in (1, 2)],
            "dispersion": [np.tanh(point.log_excess / 2)] if self.counted else [],
        }
        return {name: values for name, values in found.items() if values}

    def setup(self):
        """Constants that owe nothing to the parameters or the data under test."""
        rng = np.random.default_rng(1)
        start = jax.tree.map(lambda part: np.zeros_like(part) + 0.1, self.draw(rng))
        thetas = tuple(np.log(rng.dirichlet(np.ones(k), n).T) for k, n in self.shapes)
        start = start._replace(rates=start.rates * 5, log_thetas=thetas)
        entries = self.simulate(rng, start)
        setup = make_setup(adjacency_on(self.graph(entries), "numpy"), self.target(entries), start)
        # Every collective direction takes part, and each velocity feeds all of them.
        size = len(setup.metric.whitening)
        scales = np.where(np.diag(setup.metric.whitening), 0.4, 0.04)
        whitening = scales[:, None] * stats.ortho_group.rvs(size, random_state=rng)
        return setup._replace(metric=setup.metric._replace(whitening=whitening))


class Heated:
    """A generator that makes the collective velocities too large, unless `heat` is 1."""

    def __init__(self, rng, own, heat):
        self.rng, self.own, self.heat = rng, own, heat
        self.uniform, self.random = rng.uniform, rng.random

    def standard_normal(self, size, dtype):
        return self.rng.normal(0, np.where(np.arange(size) < self.own, 1, self.heat))


def scores(kind, replicates, *, wrong=False, heat=1):
    """For each part of the model, the largest z-score of a drift."""
    model, rng, changes = Model(kind), np.random.default_rng(0), []
    setup, pairs = (
        model.setup(),
        Pairs(dyads.Pairs(np.zeros(1, int), np.ones(1, int), np.zeros(1), None)),
    )
    while len(changes) < replicates:
        point = jax.tree.map(np.asarray, model.draw(rng, wrong))
        if not (entries := model.simulate(rng, point)).any():
            continue
        target, radial = model.target(entries), [rng.normal(size=n) for _, n in model.shapes]
        chain = Chain(target, setup, pairs, Heated(rng, len(setup.centre), heat), jax.devices()[0])
        chain.place(from_point(point, target, setup.chart, radial))
        for chain.step in (0.3, 0.1, 0.3, 0.5):
            chain.sweep()
        ends = (model.statistics(end, entries) for end in (point, chain.draw.point))
        changes.append(
            dict(map(lambda a, b: (a[0], np.subtract(b[1], a[1])), *map(dict.items, ends)))
        )
    stacked = {name: np.array([change[name] for change in changes]) for name in changes[0]}
    assert all((part.std(axis=0) > 0.02).all() for part in stacked.values())  # It must move.
    return {
        name: np.abs(part.mean(axis=0) / stats.sem(part)).max() for name, part in stacked.items()
    }


KINDS = pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])


@KINDS
@pytest.mark.slow
@pytest.mark.optimised
def test_nothing_drifts_unless_the_prior_or_the_move_is_wrong(x64, kind):
    assert max(scores(kind, 500).values()) < 3.7
    control = scores(kind, 150, wrong=True)
    assert min(score for name, score in control.items() if name != "fit") > 3.7, control
    assert max(scores(kind, 150, heat=2.5).values()) > 3.7


@KINDS
def test_forces_are_the_transpose_of_motion(x64, kind):
    setup, rng = Model(kind).setup(), np.random.default_rng(0)
    metric, like = setup.metric, setup.chart.start
    velocity, gradient = rng.normal(size=len(metric.whitening)), rng.normal(size=len(setup.centre))
    slopes = collective_slopes(metric, unravel(gradient, like)) @ metric.whitening
    assert slopes @ velocity == pytest.approx(gradient @ ravel(motion(metric, like, velocity)))
