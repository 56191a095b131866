"""Covariates during refinement: alpha_ik = alpha_k exp(x_i . beta_k), with beta kept up to date."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.linalg import like, short_sum, to_host, to_simplex
from mmsbkit.priors import regression
from mmsbkit.priors.autocorrelation import variance_inflation
from mmsbkit.priors.design import Design
from mmsbkit.priors.regression import Sample
from mmsbkit.refinement.state import Side

_LEAST_RELIABILITY = 0.1
"""Below this, a Newton step would multiply noise more than tenfold."""
_NODES_PER_EFFECT = 5
"""With fewer, standard errors from asymptotic theory mean little."""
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

    def report(self, side: Side, links: sp.csr_array | None) -> dict[str, Any]:
        """What a fit keeps: the design, the prior's coefficients, and the effects.

        The prior shrinks as far as the data ask. Effects are freed of that, if the data allow.
        Their errors allow for covariates that are alike across `links`.
        """
        side, design, coefficients = to_host(side), self.design, self.coefficients
        sample = self._sample(side)
        found: dict[str, Any] = {"precision": self.precision, "reliability": sample.reliability}
        if design.reduced or len(sample.x) <= 2 * len(coefficients):
            errors = regression.independent_errors(sample, coefficients, design.to_effects)
            shrunken = np.ones(len(errors), bool)
        else:
            found["precision"] = np.full(len(self.precision), regression.WEAK)
            for _ in range(2):
                coefficients = regression.solve(sample, coefficients, found["precision"], 30)
            covariance, from_prior = regression.sandwich(sample, coefficients, design.to_effects)
            if links is not None:
                own = sample.x[:, 1:] @ design.to_effects.T.astype(sample.x.dtype)
                residuals = sample.residuals(regression.means(sample.x, coefficients))
                among = links if side.free.all() else links[side.free][:, side.free]
                scales = np.sqrt(variance_inflation(among, own, sample.theta, residuals)).ravel()
                covariance *= np.outer(scales, scales)
            errors = np.sqrt(np.diag(covariance)).reshape(from_prior.shape)
            shrunken = (from_prior.max(axis=1) > 0.1) | _rest_on_few(sample, design)
            shrunken |= len(sample.x) < _NODES_PER_EFFECT * len(coefficients)
            found["covariance"] = covariance.astype(np.float32)
        return (
            design._asdict()
            | found
            | {
                "coefficients": self.coefficients[1:],
                "estimate": design.to_effects @ coefficients[1:],
                "std_error": errors,
                "shrunken": shrunken,
            }
        )


def _rest_on_few(sample: Sample, design: Design) -> np.ndarray:
    """(Q,) the covariates whose variance comes from a handful of nodes, as in a rare category."""
    rows = sample.x[:: len(sample.x) // 100_000 + 1, 1:]
    squares = np.square(rows @ np.linalg.pinv(design.to_effects))
    squares /= squares.max(axis=0) + 1e-300
    counts = squares.sum(axis=0) ** 2 / (np.square(squares).sum(axis=0) + 1e-300)
    return counts * len(sample.x) / len(rows) < _NODES_PER_EFFECT + 0.5


def stored_design(stored: dict[str, Any]) -> Design:
    return Design(*(stored[name] for name in Design._fields))
