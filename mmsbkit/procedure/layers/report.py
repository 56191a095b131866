"""Step 5 for layers: a fit of each, and what they say together."""

from typing import Any

import numpy as np

from mmsbkit._checks import as_generator
from mmsbkit.graph.graph import kind_of, matrix_of
from mmsbkit.graph.layers import present_in
from mmsbkit.graph.unobserved import entries_at
from mmsbkit.linalg import kernel, short_sum, to_host
from mmsbkit.model.params import AnyParams, from_rates, general
from mmsbkit.procedure import report
from mmsbkit.procedure.layers.start import Stack
from mmsbkit.procedure.network import Network
from mmsbkit.procedure.node_priors import PREFIXES, NodePriors
from mmsbkit.procedure.refine import rates_of
from mmsbkit.refinement import cavity
from mmsbkit.refinement.changes import MOVES
from mmsbkit.refinement.history import History, information, said
from mmsbkit.refinement.schedule import series_order
from mmsbkit.refinement.stage import Stage
from mmsbkit.refinement.state import Side, State

_EDGES = 10_000
"""The sample that tells how often other layers repeat an edge."""


def of_fit(
    stack: Stack,
    networks: list[Network],
    posterior: Stage,
    smoothed: Stage | None,
    priors: NodePriors,
    closures: list[float],
    structure: str,
) -> tuple[AnyParams, dict[str, Any]]:
    """The estimate for all layers together, and `fit.info`. The first network is their sum."""
    (summed, *networks), stages, layers = networks, posterior.each(), {}
    shares, repeats = _shares(networks, stages, closures), _repeats(networks, stages, closures)
    free = np.asarray(posterior.state.sides[0].free)
    estimates = smoothed.each() if smoothed else [None] * len(stages)
    for at, name in enumerate(stack.views):
        graph, sides = networks[at].graph, to_host(stages[at].state.sides)
        params, info = report.of_fit(
            networks[at], stages[at], estimates[at], NodePriors.none(), closures[at], structure
        )
        for prefix, side, share, there in zip(PREFIXES, sides, shares[at], present_in(graph)):
            info |= {
                f"{prefix}present": there,
                f"{prefix}borrowed": _borrowed(side, share, repeats),
            }
        info.pop("members", None)
        info |= {"n_edges": graph.n_edges, "information": float(shares[at][0][free].mean())}
        fields = {"params": params._asdict(), "info": info, "kind": kind_of(graph)}
        layers[name] = to_host(fields)

    info = report.of_model(summed.graph, posterior, priors, structure)
    info |= {"layers": layers, "time": stack.views.time, "closure": float(np.mean(closures))}
    info["structure"] = "diagonal" if structure == "diagonal" else "full"
    info["degree_corrected"] = any(each.state.weights is not None for each in stages)
    info["repeats"] = repeats
    params = _together(summed, smoothed or posterior, stages)
    if smoothed:
        info |= report.of_smoothing(summed, smoothed, 0.0)
        info["posterior"] = _together(summed, posterior, stages)._asdict()
    for name in [f"{prefix}mixed_share" for prefix in PREFIXES] * posterior.time:
        if name in info:
            info[name] = float(np.mean([layer["info"][name] for layer in layers.values()]))
    return params, info


def _together(summed: Network, stage: Stage, layers: list[Stage]) -> AnyParams:
    """B and rho are those of the mean number of layers that link a pair."""
    sides, rates = to_host(stage.state.sides), 0
    totals = sides[0].theta.sum(axis=0), sides[-1].theta.sum(axis=0)
    for layer in layers:
        own = np.asarray(layer.state.rates, float)
        rates += own if layer.state.dispersion is None else own / float(layer.state.dispersion)
    rates *= matrix_of(summed.graph).sum() / (totals[0] @ rates @ totals[1])
    params = from_rates(sides[0].theta, np.asarray(rates, sides[0].theta.dtype))
    if not summed.problem.two_way:
        return params
    return general(params)._replace(target_theta=sides[1].theta if len(sides) == 2 else None)


def _shares(networks: list[Network], stages: list[Stage], closures: list[float]) -> list[Any]:
    """For each layer and side, (n, 1) its share of what all layers say of each node."""
    found = []
    for network, stage, closure in zip(networks, stages, closures):
        edges = stage.exposed(network.seen(closure))
        found.append(to_host(_information(edges, stage.state, order=series_order(stage.state))))
    totals = [sum(side) + 1e-12 for side in zip(*found)]
    return [[own / total for own, total in zip(layer, totals)] for layer in found]


@kernel("order")
def _information(adjacency: Any, state: State, *, order: int | None) -> list[Any]:
    sums = cavity.evidence(adjacency, state, cavity.degrees_of(adjacency, state), order)[0]
    return [short_sum(side.theta**2 * own[2]) for side, own in zip(state.sides, sums)]


def _borrowed(side: Side, share: np.ndarray, repeats: float) -> np.ndarray:
    """The pseudo-counts that stand for the other layers, less what only repeats this one."""
    size = information(side)
    counts = (1 - share.clip(0, 1)) * said(side, size)
    if side.history is not None:
        counts, share = side.history, size / (size + short_sum(side.history) + 1e-12)
    return counts * np.clip((1 / repeats - share) / (1 - share + 1e-6), 0, 1).astype(counts.dtype)


def _repeats(networks: list[Network], stages: list[Stage], closures: list[float]) -> float:
    """The design effect of pairs that other layers link more often than the model explains."""
    rng, samples = as_generator(networks[0].seed), []
    sizes = np.array([matrix_of(network.graph).nnz for network in networks])
    for at, (network, count) in enumerate(
        zip(networks, rng.multinomial(_EDGES, sizes / sizes.sum()))
    ):
        matrix, picks = matrix_of(network.graph), rng.integers(sizes[at], size=count)
        samples.append(
            [
                np.searchsorted(matrix.indptr, picks, "right") - 1,
                matrix.indices[picks],
                np.full(count, at),
            ]
        )
    (i, j, layers), excess = np.hstack(samples), 0.0
    for at, (network, stage) in enumerate(zip(networks, stages)):
        ends = i[layers != at], j[layers != at]
        chances = rates_of(network.problem, stage).chances(*ends)
        if network.likelihood(closures[at]) is not network.graph:
            chances = np.minimum(chances * network.design_effect(closures[at]), 1)
        excess += np.count_nonzero(entries_at(matrix_of(network.graph), *ends)) - chances.sum()
    return 1 + max(excess / len(i), 0)


def of_history(history: History | None) -> dict[str, Any]:
    """For each side, the chance that each node jumped into each time, and the moves' rates."""
    info: dict[str, Any] = {}
    for prefix, found in zip(PREFIXES, history.found if history else ()):
        info[f"{prefix}stays"], _, info[f"{prefix}jumps"] = found.chances
        info[f"{prefix}change_rates"] = dict(zip(MOVES, found.rates.tolist()))
    return info
