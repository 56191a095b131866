"""The posterior that the native sampler and the hand-off to other samplers share.

Rows of theta are Dirichlet(alpha). Each free entry of rho B is uniform on (0, 1). If alpha is
inferred, its entries are Exponential(1). Degree weights, if the fit has them, are held fixed. Edges
are then Poisson, and the rates' prior ends at ten times the fitted rho.
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from mmsbkit.linalg import Array
from mmsbkit.linalg.compiled.chunks import Chunks
from mmsbkit.model.likelihood import factor_log_likelihood, row_log_likelihoods


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """The data and the choices that define the posterior, as a pytree."""

    adjacency: Chunks
    weights: Array
    """(n,) degree weights: ones without degree correction."""
    ceiling: Array
    """The upper end of the rates' prior: 1, unless degree weights set another scale."""
    alpha: Array
    """(K,) the fixed value, or the start if `infer_alpha`."""
    diagonal: bool = field(metadata={"static": True})
    infer_alpha: bool = field(metadata={"static": True})
    order: int | None = field(metadata={"static": True})

    @property
    def entries(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns of the free entries of rho B."""
        k = self.alpha.shape[0]
        rows, columns = np.diag_indices(k) if self.diagonal else np.triu_indices(k)
        return rows, columns

    def rates(self, values: Array) -> Array:
        """The symmetric matrix with `values` in its free entries."""
        (rows, columns), k = self.entries, self.alpha.shape[0]
        upper = jnp.zeros((k, k), values.dtype).at[rows, columns].set(values)
        return upper.at[columns, rows].set(values)

    def log_likelihood(self, theta: Array, values: Array) -> Array:
        x = theta * self.weights[:, None]
        return factor_log_likelihood(x, self.rates(values), x, self.adjacency, self.order)

    def row_log_likelihoods(self, theta: Array, values: Array) -> Array:
        x = theta * self.weights[:, None]
        return row_log_likelihoods(x @ self.rates(values), x, self.adjacency, self.order)


def alpha_log_density(log_alpha: Array, n: int, log_totals: Array) -> Array:
    """The log density of log alpha and n rows in log-ratio coordinates, given their summed logs."""
    alpha = jnp.exp(log_alpha)
    normaliser = gammaln(alpha.sum()) - gammaln(alpha).sum()
    return n * normaliser + alpha @ log_totals + jnp.sum(log_alpha - alpha)
