"""From a graph and a fit to the posterior that samplers explore."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from mmsbkit._checks import Seed, check_alpha, check_choice
from mmsbkit.estimators.inputs import start_from
from mmsbkit.estimators.refine import STRUCTURES, refine
from mmsbkit.graph import Graph
from mmsbkit.linalg import float_dtype
from mmsbkit.mcmc.target import Target
from mmsbkit.model.pairs import POISSON, cheapest_order
from mmsbkit.model.params import interior
from mmsbkit.result.fit import Fit

_ALWAYS_EXACT = 1000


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
