"""The regression of memberships on covariates, when memberships are themselves estimates.

Node i has the prior mean m_i = softmax(intercept + x_i . beta). Whatever else is true, a posterior
mean averages to the prior mean. So beta solves sum_i x_i (theta_i - m_i) = 0, which needs no
assumption on the Dirichlet's shape. A posterior mean follows its prior, though: if m_i moves,
theta_i - m_i changes by only a share r of that, the *reliability*. Allowing for r gives Newton's
rate where EM would crawl, and standard errors that count the doubt about theta.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize, minimize_scalar

from mmsbkit.linalg import column_sums, short_max, short_sum, softmax

WEAK = 0.1
"""The least precision of a standardised effect. It keeps a perfect predictor's effect finite."""
_STRONGEST = 1e8
_BY_CHANCE = 4.0
"""Twice the gain in log likelihood that covariates of pure noise reach in one graph of forty."""
_ROWS = 100_000
"""The covariance is estimated on at most this many nodes, which gives it to within 1%."""


class Sample(NamedTuple):
    """The nodes that the graph says something about."""

    x: np.ndarray
    """(n, 1 + P) ones, and then orthogonal columns."""
    theta: np.ndarray
    mean: np.ndarray
    """(n, K) the prior means under which theta was found."""
    reliability: float

    def residuals(self, mean: np.ndarray) -> np.ndarray:
        """What theta - m would be under another prior mean."""
        return self.theta - self.mean - self.reliability * (mean - self.mean)

    def dispersion(self, mean: np.ndarray) -> float:
        """1 / (alpha0 + 1): the variance of a membership over the most that its mean allows."""
        spread = np.square(self.residuals(mean), dtype=float).mean()
        return float(
            (spread + 1e-9) / (self.reliability * (mean * (1 - mean)).mean(dtype=float) + 1e-9)
        )

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        """(1 + P, K) the Hessian's diagonal, for coefficients that are centred over communities."""
        variances = column_sums(mean * (1 - mean)) / column_sums(1 - mean + 1e-9)
        squares = np.einsum("np,np->p", self.x, self.x, dtype=float)
        return self.reliability * np.outer(squares, variances) + 1e-9


def means(x: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return softmax(x @ coefficients.astype(x.dtype))


def best_precisions(sample: Sample, coefficients: np.ndarray, split: int) -> np.ndarray:
    """(P,) the precisions with the largest marginal likelihood, to second order.

    The axes before `split` share one, and the rest another.
    """
    mean = means(sample.x, coefficients)
    curvature = sample.curvature(mean)[1:]
    unshrunk = coefficients[1:] + (sample.x.T @ sample.residuals(mean))[1:] / curvature
    squares = unshrunk**2 / (1 - mean.mean(axis=0) + 1e-9)
    noise = sample.dispersion(mean) / curvature
    groups = zip(np.split(squares, [split]), np.split(noise, [split]))
    return np.concatenate([np.full(len(group[0]), _best_precision(*group)) for group in groups])


def _best_precision(squares: np.ndarray, noise: np.ndarray) -> float:
    def loss(log_precision: float) -> float:
        variances = noise + np.exp(-log_precision)
        return float(np.sum(np.log(variances) + squares / variances))

    best = minimize_scalar(loss, bounds=np.log([WEAK, _STRONGEST]))
    return float(np.exp(best.x)) if best.fun < loss(np.inf) - _BY_CHANCE else _STRONGEST


def solve(sample: Sample, start: np.ndarray, precision: Any, steps: int) -> np.ndarray:
    """Improve (1 + P, K) coefficients, the intercept first. The problem is convex."""
    x, reliability, mean = sample.x, sample.reliability, means(sample.x, start)
    ridge = sample.dispersion(mean) * np.r_[0, precision * np.ones(len(start) - 1)][:, None]
    # In these units the Hessian is near the identity, and L-BFGS needs only a few steps.
    units, offset = (sample.curvature(mean) + ridge) ** -0.5, x.T @ sample.residuals(mean)

    def loss(move: np.ndarray) -> tuple[float, np.ndarray]:
        """As a change from the start, which keeps its digits in single precision."""
        change = move.reshape(start.shape) * units
        shifts = x @ change.astype(x.dtype)
        shifts -= short_sum(shifts * mean)
        top = short_max(shifts)
        odds = mean * np.exp(shifts - top) + 1e-30
        totals = short_sum(odds)
        value = reliability * (np.log(totals) + top).sum(dtype=float) - np.sum(offset * change)
        gradient = reliability * (x.T @ (odds / totals - mean)) - offset + ridge * (start + change)
        return value + np.sum(ridge * change * (start + change / 2)), (gradient * units).ravel()

    # No effect moves by more than this at once: far from the start, the reliability is a guess.
    reach = (2 / np.sqrt(np.einsum("np,np->p", x, x) / len(x) + 1e-9)[:, None] / units).ravel()
    options = {"maxiter": steps, "gtol": 0.01 * sample.dispersion(mean) ** 0.5}
    found = minimize(
        loss, 0 * reach, jac=True, method="L-BFGS-B", bounds=Bounds(-reach, reach), options=options
    )
    coefficients = start + found.x.reshape(start.shape) * units
    return coefficients - coefficients.mean(axis=1, keepdims=True)


def sandwich(
    sample: Sample, coefficients: np.ndarray, to_effects: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (Q K, Q K) covariance of effects under the weak prior, and that prior's share in each."""
    mean, (size, k), n = means(sample.x, coefficients), coefficients.shape, len(sample.x)
    rows = np.arange(0, n, n // max(_ROWS, 50 * size * k) + 1)
    residuals, ridge = sample.residuals(mean), WEAK * sample.dispersion(mean)
    slope, spread = np.zeros((2, size * k, size * k))
    for block in np.array_split(rows, len(rows) * size * k // (1 << 22) + 1):
        x = sample.x[block].astype(float)
        pulls, scores = (
            (x[:, :, None] * y[block, None]).reshape(len(x), -1) for y in (mean, residuals)
        )
        own = (x.T @ pulls).reshape(size, size, k)
        slope += np.einsum("pqk,kl->pkql", own, np.eye(k)).reshape(slope.shape) - pulls.T @ pulls
        spread += scores.T @ scores
    slope *= sample.reliability * n / len(rows)
    spread *= n / len(rows) * n / (n - size)

    read = np.kron(np.pad(to_effects, ((0, 0), (1, 0))), np.eye(k) - 1 / k)
    weights = np.linalg.solve(slope + ridge * np.eye(len(slope)), read.T)
    from_prior = ridge * np.sum(weights**2, axis=0) / np.sum(weights * read.T, axis=0)
    # A node that decides an effect has next to no residual, so the model's variance is the least.
    covariance = weights.T @ (spread + ridge**2 / WEAK * np.eye(len(slope))) @ weights
    least = np.sum(weights * (sample.dispersion(mean) * slope @ weights), axis=0)
    least += ridge**2 / WEAK * np.sum(weights**2, axis=0)
    scales = np.sqrt(np.maximum(least / np.diag(covariance), 1))
    return covariance * np.outer(scales, scales), from_prior.reshape(-1, k)


def independent_errors(
    sample: Sample, coefficients: np.ndarray, to_effects: np.ndarray
) -> np.ndarray:
    """(Q, K) standard errors under the weak prior, taking the design's axes as independent."""
    mean = means(sample.x, coefficients)
    information = sample.curvature(mean)[1:] / sample.dispersion(mean)
    return np.sqrt(to_effects**2 @ ((1 - mean.mean(axis=0)) / (information + WEAK)))
