"""The recommended estimator: a spectral start that suits the graph, then refinement."""

from typing import Any, Literal

import numpy as np

from mmsbkit._checks import Seed, as_key, check_choice, check_k
from mmsbkit.estimators.geonmf import run_geonmf
from mmsbkit.estimators.problem import make_problem, wants_degree_correction
from mmsbkit.estimators.refine import INHERITED, STRUCTURES, Structure, run_refinement
from mmsbkit.estimators.select_k import select_k
from mmsbkit.graph import Graph
from mmsbkit.graph.graph import Backend, choose_backend
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model import Params
from mmsbkit.result.doubts import corner_doubts, eigenvalue_doubts, spectral_doubts
from mmsbkit.result.fit import Fit, make_fit
from mmsbkit.spectral.clique_free import clique_free_start
from mmsbkit.spectral.selection.bethe_hessian import bethe_hessian


@explain_lost_peers
def fit(
    graph: Any,
    k: int | None = None,
    *,
    seed: Seed = 0,
    structure: Structure = "auto",
    degree_correction: bool | Literal["auto"] = "auto",
    progress: bool | None = None,
    backend: Backend = "auto",
) -> Fit:
    """Estimate memberships, B, rho and alpha, with degree weights if the graph needs them.

    If degrees are as even as the plain model predicts, this is `geonmf` followed by `refine`.
    Otherwise, as in most real networks, it starts from a spectral clustering that discounts
    cliques, and refines with degree correction.

    Args:
        graph: Whatever `as_graph` takes.
        k: The number of communities. Left out, `select_k` chooses it.
        seed: An int or a JAX key.
        structure: Whether B is "diagonal" or "full", as in `refine`.
        degree_correction: Whether to fit degree weights, as in `refine`.
        progress: Whether to show a bar. By default one appears on long runs.
        backend: "numpy", which compiles nothing, or "jax". "auto" goes by the size of the graph.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(600, 3, rho=0.5)
    >>> result = fit(graph)
    >>> result.k, result.info["degree_corrected"]
    (3, False)
    """
    problem = make_problem(graph, backend)
    graph = problem.graph
    check_choice("structure", structure, STRUCTURES)
    chosen, backend = k is None, choose_backend(graph, backend)
    k = check_k(select_k(graph, seed=seed, backend=backend).k if chosen else k, graph.n_nodes)

    start, info, repelling = _spectral_start(graph, k, seed, backend)
    weighted = wants_degree_correction(degree_correction, problem, start)
    method, doubts = "geonmf", eigenvalue_doubts(graph, info, repelling)
    if weighted and not repelling and k > 1:
        # Hubs raise the adjacency's noise level, but not the Bethe Hessian's.
        if doubts and (chosen or bethe_hessian(graph, backend, as_key(seed), k).k >= k):
            doubts = []
        method, (start, info) = "clique_free", clique_free_start(graph, k, seed, backend)
    else:
        doubts += corner_doubts(info)

    uninformed = [info[name] for name in ("uninformed", "target_uninformed") if name in info]
    inherited = {name: info[name] for name in INHERITED if name in info}
    params, info = run_refinement(problem, start, uninformed, weighted, structure, seed, progress)
    info = {"pure_nodes": params.theta.argmax(axis=0), **inherited, **info, "k_chosen": chosen}
    return make_fit(params, graph, info, f"{method}+refine", seed, doubts)


def _spectral_start(
    graph: Graph, k: int, seed: Seed, backend: Backend
) -> tuple[Params, dict[str, Any], bool]:
    """GeoNMF, its diagnostics, and whether communities repel each other.

    They do if the largest eigenvalues do not hold k communities, but large negative ones do.
    """
    params, info = run_geonmf(graph, k, backend, seed=seed)
    if spectral_doubts(graph, info, indefinite=False):
        other, details = run_geonmf(graph, k, backend, seed=seed, indefinite=True)
        stronger = np.abs(details["eigenvalues"]).min() > 1.2 * info["eigenvalues"].min()
        if stronger and not spectral_doubts(graph, details, indefinite=True):
            return other, details, True
    return params, info, False
