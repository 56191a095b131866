import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk

KINDS = {
    "undirected": {},
    "directed": {"directed": True},
    "bipartite": {"bipartite": True},
    "counts": {"dispersion": 2.5},
    "directed counts": {"directed": True, "dispersion": 2.5},
}


class Case:
    """A graph with a category, a sparse covariate and unobserved pairs, and all of it densely."""

    effects = {"group": 0.7, "kin": -0.6}  # noqa: RUF012

    def __init__(self, options, n=40, rho=0.2, seed=0, reciprocity=None):
        rng, self.options = np.random.default_rng(seed), options
        self.symmetric = not ({"directed", "bipartite"} & set(options))
        group, kin, self.mask = rng.integers(3, size=n), *(rng.random((2, n, n)) < 0.1)
        self.mask[1] = True
        if self.symmetric:
            kin, self.mask = kin | kin.T, self.mask | self.mask.T
        self.covariates = {"group": group, "kin": sp.csr_array(kin)}
        self.x = np.stack([group[:, None] == group, kin], axis=-1).astype(float)
        self.given = {"pair_covariates": self.covariates, "pair_effects": dict(self.effects)}
        if reciprocity is not None:
            self.given["pair_effects"]["reciprocity"] = reciprocity
        self.whole, self.truth = mk.simulate(n, 2, rho=rho, seed=seed, **options, **self.given)
        self.graph = mk.as_graph(self.whole, unobserved=self.mask)
        self.A = self.graph.to_scipy().toarray()
        self.pairs = ~np.eye(n, dtype=bool) | ("bipartite" in options)
        self.pairs &= np.triu(self.pairs) if self.symmetric else True
        self.observed = self.pairs & ~self.mask
        targets = getattr(self.truth, "target_theta", None)
        targets = self.truth.theta if targets is None else targets
        self.plain = self.truth.rho * self.truth.theta @ self.truth.B @ targets.T
        self.rates = self.plain * np.exp(self.x @ list(self.effects.values()))


@pytest.fixture(params=KINDS)
def options(request):
    return KINDS[request.param]


@pytest.fixture
def case():
    return Case
