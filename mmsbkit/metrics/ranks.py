"""Ranks with ties. scipy.stats has them too, but is slow to import."""

import numpy as np


def ranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1, in which equal values share their mean.

    >>> ranks(np.array([5, 2, 5])).tolist()
    [2.5, 1.0, 2.5]
    """
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[group]
