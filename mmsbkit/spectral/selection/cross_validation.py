"""Edge cross-validation (Li, Levina and Zhu): the rank that best predicts held-out pairs."""

import numpy as np

from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, adjacency_on, holds_amounts, kind_of, wrap
from mmsbkit.graph.holdout import hold_out
from mmsbkit.linalg import Array, random
from mmsbkit.spectral.selection.spectrum import Evidence, growing_sizes, is_two_way, spectrum

_SPLITS = (3, 30)
"""The fewest and the most splits. Small graphs get more, to score about `_EDGES` edges."""
_EDGES = 300
_FRACTION = 0.1
_PATIENCE = 4
"""The search widens until this many ranks past the best have been scored."""


def cross_validation(graph: Graph, backend: Backend, key: Array, most: int) -> Evidence:
    """The rank whose truncated SVD has the least squared error, on average over the splits."""
    numbered = _numbered(graph)
    keys = random.split(key, int(np.clip(_EDGES / (_FRACTION * graph.n_edges), *_SPLITS)))
    for size in growing_sizes(most):
        errors, converged = zip(*(held_out_errors(numbered, backend, key, size) for key in keys))
        scores = np.mean(errors, axis=0)
        # Ranks that add nothing tie to within rounding. The smallest of them wins.
        best = int(np.argmax(scores <= scores.min() * (1 + 1e-6))) + 1
        if best + _PATIENCE <= size:
            break
    return Evidence(best, scores, None, all(converged))


def _numbered(graph: Graph) -> Graph:
    matrix = graph.to_scipy().astype(float if graph.weighted else bool)
    return wrap(matrix, kind=kind_of(graph), amounts=holds_amounts(graph))


def held_out_errors(
    graph: Graph, backend: Backend, key: Array, size: int
) -> tuple[np.ndarray, bool]:
    """One split's mean squared error for each rank up to `size`, and whether the solver converged.

    The graph's node names must be its row numbers.
    """
    held, matrix = hold_out(graph, fraction=_FRACTION, seed=key), graph.to_scipy()
    found = spectrum(adjacency_on(held.train, backend), key, size)
    i, j = held.pairs.T
    entries, top = matrix[i, j], matrix.max()
    # A two-way graph's targets follow its sources, and only one of the two terms is not zero.
    j, terms = (j + graph.n_nodes, 1) if is_two_way(graph) else (j, 2)
    estimate, errors = np.zeros(len(i)), np.empty(size)
    for rank, (vector, image) in enumerate(zip(found.vectors.T, found.images.T)):
        estimate += (image[i] * vector[j] + image[j] * vector[i]) / (terms * (1 - held.fraction))
        errors[rank] = np.average((entries - estimate.clip(0, top)) ** 2, weights=held.weights)
    return errors, found.converged
