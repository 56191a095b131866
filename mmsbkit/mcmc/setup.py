"""What all chains take from the starting fit. It is worked out on the host, to compile nothing."""

from typing import Any, NamedTuple

import numpy as np

from mmsbkit.linalg import Array, directions, dot, tree_map
from mmsbkit.mcmc.coordinates import (
    Chart,
    from_point,
    log_g,
    ravel,
    shared_part,
    size_of,
    weight_frame,
)
from mmsbkit.mcmc.metric import Carry, Metric, carried
from mmsbkit.mcmc.target import Point, Target, node_alphas
from mmsbkit.model import counts
from mmsbkit.model.pairs import FLOOR

_MOST_WHITENED = 256
"""Shared coordinates in the collective block, and entries of each side's M."""


class Setup(NamedTuple):
    chart: Chart
    metric: Metric
    """A first guess, which warm-up improves."""
    centre: Array
    """The start's coordinates."""
    scatter: Array
    """How far from there a chain starts."""


def make_setup(adjacency: Any, target: Target, start: Point) -> Setup:
    """Coordinates and a metric that suit the posterior near `start`. All arguments are NumPy's."""
    thetas, alphas = list(map(np.exp, start.log_thetas)), node_alphas(target.priors, start)
    curvatures, degrees, errors = _information(adjacency, target, start)
    sizes = tuple(
        1 + alpha.sum(axis=0) + _pure_edges(theta, curvature)
        for theta, alpha, curvature in zip(thetas, alphas, curvatures)
    )
    chart = Chart(start, sizes, degrees if start.log_weights else (), errors)
    centre = from_point(start, target, chart)

    scales, shared = (
        ravel(_first_scales(target, centre, degrees[0].sum())),
        size_of(shared_part(start)),
    )
    places, first = np.arange(len(scales)), min(shared, _MOST_WHITENED)
    metric = carry_from(adjacency, target, chart, start, Metric(scales * (places >= first), None))
    whitening = np.diag(np.append(scales[:first], np.zeros(carried(metric))))
    scatter = scales * np.where(places < shared, 3, 1.5)
    setup = Setup(chart, metric._replace(whitening=whitening), ravel(centre), scatter)
    return tree_map(lambda part: np.asarray(part, start.rates.dtype), setup)


def carry_from(adjacency: Any, target: Target, chart: Chart, mean: Point, metric: Metric) -> Metric:
    """The metric, with the nodes following the simplex as they would about a posterior `mean`."""
    if max(map(len, mean.log_thetas)) ** 2 > _MOST_WHITENED:
        return metric
    curvatures, degrees, _ = _information(adjacency, target, mean)
    rows, carries = from_point(mean, target, chart).log_thetas, []
    sides = zip(map(np.exp, mean.log_thetas), rows, node_alphas(target.priors, mean), curvatures)
    for theta, x, alpha, curvature in sides:
        # The square of an entry's distance from its face, in its likelihood's standard errors.
        clearance = curvature * (theta / (1 - theta + 1e-3)) ** 2
        freedom = clearance / (clearance + np.minimum(alpha, 1))
        carries.append(Carry(theta, freedom, 1 / ((theta + 1e-6) * log_g(x, alpha)[1])))
    slopes = tuple(
        degrees[direction] * weight_frame(chart, direction, log_spread)[1]
        for direction, log_spread in enumerate(mean.log_spreads)
    )
    parts = tree_map(lambda part: part.astype(chart.start.rates.dtype), (tuple(carries), slopes))
    return metric._replace(carries=parts[0], weight_slopes=parts[1])


def _first_scales(target: Target, centre: Point, edges: float) -> Point:
    """About the standard deviation of each coordinate, given all others."""

    def full(parts: Any, scale: float) -> Any:
        return tree_map(lambda part: np.full(np.shape(part), scale), parts)

    root = max(rows.shape[1] for rows in centre.log_thetas) ** 0.5
    contrasts = tuple(
        None
        if part is None
        else np.ones_like(part) / np.sqrt(prior.precision + (prior.design**2).sum(axis=1))[:, None]
        for prior, part in zip(target.priors, centre.contrasts)
    )
    return full(centre, 0.7)._replace(
        log_excess=full(centre.log_excess, 1 / np.sqrt(1 + edges)),
        log_spreads=full(centre.log_spreads, 0.5 / root),
        log_alphas=full(centre.log_alphas, 0.5 / root),
        contrasts=contrasts,
        pair_effects=target.pairs and target.pairs.errors,
    )


def _pure_edges(theta: Array, curvature: Array) -> Array:
    """How many edges to pure neighbours would tell as much about each node."""
    worth = curvature * (theta + 0.5 / np.sqrt(curvature + 1))
    return worth.sum(axis=0) / max(len(theta) - 1, 1)


def _information(
    adjacency: Any, target: Target, start: Point
) -> tuple[list[Array], tuple[Array, ...], Array]:
    """Each side's curvature towards the corners, each direction's in weights; the rates' errors."""
    rates = target.rates(start.rates)
    dispersion = None if start.log_excess is None else 1 + np.exp(start.log_excess)
    x, z = (
        np.exp(start.log_thetas[end] + (start.log_weights[end] if start.log_weights else 0)).T
        for end in (0, -1)
    )

    def term(x_i: Array, y_j: Array, entry: Array) -> tuple[Array, Array]:
        mean = np.maximum(dot(x_i, y_j), FLOOR)
        if dispersion is None:  # The non-edges around an edge curve the likelihood too.
            information = entry / (1 - np.minimum(mean, 0.9))
        else:
            information = counts.events(mean, entry, dispersion)[1] * np.ones_like(mean)
        shares = np.minimum(y_j * x_i.sum(axis=1, keepdims=True) / mean, 1e6)
        return information * (shares - 1) ** 2, information

    ends = (x, z @ rates.T), (z, x @ rates)
    sums = [
        edges.edge_sums(term, *pair, entries=True)
        for edges, pair in zip(directions(adjacency), ends)
    ]
    curvatures = [part[0].T for part in sums]
    if len(curvatures) > len(start.log_thetas):
        curvatures = [sum(curvatures)]

    exposure = np.outer(x.sum(axis=0), z.sum(axis=0)) + 1
    per_edge = sums[0][1].sum() / (rates * exposure).sum()
    errors = 2 * np.sqrt(rates * exposure * per_edge + 1) / (exposure * per_edge)
    errors = np.minimum(target.free(errors), target.ceiling / 4)
    return curvatures, tuple(part[1][:, 0] for part in sums), errors
