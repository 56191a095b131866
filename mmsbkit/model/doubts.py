"""Signs, common to all estimators, that a fit does not hold the communities asked for."""

import jax
import numpy as np
from jax import Array

from mmsbkit._warnings import warn
from mmsbkit.linalg import full_precision
from mmsbkit.model.fit import Fit


@jax.jit
@full_precision
def _gram(theta: Array, uninformed: Array) -> Array:
    return theta.T @ (theta * ~uninformed[:, None])


def _community_doubts(fit: Fit) -> list[str]:
    """Phrases that name empty and duplicate communities."""
    if fit.k == 1:
        return []
    gram = np.asarray(_gram(fit.theta, fit.info["uninformed"]), dtype=float)
    sizes = gram.sum(axis=1)  # Rows sum to 1.
    doubts = [f"community {empty} is all but empty" for empty in np.flatnonzero(sizes < 1 - 1e-3)]
    for products, what in ((gram, "members"), (fit.B @ fit.B.T, "affinities")):
        squares = np.diag(products)
        scale = np.add.outer(squares, squares)
        alike = np.argwhere(np.triu(scale - 2 * products < 1e-4 * scale, 1))
        doubts += [
            f"communities {a} and {b} are duplicates, with the same {what}" for a, b in alike[:2]
        ]
    return doubts


def report_doubts(fit: Fit, doubts: list[str] | None = None) -> Fit:
    """Warn once if `doubts` or the communities themselves suggest that k is not supported."""
    warn_of_k(fit.k, (doubts or []) + _community_doubts(fit))
    return fit


def warn_of_k(k: int, doubts: list[str]) -> None:
    """Warn if there are any `doubts` about the number of communities."""
    if doubts:
        warn(
            f"the graph may not support k = {k} communities: {'; '.join(doubts)}. "
            "Try a smaller k; select_k shows the evidence for each"
        )
