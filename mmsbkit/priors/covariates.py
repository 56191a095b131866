"""Covariates during refinement: alpha_ik = alpha_k exp(x_i . beta_k), with beta kept up to date."""

from typing import Any

import numpy as np

from mmsbkit.linalg import like, short_sum, to_host, to_simplex
from mmsbkit.priors import regression
from mmsbkit.priors.design import Design
from mmsbkit.priors.regression import Sample
from mmsbkit.refinement.state import Side

_LEAST_RELIABILITY = 0.1
"""Below this, a Newton step would multiply noise more than tenfold."""
_NODES_PER_EFFECT = 5
"""With fewer, standard errors from asymptotic theory mean little."""
_BIAS = 0.2
"""Three things shrink an effect by a share of itself, which more nodes do not cure: refinement's
approximation, placing the simplex of a full B, and a prior that leans. In simulations the share is
about this, times 1 - r, 1.25 sqrt(1 - r) and the closure. The standard error includes it."""
_FARTHEST = 8.0
"""No covariates change alpha by more than e to this power, however extreme they are."""


def multipliers(design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """(n, K) the factors on alpha."""
    return np.exp(np.clip(design @ coefficients.astype(design.dtype), -_FARTHEST, _FARTHEST))


class Covariates:
    """One side's regression."""

    def __init__(self, design: Design, k: int) -> None:
        self.design, self.precision = design, np.full(design.design.shape[1], regression.WEAK)
        self.coefficients = np.zeros((design.design.shape[1] + 1, k))
        self._x: np.ndarray | None = None

    def follow(self, side: Side) -> Side:
        """The side under a better prior, with its memberships moved as they will follow."""
        old = to_host(side)
        sample = self._sample(old)
        self.coefficients[0] = np.log(old.alpha)
        self.precision = regression.best_precisions(sample, self.coefficients, self.design.whole)
        self.coefficients = regression.solve(sample, self.coefficients, self.precision, 3)
        new = self._multiplied(old)
        share = np.minimum(old.shared_prior / (old.theta * old.concentration), 1)
        theta = to_simplex(old.theta * (new.shared_prior / old.shared_prior) ** share)[0]
        return like(side, new._replace(theta=theta))

    def _multiplied(self, side: Side) -> Side:
        """The prior means change, and the typical sum of a node's alpha does not."""
        multiplier, alpha = (
            multipliers(self.design.design, self.coefficients[1:]),
            np.exp(self.coefficients[0]),
        )
        before, after = short_sum(side.shared_prior), multiplier @ alpha.astype(multiplier.dtype)
        alpha *= np.exp(np.log(before).mean() - np.log(after).mean())
        return side._replace(
            alpha=alpha.astype(side.alpha.dtype), multiplier=multiplier.astype(side.alpha.dtype)
        )

    def _sample(self, side: Side) -> Sample:
        rows = slice(None) if side.free.all() else side.free
        if self._x is None:
            self._x = np.pad(self.design.design[rows], ((0, 0), (1, 0)), constant_values=1)
        theta, prior = side.theta[rows], np.broadcast_to(side.shared_prior, side.theta.shape)[rows]
        mean = prior / (sizes := short_sum(prior))
        posterior = (theta * (1 - theta) / (side.concentration[rows] + 1)).mean(dtype=float)
        left = posterior / ((mean * (1 - mean) / (sizes + 1)).mean(dtype=float) + 1e-12)
        return Sample(self._x, theta, mean, max(1 - float(left), _LEAST_RELIABILITY))

    def report(self, side: Side, full: bool) -> dict[str, Any]:
        """What a fit keeps: the design, the prior's coefficients, and the effects.

        The prior shrinks as far as the data ask. Effects are freed of that, if the data allow.
        """
        sample, design = self._sample(to_host(side)), self.design
        coefficients, precision = self.coefficients, self.precision
        if design.reduced or len(sample.x) < _NODES_PER_EFFECT * len(coefficients):
            errors = regression.shrunken_errors(sample, coefficients, precision, design.to_effects)
            shrunken = np.ones(len(errors), bool)
        else:
            precision = np.full(len(precision), regression.WEAK)
            for _ in range(2):
                coefficients = regression.solve(sample, coefficients, precision, 30)
            errors, from_prior = regression.exact_errors(sample, coefficients, design.to_effects)
            shrunken = (from_prior.max(axis=1) > 0.1) | _rest_on_few(sample, design)
        estimates, doubt = design.to_effects @ coefficients[1:], 1 - sample.reliability
        bias = _BIAS * (1.25 * doubt**0.5 if full else doubt)
        return design._asdict() | {
            "coefficients": self.coefficients[1:],
            "precision": precision,
            "estimate": estimates,
            "std_error": np.hypot(errors, bias * estimates),
            "shrunken": shrunken,
        }


def _rest_on_few(sample: Sample, design: Design) -> np.ndarray:
    """(Q,) the covariates whose variance comes from a handful of nodes, as in a rare category."""
    rows = sample.x[:: len(sample.x) // 100_000 + 1, 1:]
    squares = np.square(rows @ np.linalg.pinv(design.to_effects))
    squares /= squares.max(axis=0) + 1e-300
    counts = squares.sum(axis=0) ** 2 / (np.square(squares).sum(axis=0) + 1e-300)
    return counts * len(sample.x) / len(rows) < _NODES_PER_EFFECT + 0.5


def stored_design(stored: dict[str, Any]) -> Design:
    return Design(*(stored[name] for name in Design._fields))
