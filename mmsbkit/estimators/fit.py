"""The recommended estimator: a spectral start that suits the graph, then refinement."""

from functools import partial
from typing import Any, Literal

from mmsbkit._checks import Seed, check_choice
from mmsbkit.estimators.select_k import select_k
from mmsbkit.estimators.steps.fitting import Fitting
from mmsbkit.estimators.steps.inputs import model_size
from mmsbkit.estimators.steps.node_priors import NodePriors, check_labels
from mmsbkit.estimators.steps.problem import make_problem, wants_degree_correction
from mmsbkit.estimators.steps.refining import STRUCTURES, Structure
from mmsbkit.graph.graph import Backend, is_on_this_host
from mmsbkit.graph.kinds import Roles
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.result.fit import Fit, make_fit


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
        k = max(select_k(problem.graph, seed=seed, backend=problem.backend).k, priors.least_k)
    k = model_size(problem.graph, k, roles)
    steps = Fitting(problem, k, priors, structure, seed, progress)

    start = steps.geonmf
    needs_weights = partial(wants_degree_correction, degree_correction, problem)
    may_vote = (
        min(steps.ks) > 1 and degree_correction is not False and is_on_this_host(problem.graph)
    )
    if may_vote and (needs_weights(start.params) or steps.geonmf_is_doubtful()):
        start = steps.better_start()
    weighted = needs_weights(start.params)
    result = steps.refine(start, weighted)
    if may_vote and not weighted and steps.needs_a_second_look(result):
        result = steps.second_look()
    if steps.may_hide_repulsion(result):
        result = steps.with_repulsion(result)

    start, params, info = result
    check_labels(info)
    doubts, info = steps.doubts(start, chosen), info | {"k_chosen": chosen}
    return make_fit(params, problem.graph, info, f"{start.method}+refine", seed, doubts)
