"""GeoNMF for users: checks the input, puts names back and raises warnings."""

from typing import Any

import numpy as np

from mmsbkit._checks import Seed, as_key, check_k
from mmsbkit._peers import explain_lost_peers
from mmsbkit._warnings import warn
from mmsbkit.graph import Graph, as_graph
from mmsbkit.model.doubts import report_doubts
from mmsbkit.model.fit import Fit, make_fit
from mmsbkit.spectral.geonmf import TOLERANCE, geonmf_params

_ILL_CONDITIONED = 10.0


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

    >>> import mmsbkit as mk
    >>> _, truth = mk.simulate(200, 3, rho=0.5, pure_nodes=1)
    >>> fit = geonmf(mk.edge_probabilities(truth), 3)
    >>> mk.metrics.relative_error(fit, truth) < 1e-4, sorted(fit.info["pure_nodes"].tolist())
    (True, [0, 1, 2])
    """
    graph = as_graph(graph)
    k = check_k(k, graph.n_nodes)
    if epsilon0 is not None and not 0 <= epsilon0 < 1:
        raise ValueError(f"epsilon0 must lie in [0, 1), not {epsilon0}")
    if not 0 <= tol < 1:
        raise ValueError(f"tol must lie in [0, 1), not {tol}")
    fit = quiet_geonmf(
        graph, k, seed=seed, split=split, epsilon0=epsilon0, indefinite=indefinite, tol=tol
    )
    check_eigensolver(fit.info)
    return report_doubts(fit, spectral_doubts(graph, fit.info, indefinite))


def quiet_geonmf(graph: Graph, k: int, *, seed: Seed, **options: Any) -> Fit:
    """GeoNMF without checks or warnings, for methods that only start from it."""
    options = {"split": False, "epsilon0": None, "indefinite": False, "tol": TOLERANCE} | options
    params, info = geonmf_params(graph.adjacency, as_key(seed), k, **options)
    return make_fit(params, graph.nodes, info._asdict(), "geonmf", seed)


def check_eigensolver(info: dict[str, Any]) -> None:
    """Warn if the eigensolver stopped short of its tolerance."""
    if not info["converged"]:
        warn(
            f"the eigensolver did not converge (largest residual {info['residuals'].max():.2g}): "
            "eigenvalue k is nearly tied with many others. Try another k"
        )


def spectral_doubts(graph: Graph, info: dict[str, Any], indefinite: bool) -> list[str]:
    """What GeoNMF's diagnostics say against the number of communities."""
    values = np.abs(info["eigenvalues"]) if indefinite else info["eigenvalues"]
    k, last = values.shape[-1], values.min()
    doubts = []
    if last <= max(100 * np.finfo(values.dtype).eps * values.max(), info["residuals"].max()):
        hint = "" if indefinite else " (indefinite=True allows negative ones)"
        doubts.append(f"eigenvalue {k} is not positive, at {last:.3g}{hint}")
    elif k > 1 and not graph.weighted and "next_eigenvalue" in info:
        edge = noise_edge(graph)
        if last < edge or (last < 1.2 * edge and last < 1.03 * abs(info["next_eigenvalue"])):
            doubts.append(f"eigenvalue {k}, at {last:.3g}, is no larger than noise would make it")
    if (np.asarray(info.get("n_groups", k)) != k).any():
        counts = " and ".join(map(str, info["n_groups"]))
        doubts.append(f"PartitionPureNodes found {counts} groups in the two halves")
    if (condition := np.max(info["condition_number"])) > _ILL_CONDITIONED:
        doubts.append(f"no well-conditioned corners were found (condition number {condition:.3g})")
    return doubts


def noise_edge(graph: Graph) -> float:
    """A low estimate of the largest eigenvalue of A - P.

    That is twice the root of a row's variance, and a share 1 / (2 degree) more in a sparse graph.
    """
    degrees = graph.degrees
    excess = max(np.square(degrees).sum() / degrees.sum() - 1, 0)
    variance = excess * max(1 - 2 * excess / graph.n_nodes, 0)
    return float(np.sqrt(variance) * (2 + 1 / max(excess, 1)))
