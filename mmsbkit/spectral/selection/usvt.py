"""Universal singular value thresholding (Chatterjee), which the GeoNMF paper uses."""

import numpy as np

from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, adjacency_on
from mmsbkit.linalg import Array
from mmsbkit.spectral.selection.spectrum import Evidence, row_squares, sides, spectrum_down_to

ETA = 0.01


def usvt(graph: Graph, backend: Backend, key: Array, most: int, eta: float = ETA) -> Evidence:
    """Count the singular values of A above (2 + eta) sqrt(n p), where p is the density.

    With two modes, sqrt(n) is the mean of their sizes' roots.
    """
    squares = sides(graph, row_squares(graph))
    roots = [np.sqrt(side.sum() / (len(side) - (not graph.bipartite))) for side in squares]
    threshold = float((2 + eta) * np.mean(roots))
    found = spectrum_down_to(threshold, adjacency_on(graph, backend), key, most)
    return Evidence(int(np.sum(found.values > threshold)), found.values, threshold, found.converged)
