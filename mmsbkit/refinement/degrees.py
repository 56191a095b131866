"""Whether a graph needs degree weights."""

import numpy as np


def are_overdispersed(degrees: np.ndarray, theta: np.ndarray, variance: float) -> bool:
    """Whether degrees vary more than memberships can explain, so that weights are needed.

    Without weights a degree is linear in theta, up to noise of at most `variance`. Error in
    theta adds about as much again. Weights are needed if what remains exceeds 10% of the mean.
    """
    theta = theta.astype(float)
    slopes = np.linalg.lstsq(theta.T @ theta, degrees @ theta, rcond=1e-8)[0]
    unexplained = np.mean((degrees - theta @ slopes) ** 2) - 2 * variance
    return bool(unexplained > (0.1 * degrees.mean()) ** 2)
