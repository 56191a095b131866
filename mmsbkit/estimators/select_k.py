"""Choosing K for users: checks the input, runs a method and raises warnings."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmsbkit._checks import Seed, as_key, check_choice, check_count, check_number
from mmsbkit._warnings import warn
from mmsbkit.graph import as_graph
from mmsbkit.graph.graph import Backend, choose_backend
from mmsbkit.spectral.selection.bethe_hessian import bethe_hessian
from mmsbkit.spectral.selection.cross_validation import cross_validation
from mmsbkit.spectral.selection.usvt import usvt

_METHODS = {
    "bethe_hessian": (bethe_hessian, "eigenvalue magnitude over the Bethe Hessian's noise level"),
    "usvt": (usvt, "singular value of the adjacency matrix"),
    "cross_validation": (cross_validation, "mean squared error on held-out pairs"),
}
METHODS = tuple(_METHODS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """A number of communities, with the evidence for it."""

    k: int
    method: str
    candidates: np.ndarray = field(repr=False)
    """1, 2, ... as far as the search went: past k, and at most one past the limit."""
    scores: np.ndarray = field(repr=False)
    """The evidence, one number for each candidate."""
    threshold: float | None
    """k counts the scores above this. If it is None, k has the least score."""
    label: str = field(repr=False)
    """What the scores are, as text for an axis."""
    at_limit: bool
    """Whether the evidence asks for more communities than the limit, so that k is a lower bound."""


def select_k(
    graph: Any,
    *,
    method: str = "bethe_hessian",
    max_k: int = 50,
    seed: Seed = 0,
    eta: float | None = None,
    backend: Backend = "auto",
) -> Selection:
    """Estimate the number of communities: the rank of P, as far as noise lets it show.

    The answer is at least 1. Real networks have structure at many scales, so it is often larger
    than the number of groups that someone has labelled.

    Args:
        graph: Whatever `as_graph` takes.
        method: "bethe_hessian" suits sparse and dense graphs, with or without hubs. "usvt" is the
            GeoNMF paper's choice, and overcounts when degrees are low or uneven.
            "cross_validation" scores each rank on held-out pairs, and needs a stronger signal.
        max_k: The largest answer, which is also below the number of nodes. There is a
            `FitWarning` if the evidence asks for more.
        seed: An int or a JAX key.
        eta: For "usvt", the margin in its threshold (2 + eta) sqrt(n p). The default is 0.01.
        backend: "numpy", which compiles nothing, or "jax". "auto" goes by the size of the graph.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(600, 4, rho=0.5)
    >>> choice = select_k(graph)
    >>> choice.k, choice.at_limit, int((choice.scores > choice.threshold).sum())
    (4, False, 4)
    """
    graph = as_graph(graph)
    backend = choose_backend(graph, backend)
    run, label = _METHODS[check_choice("method", method, METHODS)]
    limit, key = min(check_count("max_k", max_k), graph.n_nodes - 1), as_key(seed)
    if eta is None:
        evidence = run(graph, backend, key, limit + 1)
    elif method != "usvt":
        raise ValueError(f"eta belongs to method='usvt', not to {method!r}")
    elif not 0 <= check_number("eta", eta) < np.inf:
        raise ValueError(f"eta must be non-negative and finite, not {eta}")
    else:
        evidence = usvt(graph, backend, key, limit + 1, eta)

    if not evidence.converged:
        warn("the eigensolver did not converge, so k may be too small. Try another seed")
    if evidence.k > limit:
        advice = "Raise max_k, or choose k yourself" if limit == max_k else "Choose k yourself"
        warn(f"{method} finds more communities than the limit of {limit}. {advice}")
    return Selection(
        k=min(max(evidence.k, 1), limit),
        method=method,
        candidates=np.arange(1, len(evidence.scores) + 1),
        scores=evidence.scores,
        threshold=evidence.threshold,
        label=label,
        at_limit=evidence.k > limit,
    )
