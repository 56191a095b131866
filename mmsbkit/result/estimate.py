"""What a Fit holds. Its summary and its doubts read this, so that neither needs the Fit itself."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from mmsbkit.graph.kinds import Kind
from mmsbkit.model.params import targets
from mmsbkit.priors.covariates import multipliers
from mmsbkit.priors.known import indicators

NEARLY_PURE = 0.9
"""A node whose largest membership is smaller counts as mixed."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    params: Any
    """The estimate in NumPy arrays: a Params for a plain graph, and otherwise a GeneralParams."""
    nodes: np.ndarray
    """Node names, one for each row of theta."""
    info: dict[str, Any]
    """Diagnostics. Always "converged", and "uninformed": the nodes left at the prior mean."""
    method: str
    seed: int
    kind: Kind = "undirected"
    """Of the graph: "undirected", "directed" or "bipartite"."""
    columns: np.ndarray | None = None
    """The names of a bipartite graph's second mode. Read them as `target_nodes`."""

    @property
    def target_nodes(self) -> np.ndarray:
        """The names of the receivers, or columns."""
        return self.nodes if self.columns is None else self.columns

    @property
    def target_theta(self) -> np.ndarray:
        """Memberships of the receivers, or columns: `theta`, unless roles are separate."""
        return targets(self.params)[0]

    @property
    def theta(self) -> np.ndarray:
        """(n, K) memberships. Rows are non-negative and sum to 1."""
        return self.params.theta

    @property
    def B(self) -> np.ndarray:
        """Affinities, the largest being 1. B[a, b] is from community a to target community b."""
        return self.params.B

    @property
    def rho(self) -> float:
        return float(self.params.rho)

    @property
    def k(self) -> int:
        return self.theta.shape[1]

    @property
    def community_names(self) -> list[str]:
        """The known labels, and then "community_j". Columns and sets come in this order."""
        return list(map(str, self._columns))

    @property
    def _columns(self) -> list[Any]:
        labels = self.info.get("labels", [])
        plain = (f"community_{at}" for at in range(self.k))
        plain = (f"{name}'" if name in labels else name for name in plain)
        return [name if label is None else label for label, name in zip_longest(labels, plain)]


def uninformed_rows(fit: Estimate) -> np.ndarray:
    """The mask of nodes left at the prior mean. A Fit built by hand may not have one."""
    return np.asarray(fit.info.get("uninformed", np.zeros(len(fit.nodes))), dtype=bool)


def posterior_params(fit: Estimate) -> Any:
    """The parameters before any smoothing. Every claim of probability rests on these."""
    return type(fit.params)(**fit.info["posterior"]) if "posterior" in fit.info else fit.params


def node_alphas(fit: Estimate) -> np.ndarray:
    """A refined fit's Dirichlet parameters: (n, K), or (1, K) without covariates and labels.

    In the fit of one layer, they include what the others say.
    """
    alphas = np.asarray(fit.info["alpha"])[None]
    if stored := fit.info.get("covariates"):
        alphas = alphas * multipliers(stored["design"], stored["coefficients"])
    if "known" in fit.info:
        alphas = alphas + indicators(fit.info["known"], fit.k) * fit.info["known_strength"][:, None]
    return alphas + fit.info.get("borrowed", 0)
