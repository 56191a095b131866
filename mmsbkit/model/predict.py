"""Edge probabilities for pairs of named nodes."""

from typing import Any

import numpy as np

from mmsbkit.graph.names import name_array, require_rows
from mmsbkit.graph.tables import edge_columns
from mmsbkit.model.params import Params


def pair_ends(pairs: Any) -> tuple[np.ndarray, np.ndarray]:
    """The names at both ends of a list of pairs, an (m, 2) array or a table of edges."""
    if hasattr(pairs, "iloc"):
        source, target, _ = edge_columns(list(pairs.columns))
        first, second = (pairs.iloc[:, column].to_numpy() for column in (source, target))
        return name_array(first), name_array(second)
    if hasattr(pairs, "__array__"):
        pairs = np.asarray(pairs)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise ValueError(f"pairs must have shape (m, 2), not {pairs.shape}")
        return name_array(pairs[:, 0]), name_array(pairs[:, 1])
    pairs = list(pairs)
    for pair in pairs:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(
                f"expected a list of pairs of nodes, such as [(a, b)], but found {pair!r}"
            )
    return name_array(pair[0] for pair in pairs), name_array(pair[1] for pair in pairs)


def predict(params: Params, nodes: np.ndarray, pairs: Any) -> np.ndarray:
    """P_ij for each pair of names. A node has no edge to itself."""
    i, j = (require_rows(nodes, names) for names in pair_ends(pairs))
    rates = params.rho * params.B.astype(float)
    p = np.einsum("ek,ek->e", params.theta[i] @ rates, params.theta[j])
    if params.degree_weights is not None:
        p *= params.degree_weights[i] * params.degree_weights[j]
    return np.where(i == j, 0, np.minimum(p, 1))
