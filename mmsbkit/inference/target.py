"""The posterior that the native sampler and the hand-off to other samplers share.

Rows of theta are Dirichlet(alpha). Each free entry of rho B is uniform on (0, 1). If alpha is
inferred, its entries are Exponential(1). Degree weights, if the fit has them, are held fixed. Edges
are then Poisson, and the rates' prior ends at ten times the fitted rho.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from mmsbkit._checks import Seed, check_alpha, check_choice
from mmsbkit.graph import Graph
from mmsbkit.inference.refinement import STRUCTURES, refine
from mmsbkit.inference.starts import interior, start_from
from mmsbkit.linalg import Adjacency, float_dtype
from mmsbkit.model import Fit
from mmsbkit.model.likelihood import factor_log_likelihood, row_log_likelihoods
from mmsbkit.model.pairs import POISSON, cheapest_order

_ALWAYS_EXACT = 1000


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """The data and the choices that define the posterior, as a pytree."""

    adjacency: Adjacency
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
        return factor_log_likelihood(x, self.rates(values), self.adjacency, self.order)

    def row_log_likelihoods(self, theta: Array, values: Array) -> Array:
        x = theta * self.weights[:, None]
        return row_log_likelihoods(x, self.rates(values), self.adjacency, self.order)


def alpha_log_density(log_alpha: Array, n: int, log_totals: Array) -> Array:
    """The log density of log alpha and n rows in log-ratio coordinates, given their summed logs."""
    alpha = jnp.exp(log_alpha)
    normaliser = gammaln(alpha.sum()) - gammaln(alpha).sum()
    return n * normaliser + alpha @ log_totals + jnp.sum(log_alpha - alpha)


def make_target(
    graph: Graph, fit: Fit, structure: str, alpha: Any, seed: Seed
) -> tuple[Target, np.ndarray, np.ndarray]:
    """The posterior, and a point well inside it: theta, and the free entries of rho B.

    A fit that `refine` has not seen is refined first, which gives alpha and B's structure.
    """
    check_choice("structure", structure, STRUCTURES)
    start_from(graph, fit)
    infer_alpha = isinstance(alpha, str) and bool(check_choice("alpha", alpha, ("sample",)))
    fixed = None if alpha is None or infer_alpha else check_alpha(alpha, fit.k)
    if not fit.method.endswith("refine") or structure not in ("auto", fit.info["structure"]):
        corrected = fit.params.degree_weights is not None and "auto"
        options: dict[str, Any] = {"structure": structure, "degree_correction": corrected}
        fit = refine(graph, fit, alpha=fixed, seed=seed, progress=False, **options)
    params, _ = start_from(graph, fit)

    n, dtype, rates = graph.n_nodes, float_dtype(), params.rho * params.B
    order: int | None
    if params.degree_weights is not None:
        weights, ceiling, order = params.degree_weights, 10 * params.rho, POISSON
    else:
        # The series may bias rho by a fifth of its posterior standard deviation at most.
        series = cheapest_order(n, fit.k, 1.25 * params.rho, 0.1 / np.sqrt(graph.n_edges))
        weights, ceiling, order = np.ones(n), 1.0, None if n <= _ALWAYS_EXACT else series
    target = Target(
        graph.adjacency,
        jnp.asarray(weights, dtype),
        jnp.asarray(ceiling, dtype),
        jnp.asarray(fit.info["alpha"] if fixed is None else fixed, dtype),
        diagonal=fit.info["structure"] == "diagonal",
        infer_alpha=infer_alpha,
        order=order,
    )
    values = np.clip(rates[target.entries], 1e-3 * params.rho, 0.999 * ceiling)
    theta = params.theta if params.theta.min() > 0 else interior(params.theta, graph.degrees)
    return target, theta.astype(dtype), values.astype(dtype)
