"""What a Fit holds. Its summary and its doubts read this, so that neither needs the Fit itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmsbkit.model import Params


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    params: Params
    """The estimate, in NumPy arrays."""
    nodes: np.ndarray
    """Node names, one for each row of theta."""
    info: dict[str, Any]
    """Diagnostics. Always "converged", and "uninformed": the nodes left at the prior mean."""
    method: str
    seed: int

    @property
    def theta(self) -> np.ndarray:
        """(n, K) memberships. Rows are non-negative and sum to 1."""
        return self.params.theta

    @property
    def B(self) -> np.ndarray:
        """(K, K) affinities, the largest being 1."""
        return self.params.B

    @property
    def rho(self) -> float:
        return float(self.params.rho)

    @property
    def k(self) -> int:
        return self.theta.shape[1]


def uninformed_rows(fit: Estimate) -> np.ndarray:
    """The mask of nodes left at the prior mean. A Fit built by hand may not have one."""
    return np.asarray(fit.info.get("uninformed", np.zeros(len(fit.nodes))), dtype=bool)
