"""The result of every estimator."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from mmsbkit._checks import Seed, check_number, seed_record
from mmsbkit._programs import release_programs_if_crowded
from mmsbkit.model.params import Params
from mmsbkit.model.predict import predict

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Estimated parameters, with node names and diagnostics.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(300, 2, rho=0.5)
    >>> fit = mk.geonmf(graph, 2)
    >>> fit.theta.shape, fit.info["converged"]
    ((300, 2), True)
    >>> fit.predict([(0, 1), (0, 2)]).shape, fit.transform({"new": range(60)}).shape
    ((2,), (1, 2))
    """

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

    def to_frame(self) -> "pd.DataFrame":
        """Memberships as a table, with a row for each node and a column for each community."""
        return _frame(self.nodes, self.theta)

    def to_sets(self, *, threshold: float | None = None) -> list[set[Any]]:
        """Overlapping communities: for each, the nodes whose membership reaches `threshold`.

        The default is 1 / K. Nodes that the data says nothing about are in no set.
        """
        threshold = 1 / self.k if threshold is None else threshold
        if not 0 < check_number("threshold", threshold) <= 1:
            raise ValueError(f"threshold must lie in (0, 1], not {threshold}")
        members = (self.theta >= threshold) & ~uninformed_rows(self)[:, None]
        return [set(self.nodes[column].tolist()) for column in members.T]

    def predict(self, pairs: Any) -> np.ndarray:
        """The probability of an edge for each pair of node names: a list, an array or a table."""
        return predict(self.params, self.nodes, pairs)

    def transform(self, new_edges: Any) -> "pd.DataFrame":
        """Memberships of new nodes, from all their edges to the nodes of this fit.

        `new_edges` holds pairs of names as in `predict`, in which an unknown name is a new node. It
        may also map each new name to its neighbours, or be a matrix or table with a row for each
        new node and a column for each known one. An edge of weight zero is no edge.
        """
        from mmsbkit.inference.transform import transform

        return _frame(*transform(self, new_edges))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a file that `mmsbkit.load` reads."""
        from mmsbkit.io.saved import save_fit

        save_fit(self, path)

    def __repr__(self) -> str:
        from mmsbkit.model.summary import text

        return text(self)

    def _repr_html_(self) -> str:
        from mmsbkit.model.summary import html

        return html(self)


def uninformed_rows(fit: Fit) -> np.ndarray:
    """The mask of nodes left at the prior mean. A Fit built by hand may not have one."""
    return np.asarray(fit.info.get("uninformed", np.zeros(len(fit.nodes))), dtype=bool)


def _frame(nodes: np.ndarray, theta: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    index = pd.Index(nodes, name="node", tupleize_cols=False)
    columns = [f"community_{community}" for community in range(theta.shape[1])]
    return pd.DataFrame(theta, index=index, columns=columns, copy=True)


def make_fit(
    params: Params, nodes: np.ndarray, info: dict[str, Any], method: str, seed: Seed
) -> Fit:
    """Bring a kernel's results to the host: NumPy arrays, and Python numbers for scalars."""

    def to_host(value: Any) -> Any:
        if not isinstance(value, jax.Array | np.ndarray | np.generic):
            return value
        array = np.asarray(value)
        return array.item() if array.ndim == 0 else array

    params, info = jax.tree.map(to_host, (params, info))
    release_programs_if_crowded()
    return Fit(params=params, nodes=nodes, info=info, method=method, seed=seed_record(seed))
