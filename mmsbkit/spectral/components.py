"""Small components, which draw the eigenvectors of a real network off its communities."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components


def in_major_component(matrix: sp.csr_array, k: int) -> np.ndarray:
    """Nodes in components that hold a tenth of a community's fair share of the edges, or more."""
    # The matrix is symmetric, and the directed search skips a transpose.
    _, labels = connected_components(matrix, connection="strong")
    volumes = np.bincount(labels, matrix.sum(axis=1))
    return (volumes >= 0.1 * min(volumes.sum() / k, volumes.max()))[labels]
