"""The graphs in which to look for the number of communities of layers or times."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.graph import Graph, wrap
from mmsbkit.graph.layers import Layers
from mmsbkit.procedure.layers.start import Stack


def unfolded(stack: Stack) -> Graph:
    """Nodes against their neighbours in each layer. Layers that cancel in a sum add up in it."""
    matrix = sp.hstack(stack.ways(0, stack.views.bipartite), "csr")
    used = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 0
    return wrap(matrix[:, used].astype(bool), kind="bipartite")


def windows(times: Layers) -> Iterator[Graph]:
    """The sums of the 1, 2, 4 and so on successive times that have the most edges.

    A short one may be too sparse to show a community. In a long one, a community whose members
    have changed shows twice.
    """
    names, totals = list(times), np.cumsum([0, *(graph.n_edges for graph in times.values())])
    for width in sorted(
        {min(2**power, len(names)) for power in range(len(names).bit_length() + 1)}
    ):
        first = int(np.argmax(totals[width:] - totals[:-width]))
        chosen = {name: times[name] for name in names[first : first + width]}
        yield Layers(chosen, True, _checked=True).summed()
