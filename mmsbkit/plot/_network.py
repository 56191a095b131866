"""A small network whose nodes are pies of their memberships."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from mmsbkit._checks import Seed, as_generator, check_count
from mmsbkit.model import Params
from mmsbkit.plot import _style as style
from mmsbkit.result.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def network(
    graph: Any,
    fit: Fit | Params,
    *,
    positions: Any = None,
    labels: bool | None = None,
    max_nodes: int = 200,
    seed: Seed = 0,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the graph with a pie for each node. Uninformed nodes are grey.

    Args:
        graph: The graph that was fitted.
        fit: Its fit.
        positions: (n, 2) coordinates, or a dict from node names to them. By default a spring
            layout.
        labels: Whether to write names. By default, for up to 40 nodes.
        max_nodes: Of a larger graph, only this many nodes are drawn, and the figure says so:
            from each community, a well-connected patch around its node of highest degree.
        seed: The seed of the layout.
        ax: The axes to draw in.

    >>> import matplotlib.pyplot as plt, mmsbkit as mk
    >>> len(network(*mk.simulate(30, 2, rho=0.5)).texts)
    30
    >>> plt.close()
    """
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Circle, Wedge

    graph, theta, unknown = style.aligned(graph, fit)
    matrix = graph.to_scipy()
    rows = _patch(matrix, theta, check_count("max_nodes", max_nodes, 2))
    matrix, n = matrix[rows][:, rows], len(rows)
    radius = min(0.06, 0.42 / np.sqrt(n))
    if positions is None:
        points = _layout(matrix, theta[rows], radius, seed)
    else:
        points = _given_positions(positions, graph.nodes)[rows]
        radius *= float(np.ptp(points, axis=0).max()) / 2 or 1.0

    ax = style.axes(ax, (6.4, 5.4))
    edges = sp.triu(matrix, k=1, format="coo")
    faint = float(np.clip(14 / np.sqrt(edges.nnz + 1), 0.05, 0.8))
    segments = list(np.stack([points[edges.row], points[edges.col]], axis=1))
    ax.add_collection(LineCollection(segments, colors="#808080", lw=0.6, alpha=faint, zorder=1))
    slices: list[Any] = []
    colours: list[Any] = []
    palette = style.palette(theta.shape[1])
    for point, row in zip(points, rows):
        angles = 90 + 360 * np.concatenate([[0], np.cumsum(theta[row], dtype=float)])
        slices.append(Circle(point, radius))
        colours.append(style.GREY if unknown[row] else palette[theta[row].argmax()])
        for c in np.flatnonzero((theta[row] > 1e-3) & (theta[row] < 0.999) & ~unknown[row]):
            slices.append(Wedge(point, radius, angles[c], angles[c + 1]))
            colours.append(palette[c])
    ax.add_collection(PatchCollection(slices, facecolors=colours, linewidths=0, zorder=2))
    if n <= style.MAX_NAMED if labels is None else labels:
        for (x, y), name in zip(points, graph.nodes[rows]):
            ax.text(
                x,
                y + 1.1 * radius,
                style.label(name),
                ha="center",
                va="bottom",
                **style.name_style(),
            )
    if n < graph.n_nodes:
        note = f"{n:,} well-connected nodes of {graph.n_nodes:,}"
        ax.text(0.5, 0, note, transform=ax.transAxes, ha="center", va="top", size="small")
    low, high = points.min(axis=0) - 2.5 * radius, points.max(axis=0) + 2.5 * radius
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    style.community_legend(ax, theta.shape[1])
    return ax


def _patch(matrix: sp.csr_array, theta: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` rows: each community in turn adds its member with most links to those chosen."""
    if len(theta) <= most:
        return np.arange(len(theta))
    degrees, leading = np.diff(matrix.indptr), theta.argmax(axis=1)
    scores = degrees / (degrees.max() + 1.0)
    groups = [np.flatnonzero(leading == c) for c in np.unique(leading)]
    chosen: list[int] = []
    while len(chosen) < most:
        for group in groups:
            if scores[row := group[scores[group].argmax()]] >= 0:
                chosen.append(row)
                scores[matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]] += 1
                scores[row] = -np.inf
    return np.sort(chosen[:most])


def _layout(matrix: sp.csr_array, theta: np.ndarray, radius: float, seed: Seed) -> np.ndarray:
    """A spring layout about 2 wide, started from the communities, with the pies moved apart."""
    import networkx as nx

    n, k = theta.shape
    angles = 2 * np.pi * np.arange(k) / k
    start = theta @ np.column_stack([np.sin(angles), np.cos(angles)])
    start += as_generator(seed).normal(scale=0.2, size=(n, 2))
    springs = nx.from_scipy_sparse_array((matrix > 0).astype(float))
    springs.add_weighted_edges_from((n, row, 0.15) for row in range(n))  # Holds components near.
    placed = nx.spring_layout(springs, pos=dict(enumerate([*start, np.zeros(2)])), seed=0)
    points = np.array([placed[row] for row in range(n)], dtype=float)
    points = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-9) * [2, 1.6]
    gap = (3.6 if n <= style.MAX_NAMED else 2.3) * radius
    for _ in range(30 if n <= 1000 else 0):
        offsets = points[:, None] - points
        distances = np.linalg.norm(offsets, axis=2, keepdims=True) + 1e-9
        points += (offsets / distances * (gap - distances).clip(0)).sum(axis=1) / 2
    return points


def _given_positions(positions: Any, nodes: np.ndarray) -> np.ndarray:
    if isinstance(positions, dict):
        if missing := [name for name in nodes.tolist() if name not in positions]:
            raise ValueError(f"positions has no entry for the node {missing[0]!r}")
        positions = [positions[name] for name in nodes.tolist()]
    points = np.asarray(positions, dtype=float)
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(f"positions must be finite, of shape ({len(nodes)}, 2): {points.shape}")
    return points
