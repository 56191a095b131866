"""How much a covariate's autocorrelation over the network adds to the variance of its effect.

Neighbours have like memberships. If they also have like covariates for other reasons, the two can
agree by chance far more than independent nodes would. So each covariate gets a spatial lag model,
x = lag W x + theta b + noise, in which W averages over neighbours. The sum of x_i r_i that decides
its effect then has the variance of noise times |(I - lag W')^-1 r|^2, for residual memberships r.
"""

import numpy as np
import scipy.sparse as sp

_LAGS = np.linspace(0, 0.9, 46)
_TERMS = 30
"""Of the series for the inverse. The rest is under 5% at the largest lag."""


def variance_inflation(
    links: sp.csr_array, x: np.ndarray, theta: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """(Q, K) factors of at least 1, for the columns of x and of `residuals`."""
    links = links.astype(np.float32)
    walk = sp.csr_array(links / np.maximum(links.sum(axis=1), 1)[:, None])
    lags, noise = _spatial_lags(walk, x.astype(float), theta.astype(float))
    powers, term = lags[:, None] ** np.arange(2 * _TERMS), residuals
    # On a symmetric graph W is all but symmetric, so these inner products give every cross term.
    moments = np.zeros((2 * _TERMS, residuals.shape[1]))
    for step in range(_TERMS if lags.any() else 1):
        following = walk.T @ term
        moments[2 * step : 2 * step + 2] = np.sum(term**2, axis=0), np.sum(term * following, axis=0)
        term = following
    gains = (powers * np.arange(1, 2 * _TERMS + 1)) @ moments / (moments[0] + 1e-30)
    return np.maximum(noise[:, None] * gains, 1)


def _spatial_lags(
    walk: sp.csr_array, x: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each column's lag by restricted maximum likelihood, and its noise over that at lag 0."""
    inverse = np.linalg.pinv(theta)
    own, around = (part - theta @ (inverse @ part) for part in (x, walk @ x))
    sums = [np.sum(a * b, axis=0) for a, b in ((own, own), (own, around), (around, around))]
    lags = _LAGS[:, None]
    squares = (sums[0] - 2 * lags * sums[1] + lags**2 * sums[2]) / (sums[0] + 1e-30) + 1e-30
    # log |I - lag W| to second order, on what the memberships leave.
    taken = np.linalg.eigvals(inverse @ (walk @ theta)).real
    jacobian = lags * taken.sum() - lags**2 * (walk.multiply(walk.T).sum() - taken @ taken) / 2
    best = np.argmax(jacobian - (len(x) - len(taken)) / 2 * np.log(squares), axis=0)
    return _LAGS[best], np.take_along_axis(squares, best[None], 0)[0]
