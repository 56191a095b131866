"""The recommended estimator: a spectral start that suits the graph, then refinement."""

from functools import cache
from typing import Any, Literal

from mmsbkit._checks import Seed, as_key, check_choice
from mmsbkit.estimators.inputs import model_size
from mmsbkit.estimators.problem import Problem, make_problem, wants_degree_correction
from mmsbkit.estimators.select_k import select_k
from mmsbkit.estimators.steps import refining
from mmsbkit.estimators.steps.node_priors import PREFIXES, NodePriors
from mmsbkit.estimators.steps.refining import INHERITED, STRUCTURES, Structure
from mmsbkit.estimators.steps.starts import Start, better, consensus_start, geonmf_start, labelled
from mmsbkit.estimators.steps.texture import Texture
from mmsbkit.graph.graph import Backend, is_on_this_host
from mmsbkit.graph.kinds import Roles
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model.params import targets
from mmsbkit.result.doubts import corner_doubts, eigenvalue_doubts, spectral_doubts
from mmsbkit.result.fit import Fit, make_fit
from mmsbkit.spectral.selection.bethe_hessian import bethe_hessian


@explain_lost_peers
def fit(
    graph: Any,
    k: int | tuple[int, int] | None = None,
    *,
    seed: Seed = 0,
    structure: Structure = "auto",
    degree_correction: bool | Literal["auto"] = "auto",
    progress: bool | None = None,
    roles: Roles = "auto",
    covariates: Any = None,
    known: Any = None,
    target_covariates: Any = None,
    target_known: Any = None,
    backend: Backend = "auto",
) -> Fit:
    """Estimate memberships, B, rho and alpha, with degree weights if the graph needs them.

    On a graph that the plain model could have made, this is `geonmf` followed by `refine`. Most
    real networks have hubs, and more triangles than the model explains. Then it starts from the
    votes of several spectral clusterings, counts edges in cliques as less, and lets each node's
    prior lean towards its surroundings.

    Args:
        graph: Whatever `as_graph` takes.
        k: The number of communities, or a pair as in `geonmf`. Left out, `select_k` chooses it.
        seed: An int or a JAX key.
        structure: Whether B is "diagonal" or "full", as in `refine`.
        degree_correction: Whether to fit degree weights, as in `refine`.
        progress: Whether to show a bar. By default one appears on long runs.
        roles: Whether senders and receivers have memberships of their own, as in `geonmf`.
        covariates: What else is known of the nodes, to inform their prior: a DataFrame indexed by
            node name, or an array or sparse matrix with a row for each node. See `Fit.effects`.
        known: Labels for some nodes, as a dict or Series. Their communities take these names.
        target_covariates: The same for the targets, if they have memberships of their own.
        target_known: Likewise.
        backend: "numpy", which compiles nothing, or "jax". "auto" goes by the size of the graph.

    >>> import mmsbkit as mk
    >>> graph, _ = mk.simulate(600, 3, rho=0.5)
    >>> result = fit(graph)
    >>> result.k, result.info["degree_corrected"]
    (3, False)
    """
    problem = make_problem(graph, backend)
    check_choice("structure", structure, STRUCTURES)
    given = (covariates, target_covariates), (known, target_known)
    priors = NodePriors.given(problem.graph, *given, seed)
    if chosen := k is None:
        k = max(select_k(problem.graph, seed=seed, backend=problem.backend).k, priors.n_labels)
    k = model_size(problem.graph, k, roles)
    ks = k if isinstance(k, tuple) else (k,)
    priors.check(ks)
    texture = Texture(problem, max(ks), len(ks) == 2, seed)

    def refined(start: Start, weighted: bool) -> tuple[Any, dict[str, Any]]:
        start = labelled(start, priors.known)
        stage = refining.first_stage(problem, start.params, start.uninformed, weighted, structure)
        stage = priors.begin(stage)
        if weighted and not start.has_gap:
            stages = refining.real_steps(texture, stage, priors, start.params, structure)
        else:
            stages = refining.model_steps(problem, stage, priors, seed, structure)
        return refining.run(problem, stage, stages, priors, structure, progress, texture=texture)

    start = first = geonmf_start(problem, k, seed)
    weighted = wants_degree_correction(degree_correction, problem, first.params)
    may_vote = min(ks) > 1 and degree_correction is not False and is_on_this_host(problem.graph)
    votes = cache(lambda: consensus_start(texture, k, priors))
    if may_vote and (weighted or spectral_doubts(problem.graph, first.info, first.repelling)):
        start = better(texture, first, votes())
    params, info = refined(start, weighted)
    # Even degrees do not prove the model, so cycles that it cannot explain call for a second look.
    # A gap in the spectrum vouches for GeoNMF, unless a few heavy weights may have led it astray.
    if may_vote and not weighted and info["finished"] and texture.closure(params):
        distrusted = not votes().has_gap or problem.unit is not None
        if distrusted and better(texture, first, votes()) is votes():
            start, (params, info) = votes(), refined(votes(), True)

    inherited = {name: start.info[name] for name in INHERITED if name in start.info}
    info = {**inherited, **info, "k_chosen": chosen}
    if start is not first or any(priors.known):  # GeoNMF's corners do not name these communities.
        thetas = (params.theta, targets(params)[0])[: len(ks)]
        info |= {f"{side}pure_nodes": theta.argmax(axis=0) for side, theta in zip(PREFIXES, thetas)}
    doubts = _doubts(problem, first, start is first, chosen, seed)
    return make_fit(params, problem.graph, info, f"{start.method}+refine", seed, doubts)


def _doubts(problem: Problem, first: Start, used: bool, chosen: bool, seed: Seed) -> list[str]:
    """What GeoNMF's spectrum says against k, and its corners if they were `used`."""
    graph, backend, _ = problem
    doubts, k = (
        eigenvalue_doubts(graph, first.info, first.repelling),
        len(first.info["eigenvalues"]),
    )
    if used:
        return doubts + corner_doubts(first.info)
    # Hubs raise the adjacency's noise level, but not the Bethe Hessian's.
    if doubts and (chosen or bethe_hessian(graph, backend, as_key(seed), k).k >= k):
        return []
    return doubts
