"""Edge probabilities for pairs of named nodes."""

from typing import Any

import numpy as np

from mmsbkit.graph.incidence import pair_ends
from mmsbkit.graph.names import require_rows
from mmsbkit.model.params import Params


def predict(params: Params, nodes: np.ndarray, pairs: Any) -> np.ndarray:
    """P_ij for each pair of names. A node has no edge to itself."""
    i, j = (require_rows(nodes, names) for names in pair_ends(pairs))
    rates = params.rho * params.B.astype(float)
    p = np.einsum("ek,ek->e", params.theta[i] @ rates, params.theta[j])
    if params.degree_weights is not None:
        p *= params.degree_weights[i] * params.degree_weights[j]
    return np.where(i == j, 0, np.minimum(p, 1))
