"""Uneven degrees: whether a graph needs weights, and keeping degree out of the memberships."""

import numpy as np


def are_overdispersed(degrees: np.ndarray, theta: np.ndarray) -> bool:
    """Whether degrees vary more than memberships can explain, so that weights are needed.

    Without weights a degree is linear in theta, up to noise of at most Poisson variance. Error in
    theta adds about as much again. Weights are needed if what remains exceeds 10% of the mean.
    """
    theta = theta.astype(float)
    slopes = np.linalg.lstsq(theta.T @ theta, degrees @ theta, rcond=1e-8)[0]
    unexplained = np.mean((degrees - theta @ slopes) ** 2) - 2 * degrees.mean()
    return bool(unexplained > (0.1 * degrees.mean()) ** 2)


def level_unsupported(theta: np.ndarray, counts: np.ndarray, informed: np.ndarray) -> np.ndarray:
    """Give one value to all of a community's tiny memberships that not even half an edge supports.

    They hold only the prior's share, alpha / (alpha0 + degree). With uneven degrees, ranking nodes
    by such a membership would rank them by degree. Zeros would make edges between them impossible.
    """
    limits = np.minimum(0.5 / counts, min(0.02, 0.5 / theta.shape[1]))
    unsupported = (theta < limits[:, None]) & informed[:, None]
    floor = (theta * unsupported).sum(axis=0, dtype=float) / np.maximum(unsupported.sum(axis=0), 1)
    rest = theta / (theta * ~unsupported).sum(axis=1, keepdims=True)
    levelled = np.where(unsupported, floor, rest * (1 - unsupported @ floor)[:, None])
    return levelled.astype(theta.dtype)
