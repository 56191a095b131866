"""GeoNMF for users: checks the input, puts names back and raises warnings."""

from typing import Any

from mmsbkit._checks import Seed, as_key, check_flag, check_k, check_share
from mmsbkit.graph import Graph, as_graph
from mmsbkit.graph.graph import Backend, adjacency_on
from mmsbkit.linalg import to_host
from mmsbkit.linalg.peers import explain_lost_peers
from mmsbkit.model import Params
from mmsbkit.result.doubts import check_eigensolver, spectral_doubts
from mmsbkit.result.fit import Fit, make_fit
from mmsbkit.spectral.geonmf import TOLERANCE, geonmf_kernel


@explain_lost_peers
def geonmf(
    graph: Any,
    k: int,
    *,
    seed: Seed = 0,
    split: bool = False,
    epsilon0: float | None = None,
    indefinite: bool = False,
    tol: float = TOLERANCE,
    backend: Backend = "auto",
) -> Fit:
    """Estimate memberships from the corners of the spectral embedding.

    By default the whole graph is used, corners come from successive projection and are averaged
    over the nodes that noise cannot tell from them, and B is full. Given an exact P with pure
    nodes, this returns the parameters to rounding.

    Args:
        graph: Whatever `as_graph` takes.
        k: The number of communities.
        seed: An int or a JAX key.
        split: Run the paper's Algorithms 1 and 2 to the letter. That is less accurate, and meant
            for checking theory; `info` then holds the fields of `spectral.split.SplitInfo`.
        epsilon0: With `split`, the candidates' tolerance. By default it grows until the corners
            are well conditioned.
        indefinite: Use the eigenvalues of largest magnitude, for communities that link more to
            each other than within.
        tol: The eigensolver's error, as a share of the sampling error.
        backend: "numpy", which compiles nothing, or "jax". "auto" goes by the size of the graph.

    >>> import mmsbkit as mk
    >>> _, truth = mk.simulate(200, 3, rho=0.5, pure_nodes=1)
    >>> fit = geonmf(mk.edge_probabilities(truth), 3)
    >>> mk.metrics.relative_error(fit, truth) < 1e-4, sorted(fit.info["pure_nodes"].tolist())
    (True, [0, 1, 2])
    """
    graph = as_graph(graph)
    k = check_k(k, graph.n_nodes)
    epsilon0 = None if epsilon0 is None else check_share("epsilon0", epsilon0)
    tol = check_share("tol", tol)
    split, indefinite = check_flag("split", split), check_flag("indefinite", indefinite)
    params, info = run_geonmf(
        graph, k, backend, seed=seed, split=split, epsilon0=epsilon0, indefinite=indefinite, tol=tol
    )
    check_eigensolver(info)
    doubts = spectral_doubts(graph, info, indefinite)
    return make_fit(params, graph.nodes, info, "geonmf", seed, doubts)


def run_geonmf(
    graph: Graph, k: int, backend: Backend, *, seed: Seed, **options: Any
) -> tuple[Params, dict[str, Any]]:
    """GeoNMF without checks or warnings, for methods that only start from it."""
    params, info = geonmf_kernel(adjacency_on(graph, backend), as_key(seed), k, **options)
    return to_host((params, info._asdict()))
