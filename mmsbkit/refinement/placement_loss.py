"""The marginal likelihood of a placement M of the simplex, and its gradient, on the host."""

from typing import NamedTuple

import numpy as np

from mmsbkit.linalg import Array

_BIN_EDGES = np.sin(np.linspace(0, np.pi / 4, 21)[1:]) ** 2
"""Upper edges of the quadrature's bins on [0, 1/2]: finest at the face, where the prior spikes."""
UNIT = 0.1
"""Entries of M are optimised in this unit, which puts them on the scale of log alpha0."""
_PENALTY = 1e3
"""On the squares of forbidden entries of B: an entry of 0.01 costs a tenth of a nat per node."""


class Lines(NamedTuple):
    """For a sample of nodes, the log likelihood of moving theta_k by t along its line.

    That is slope * t + sum over the two kinds of count * (log(1 + rate t) - rate t). The kinds are
    the edges that pull towards corner k and those that pull away. Unlike a parabola, this keeps the
    skew of small counts. Each field has shape (nodes, K), behind an axis of kinds for the last two.
    """

    theta: Array
    slope: Array
    counts: Array
    rates: Array


def to_transform(shifts: np.ndarray) -> np.ndarray:
    """M from its entries off the diagonal. Its rows sum to 1."""
    return np.eye(len(shifts)) + UNIT * (shifts - np.diag(shifts.sum(axis=1)))


def moved_rates(rates: np.ndarray, transform: np.ndarray, both: bool) -> np.ndarray:
    """The rates that keep P as it is."""
    inverse = np.linalg.inv(transform)
    return inverse @ rates @ inverse.T if both else inverse @ rates


def loss(
    x: np.ndarray, lines: Lines, rates: np.ndarray, diagonal: bool, both: bool
) -> tuple[float, np.ndarray]:
    """Minus the log marginal likelihood per node, plus a penalty that keeps B allowed.

    `x` holds log alpha0 and the K by K shifts. The second result is the gradient.
    """
    theta, k = lines.theta.astype(float), rates.shape[-2]
    alpha0, transform, others = np.exp(x[0]), to_transform(x[1:].reshape(k, k)), 1 - np.eye(k)
    # Along line k the new coordinate runs from `foot`, on the old face, to M_kk, at the old corner.
    rest = np.maximum(theta @ others, 1e-9)
    foot = theta @ (transform * others) / rest
    span = np.maximum(np.diag(transform) - foot, 0.05)
    centre = theta.mean(axis=0)
    mean = np.clip(centre @ transform, 1e-3, 1 - 1e-3)

    # A tiny imaginary part carries derivatives in a and b through the quadrature, exactly.
    a, b = alpha0 * mean[:, None], alpha0 * (1 - mean[:, None])
    masses, points = _beta_quadrature(np.vstack([a + 1e-20j, a]), np.vstack([b, b + 1e-20j]))
    evidence, by_mass, by_point, by_foot, by_span = _integrate(
        lines, masses[:k].real, points[:k].real, foot, span
    )
    changes = masses.imag * np.tile(by_mass, (2, 1)) + points.imag * np.tile(by_point, (2, 1))
    by_a, by_b = 1e20 * changes.sum(axis=1).reshape(2, k)
    by_span *= span > 0.05
    by_transform = theta.T @ ((by_foot - by_span) / rest) * others + np.diag(by_span.sum(axis=0))
    by_transform += np.outer(centre, alpha0 * (by_a - by_b) * (abs(mean - 0.5) < 0.5 - 1e-3))

    moved = moved_rates(rates / rates.max(axis=(-2, -1), keepdims=True), transform, both)
    forbidden = moved * others if diagonal else np.minimum(moved, 0)
    by_moved = forbidden @ moved.mT + (forbidden.mT @ moved if both else 0)
    by_moved = by_moved.reshape(-1, k, k).sum(axis=0)
    by_transform += 2 * _PENALTY * np.linalg.solve(transform.T, by_moved)
    by_shifts = UNIT * (by_transform - np.diag(by_transform)[:, None])
    gradient = np.append(by_a @ a + by_b @ b, by_shifts)
    return _PENALTY * np.sum(forbidden**2) - evidence, -gradient


def _integrate(
    lines: Lines, log_masses: np.ndarray, points: np.ndarray, foot: np.ndarray, span: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The mean log evidence, and its derivatives in the four arrays. Axes are (K, bins, nodes)."""
    dtype, n = lines.theta.dtype, len(foot)
    value, by_mass, by_point, by_foot, by_span = 0.0, [], [], [], []
    for line, (masses, centres) in enumerate(zip(log_masses.astype(dtype), points.astype(dtype))):
        stretch = (1 / span[:, line]).astype(dtype)
        position = (centres[:, None] - foot[:, line].astype(dtype)) * stretch
        t = position - lines.theta[:, line]
        counts, rates = lines.counts[:, :, line], lines.rates[:, :, line]
        slope = lines.slope[:, line] - (counts * rates).sum(axis=0)
        logs, slopes = masses[:, None] + slope * t, slope
        for count, rate in zip(counts, rates):
            # log(z), continued as a parabola below 0.1 so that it is finite everywhere.
            z = 1 + rate * t
            safe = np.maximum(z, 0.1)
            beyond = 10 * (z - safe)
            logs += count * (np.log(safe) + beyond * (1 - beyond / 2))
            slopes = slopes + count * rate * (1 - beyond) / safe
        top = logs.max(axis=0)
        posterior = np.exp(np.maximum(logs - top, -40))
        totals = posterior.sum(axis=0)
        value += float(np.mean(top + np.log(totals), dtype=float))
        posterior /= n * totals
        slopes *= posterior
        by_mass.append(posterior.sum(axis=1))
        by_point.append(slopes @ stretch)
        by_foot.append(-slopes.sum(axis=0) * stretch)
        by_span.append(-np.einsum("bn,bn->n", slopes, position) * stretch)
    return value, np.array(by_mass), np.array(by_point), np.array(by_foot).T, np.array(by_span).T


def _beta_quadrature(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log masses and centres of bins under Beta(a, b), exact in the singular factor at each end."""
    logs = np.log(_BIN_EDGES)

    def half(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def log_integrals(power: np.ndarray) -> np.ndarray:
            rises = np.log(1 - np.exp(-power * np.diff(logs)))
            return power * logs + np.hstack([0 * power, rises]) - np.log(power)

        whole = log_integrals(a)
        centres = np.exp(log_integrals(a + 1) - whole)
        return whole + (b - 1) * np.log(1 - centres), centres

    (low, low_centres), (high, high_centres) = half(a, b), half(b, a)
    masses = np.hstack([low, high])
    masses -= masses.real.max(axis=1, keepdims=True)
    masses -= np.log(np.exp(masses).sum(axis=1, keepdims=True))
    return masses, np.hstack([low_centres, 1 - high_centres])
