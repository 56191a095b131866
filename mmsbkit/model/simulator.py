"""Graphs drawn from the model, with their true parameters."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator, check_alpha, check_count, check_flag, check_pair
from mmsbkit.graph import Graph
from mmsbkit.graph.build import check_node_count
from mmsbkit.graph.graph import wrap
from mmsbkit.graph.kinds import Roles, choose_kind, has_separate_roles
from mmsbkit.model.draw_edges import draw_edges
from mmsbkit.model.dyads.draw import draw_dyads
from mmsbkit.model.dyads.inputs import given_model
from mmsbkit.model.dyads.rates import PairRates
from mmsbkit.model.params import Params, checked, general, symmetrised


def simulate(
    n: int | tuple[int, int],
    k: int | tuple[int, int],
    *,
    alpha0: float | None = None,
    alpha: Any = None,
    theta: Any = None,
    B: Any = None,
    rho: float = 0.1,
    pure_nodes: int = 0,
    degree_weights: Any = None,
    seed: Seed = 0,
    directed: bool = False,
    bipartite: bool = False,
    weighted: bool = False,
    roles: Roles = "auto",
    target_theta: Any = None,
    target_weights: Any = None,
    dispersion: float | None = None,
    pair_covariates: Any = None,
    pair_effects: Any = None,
) -> tuple[Graph, Any]:
    """Draw a graph from the model, and return it with the truth.

    The truth is a Params for a plain graph, and a GeneralParams for any other kind.

    Args:
        n: The number of nodes. A pair gives the two modes of a bipartite graph.
        k: The number of communities. A pair gives those of the sources and of the targets.
        alpha0: Rows of theta are Dirichlet(alpha0 / k, ..., alpha0 / k). The default is 1.
        alpha: The k Dirichlet parameters, in place of `alpha0`.
        theta: Given (n, k) memberships, in place of random ones.
        B: The affinities: symmetric unless the graph is directed or bipartite. The default is the
            identity, or a band if B is not square. The returned B is scaled to a maximum of 1, and
            rho to match.
        rho: The density or, with weights, the largest mean count.
        pure_nodes: How many nodes to make pure in each community. They take the first rows.
        degree_weights: Weights w, of length n, that multiply P_ij by w_i w_j.
        seed: An int or a JAX key.
        directed: Whether (i, j) and (j, i) are drawn apart. B[a, b] is then from a to b.
        bipartite: Whether the targets are other nodes.
        weighted: Whether edges are counts.
        roles: "separate" gives the nodes of a directed graph other memberships as targets.
        target_theta: Given memberships of the targets.
        target_weights: The targets' own degree weights.
        dispersion: The variance of a count over its mean. It implies `weighted`; 1 is Poisson.
        pair_covariates: As in `fit`. Nodes are named by their rows.
        pair_effects: A dict of their effects on the log rate. In a directed graph, "reciprocity"
            is that of an edge back. A chance that these lift above 1 is 1.

    >>> graph, truth = simulate(300, 2, rho=0.2, pure_nodes=1, seed=0)
    >>> graph.n_nodes, truth.theta[:2].tolist()
    (300, [[1.0, 0.0], [0.0, 1.0]])
    >>> simulate((30, 20), 2, rho=50, dispersion=3)[0].to_scipy().shape
    (30, 20)
    """
    bipartite = check_flag("bipartite", bipartite) or isinstance(n, tuple | list)
    kind = choose_kind(check_flag("directed", directed), bipartite)
    sizes, ks = check_pair("n", n, 2), check_pair("k", k)
    separate = has_separate_roles(kind, "separate" if target_theta is not None else roles, k)
    if kind == "undirected" and target_weights is not None:
        raise ValueError("target_weights need directed=True or a bipartite graph")
    if sum(given is not None for given in (alpha0, alpha, theta)) > 1:
        raise ValueError("give only one of alpha0, alpha and theta")
    if alpha0 is not None and not 0 < alpha0 < np.inf:
        raise ValueError(f"alpha0 must be positive and finite, not {alpha0}")
    rng = as_generator(seed)

    def memberships(name: str, given: Any, n: int, k: int) -> np.ndarray:
        check_node_count(n)
        if k > n:
            raise ValueError(f"k must not exceed n = {n}, not {k}")
        if check_count("pure_nodes", pure_nodes, 0) * k > n:
            raise ValueError(f"{pure_nodes} pure_nodes in each of {k} communities exceed n = {n}")
        if given is None:
            prior = check_alpha((alpha0 or 1) / k if alpha is None else alpha, k)
            rows = draw_dirichlet(rng, prior, n)
        elif (rows := np.array(given, dtype=float)).shape != (n, k):
            raise ValueError(f"{name} must have shape (n, k) = {(n, k)}, not {rows.shape}")
        rows[: pure_nodes * k] = np.repeat(np.eye(k), pure_nodes, axis=0)
        return rows

    theta = memberships("theta", theta, sizes[0], ks[0])
    truth: Any = Params(theta, _band(*ks) if B is None else B, rho, degree_weights)
    if check_flag("weighted", weighted) and dispersion is None:
        dispersion = 1.0
    if kind != "undirected" or dispersion is not None:
        others = memberships("target_theta", target_theta, sizes[1], ks[1]) if separate else None
        truth = general(truth)._replace(
            target_theta=others, target_weights=target_weights, dispersion=dispersion
        )
    paired = pair_covariates is not None or pair_effects is not None
    # Covariates may bring a rate above 1 down again.
    truth = (
        checked(truth._replace(rho=0.0))._replace(rho=rho) if paired and rho > 0 else checked(truth)
    )
    if kind == "undirected":
        truth = truth._replace(B=symmetrised(truth.B))
    if paired:
        blank = wrap(sp.csr_array(sizes, dtype=bool), kind=kind)
        dyads, coefficients, reciprocity = given_model(blank, pair_covariates, pair_effects)
        matrix = draw_dyads(rng, PairRates(truth, dyads, coefficients), reciprocity)
    else:
        matrix = draw_edges(rng, truth, kind, strict=True)
    if not matrix.nnz:
        raise ValueError("the simulated graph has no edges: raise rho or n")
    top = truth.B.max()
    truth = truth._replace(B=truth.B / top, rho=float(truth.rho * top))
    return wrap(matrix, kind=kind, amounts=dispersion is not None), truth


def _band(k: int, other: int) -> np.ndarray:
    """How much k equal parts of a line overlap with `other` equal parts, at most 1."""
    rows, columns = np.arange(k)[:, None] * other, np.arange(other) * k
    overlaps = np.minimum(rows + other, columns + k) - np.maximum(rows, columns)
    return overlaps.clip(0) / min(k, other)


def draw_dirichlet(rng: np.random.Generator, alpha: np.ndarray, n: int) -> np.ndarray:
    """n Dirichlet rows, made in log space because Gamma draws underflow for small alpha."""
    logs = np.log(rng.standard_gamma(alpha + 1, (n, alpha.shape[-1])))
    logs -= rng.standard_exponential(logs.shape) / alpha
    logs -= logs.max(axis=1, keepdims=True)
    rows = np.exp(logs, out=logs)
    rows /= rows.sum(axis=1, keepdims=True)
    return rows
