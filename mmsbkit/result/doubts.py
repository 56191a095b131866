"""Every doubt about a fit: what its communities and its spectrum say against k."""

from typing import Any

import numpy as np

from mmsbkit._warnings import warn
from mmsbkit.graph import Graph
from mmsbkit.result.estimate import Estimate

_ILL_CONDITIONED = 10.0
_ROWS = 4096


def _gram(theta: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """theta' theta over the counted rows. Short blocks keep their digits, and start no threads."""
    rows = theta if counted.all() else theta[counted]
    blocks = (rows[at : at + _ROWS] for at in range(0, max(len(rows), 1), _ROWS))
    return np.sum([block.T @ block for block in blocks], axis=0, dtype=float)


def community_doubts(fit: Estimate) -> list[str]:
    """Phrases that name empty and duplicate communities."""
    if fit.k == 1:
        return []
    gram = _gram(fit.theta, ~fit.info["uninformed"])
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


def warn_of_k(k: int, doubts: list[str]) -> None:
    """Warn if there are any `doubts` about the number of communities."""
    if doubts:
        warn(
            f"the graph may not support k = {k} communities: {'; '.join(doubts)}. "
            "Try a smaller k; select_k shows the evidence for each"
        )


def check_eigensolver(info: dict[str, Any]) -> None:
    """Warn if the eigensolver stopped short of its tolerance."""
    if not info["converged"]:
        warn(
            f"the eigensolver did not converge (largest residual {info['residuals'].max():.2g}): "
            "eigenvalue k is nearly tied with many others. Try another k"
        )


def spectral_doubts(graph: Graph, info: dict[str, Any], indefinite: bool) -> list[str]:
    """Phrases that speak against the number of communities."""
    return eigenvalue_doubts(graph, info, indefinite) + corner_doubts(info)


def eigenvalue_doubts(graph: Graph, info: dict[str, Any], indefinite: bool) -> list[str]:
    """A phrase if the last eigenvalue is zero, negative or noise."""
    values = np.abs(info["eigenvalues"]) if indefinite else info["eigenvalues"]
    k, last = values.shape[-1], values.min()
    if last <= max(100 * np.finfo(values.dtype).eps * values.max(), info["residuals"].max()):
        hint = "" if indefinite else " (geonmf's indefinite=True allows negative ones)"
        return [f"eigenvalue {k} is not positive, at {last:.3g}{hint}"]
    if k > 1 and not graph.weighted and "next_eigenvalue" in info:
        edge = _noise_edge(graph)
        if last < edge or (last < 1.2 * edge and last < 1.03 * abs(info["next_eigenvalue"])):
            return [f"eigenvalue {k}, at {last:.3g}, is no larger than noise would make it"]
    return []


def corner_doubts(info: dict[str, Any]) -> list[str]:
    """Phrases if the corners are too few, too many or nearly parallel."""
    k, doubts = info["eigenvalues"].shape[-1], []
    if (np.asarray(info.get("n_groups", k)) != k).any():
        counts = " and ".join(map(str, info["n_groups"]))
        doubts.append(f"PartitionPureNodes found {counts} groups in the two halves")
    if (condition := np.max(info["condition_number"])) > _ILL_CONDITIONED:
        doubts.append(f"no well-conditioned corners were found (condition number {condition:.3g})")
    return doubts


def _noise_edge(graph: Graph) -> float:
    """A low estimate of the largest eigenvalue of A - P.

    That is twice the root of a row's variance, and a share 1 / (2 degree) more in a sparse graph.
    """
    degrees = graph.degrees
    excess = max(np.square(degrees).sum() / degrees.sum() - 1, 0)
    variance = excess * max(1 - 2 * excess / graph.n_nodes, 0)
    return float(np.sqrt(variance) * (2 + 1 / max(excess, 1)))
