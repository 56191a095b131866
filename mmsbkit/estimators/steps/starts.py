"""The starts of `fit`: GeoNMF for a graph like the model's, and votes for any other."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator, as_key
from mmsbkit.estimators.steps.node_priors import PREFIXES, NodePriors
from mmsbkit.estimators.steps.problem import Problem
from mmsbkit.estimators.steps.texture import Texture
from mmsbkit.graph.graph import Backend, Graph, adjacency_on
from mmsbkit.linalg import best_assignment, like, to_host, to_simplex
from mmsbkit.model.params import AnyParams, GeneralParams, Params, targets, transposed
from mmsbkit.priors.known import Known, indicators
from mmsbkit.result.doubts import noise_edge, spectral_doubts
from mmsbkit.spectral import consensus
from mmsbkit.spectral.geonmf import geonmf_kernel
from mmsbkit.spectral.selection.merging import information

_OF_EACH_SIDE = ("pure_nodes", "condition_number", "embedding", "raw_theta", "uninformed")
_CLEARLY = 1.2
"""To stand against the votes, a rival must explain this many times as much of where edges go. Hubs
and their fringe pass for groups in any real network."""


class Start(NamedTuple):
    method: str
    params: Any
    info: dict[str, Any]
    repelling: bool = False
    """Whether it rests on negative eigenvalues."""
    has_gap: bool = True
    """Whether k communities account for all that stands out of the spectrum."""

    @property
    def uninformed(self) -> list[np.ndarray]:
        return [self.info[key] for key in ("uninformed", "target_uninformed") if key in self.info]


def run_geonmf(
    graph: Graph, k: int | tuple[int, int], backend: Backend, *, seed: Seed, **options: Any
) -> tuple[Any, dict[str, Any]]:
    """GeoNMF without checks or warnings, for methods that only start from it."""
    params, info = geonmf_kernel(adjacency_on(graph, backend), as_key(seed), k, **options)
    if not hasattr(info, "_asdict"):
        targets = {f"target_{name}": getattr(info[1], name) for name in _OF_EACH_SIDE}
        return to_host((params, info[0]._asdict() | targets))
    return to_host((params, info._asdict()))


def geonmf_start(problem: Problem, k: int | tuple[int, int], seed: Seed) -> Start:
    """GeoNMF, from the negative eigenvalues too if the positive ones do not hold k communities."""
    graph, backend, _ = problem
    start = Start("geonmf", *run_geonmf(graph, k, backend, seed=seed))
    if graph.directed or graph.bipartite or not spectral_doubts(graph, start.info, False):
        return start
    other = Start("geonmf", *run_geonmf(graph, k, backend, seed=seed, indefinite=True), True)
    last = np.abs(other.info["eigenvalues"]).min()
    # The largest of n eigenvalues of noise varies by a share of about n^(-2/3).
    chance = noise_edge(graph, other.info["eigenvalues"]) * (1 + 2 * graph.n_nodes ** (-2 / 3))
    stronger = last > max(1.2 * start.info["eigenvalues"].min(), chance)
    return other if stronger and not spectral_doubts(graph, other.info, True) else start


def consensus_start(texture: Texture, k: int | tuple[int, int], priors: NodePriors) -> Start:
    """The votes of clusterings of two embeddings, each at three depths.

    One takes the graph as it is, and finds small and tight communities. Unless that shows a gap,
    another discounts cliques and holds down the fringe, which suits large ones.
    """
    major, seed = texture.major, texture.seed
    rng, ks = as_generator(seed), np.atleast_1d(k).tolist()
    size = consensus.spectrum_size(max(ks), len(major))

    def embed(matrix: sp.csr_array, guarded: bool) -> tuple[list[np.ndarray], bool]:
        values, vectors = _spectrum(texture, matrix, size, guarded)
        return consensus.embeddings(values, vectors, min(ks)), consensus.has_gap(values, min(ks))

    views, gap = embed(texture.evidence, guarded=False)
    if not gap:
        views = embed(texture.discounted(), guarded=True)[0] + views

    n, shared = texture.problem.graph.n_nodes, len(ks) == 1
    sides = slice(n), slice(n, None)
    info: dict[str, Any] = {}
    for prefix, rows, count in zip(PREFIXES, sides, ks):
        info |= {f"{prefix}uninformed": ~major[rows], f"{prefix}embedding": views[0][rows, :count]}

    def vote(side: int) -> np.ndarray:
        rows, known = sides[side], priors.known[side]
        labels = None if known is None else known.communities
        return consensus.votes([view[rows] for view in views], major[rows], ks[side], rng, labels)

    if shared:
        # Only a wide design is a map of its own. A few columns would vote for their own effects.
        if (design := priors.designs[0]) and design.reduced:
            links = texture.symmetric(texture.evidence)
            views += consensus.covariate_embeddings(links, design.design, ks[0])
        params: AnyParams = Params(vote(0), np.eye(ks[0]), 1.0)
    elif gap or ks[0] != ks[1] or all(priors.known):
        params = _side_by_side(texture.evidence, vote(0), vote(1))
    elif priors.known[0] or (not priors.known[1] and major[:n].sum() <= major[n:].sum()):
        params = _following(texture.evidence, vote(0))
    else:
        params = transposed(_following(texture.evidence.T, vote(1)))
    return Start("consensus", params, info, has_gap=gap)


def repelling_votes(texture: Texture, k: int) -> Start | None:
    """Votes on the k eigenvalues of largest magnitude, if a negative one stands out among them."""
    major = texture.major
    if k + 1 >= major.sum():
        return None
    values, vectors = _spectrum(texture, texture.evidence, k + 1, guarded=True, signed=True)
    if not consensus.repels(values):
        return None
    view = vectors[:, :k] * np.sqrt(np.abs(values[:k]))
    theta = consensus.votes([view], major, k, as_generator(texture.seed))
    params = Params(theta, _lifts(_block_shares(texture.evidence, theta, theta)), 1.0)
    return Start("consensus", params, {"uninformed": ~major, "embedding": view}, repelling=True)


def _spectrum(
    texture: Texture, matrix: sp.csr_array, size: int, guarded: bool, signed: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    operator, key = texture.operator(matrix), as_key(texture.seed)
    degree = np.asarray(operator.degrees)[texture.major].mean()
    tau = like(operator, np.array(degree**0.5 if guarded else 0.05 * degree))
    return to_host(consensus.normalised_spectrum(operator, key, tau, size, signed))


def _lifts(shares: np.ndarray) -> np.ndarray:
    return shares / (np.outer(shares.sum(axis=1), shares.sum(axis=0)) + 1e-12)


def _side_by_side(matrix: sp.csr_array, theta: np.ndarray, phi: np.ndarray) -> GeneralParams:
    """Two sides with communities of their own."""
    shares = _block_shares(matrix, theta, phi)
    order = best_assignment(shares) if len(set(shares.shape)) == 1 else slice(None)
    return GeneralParams(theta, _lifts(shares)[:, order], 1.0, target_theta=phi[:, order])


def _following(matrix: sp.sparray, theta: np.ndarray) -> GeneralParams:
    """The larger side has fewer edges to a node. It takes the communities that these come from."""
    edges = matrix.T @ theta + 1 / theta.shape[1]
    phi = to_simplex(edges / edges.sum(axis=0))[0].astype(theta.dtype)
    return GeneralParams(theta, np.eye(theta.shape[1]), 1.0, target_theta=phi)


def labelled(start: Start, known: list[Known | None]) -> tuple[Start, list[Known | None]]:
    """The start with its communities numbered after the labels, and labelled nodes in them.

    If both sides have as many communities, one follows the other, so that a diagonal B stays so.
    Any labels that it has are then renumbered instead.
    """
    if not any(known):
        return start, known
    params, info, known = start.params, dict(start.info), list(known)
    thetas = [params.theta, targets(params)[0]][: len(start.uninformed)]
    orders: dict[int, Any] = {}
    for side, (theta, labels) in enumerate(zip(thetas, known)):
        if labels:
            order = best_assignment(indicators(labels.communities, theta.shape[1]).T @ theta)
            if orders and len(set(params.B.shape)) == 1:
                known[side] = labels.renumbered(np.argsort(orders[0])[order])
            else:
                orders[side] = order
    follow = next(iter(orders.values())) if len(set(params.B.shape)) == 1 else slice(None)
    for side, (prefix, theta, labels) in enumerate(zip(PREFIXES, thetas, known)):
        thetas[side] = theta[:, orders.setdefault(side, follow)]
        if labels:
            given, pure = labels.communities >= 0, indicators(labels.communities, theta.shape[1])
            thetas[side] = np.where(given[:, None], pure, thetas[side])
            info[f"{prefix}uninformed"] = info[f"{prefix}uninformed"] & ~given
    B = params.B[orders[0]][:, orders[len(thetas) - 1]]
    params = params._replace(B=B, **dict(zip(("theta", "target_theta"), thetas)))
    return start._replace(params=params, info=info), known


def tells_more(texture: Texture, rival: AnyParams, votes: AnyParams) -> bool:
    """Whether the rival's leading communities tell clearly more of where edges go."""
    told = [information(_leading_shares(texture, params)) for params in (rival, votes)]
    return told[0] > _CLEARLY * told[1]


def share_within(texture: Texture, params: AnyParams) -> float:
    """The share of the edges whose ends have the same leading community."""
    return float(np.trace(_leading_shares(texture, params)))


def _leading_shares(texture: Texture, params: AnyParams) -> np.ndarray:
    ends = (params.theta, targets(params)[0])
    labels = (np.eye(theta.shape[1], dtype=np.float32)[theta.argmax(axis=1)] for theta in ends)
    return _block_shares(texture.evidence, *labels)


def _block_shares(matrix: sp.csr_array, theta: np.ndarray, target_theta: np.ndarray) -> np.ndarray:
    totals = theta.T @ (matrix @ target_theta)
    return totals / totals.sum()
