"""The adjacency matrix sorted by community, and the affinities B."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from mmsbkit.model import Params
from mmsbkit.plot import _style as style
from mmsbkit.result.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_PIXELS = 200
_EDGES_PER_PIXEL = 4


def adjacency(graph: Any, fit: Fit | Params, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the adjacency matrix, with nodes in the order of `memberships`.

    Past 200 nodes, a pixel shows the density of edges between two runs of nodes, so that sparse
    graphs do not fade to white.

    >>> import matplotlib.pyplot as plt, mmsbkit as mk
    >>> adjacency(*mk.simulate(100, 2, rho=0.5)).images[0].get_array().shape
    (100, 100)
    >>> plt.close()
    """
    from matplotlib.colors import PowerNorm

    graph, theta, unknown = style.aligned(graph, fit)
    ax = style.axes(ax, (5.4, 4.4))
    n = graph.n_nodes
    order, bounds = style.node_order(theta, unknown)
    filled = np.sqrt(2 * graph.n_edges / _EDGES_PER_PIXEL)
    pixels = n if n <= _MAX_PIXELS else int(np.clip(filled, 50, _MAX_PIXELS))
    pixel = np.argsort(order) * pixels // n
    entries = graph.to_scipy().tocoo()
    sums = np.bincount(pixel[entries.row] * pixels + pixel[entries.col], entries.data, pixels**2)
    sizes = np.bincount(pixel)
    density = sums.reshape(pixels, pixels) / np.outer(sizes, sizes)
    norm = PowerNorm(0.7, 0, np.quantile(density[density > 0], 0.99))
    image = ax.imshow(density, cmap="Greys", norm=norm, extent=(0, n, n, 0), interpolation="none")
    if pixels < n or graph.weighted:
        what = "mean weight" if graph.weighted else "edge density"
        ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0.1, 0.04, 0.8)), label=what)
    _community_margins(ax, bounds, n)
    return ax


def affinities(fit: Fit | Params, *, ax: "Axes | None" = None) -> "Axes":
    """Draw B, with its entries written out for up to 12 communities.

    >>> import matplotlib.pyplot as plt, mmsbkit as mk
    >>> len(affinities(mk.simulate(100, 3, rho=0.5)[1]).texts)
    9
    >>> plt.close()
    """
    fit = style.as_fit(fit)
    ax = style.axes(ax, (5, 4.4))
    k, top = fit.k, max(float(fit.B.max()), 1.0)
    image = ax.imshow(fit.B, cmap="Greys", vmin=0, vmax=top, extent=(0, k, k, 0))
    if k <= 12:
        for (row, column), value in np.ndenumerate(fit.B):
            ax.text(
                column + 0.5,
                row + 0.5,
                f"{value:.2f}" if k <= 6 else f"{value:.2f}".removeprefix("0").replace("1.00", "1"),
                ha="center",
                va="center",
                color="white" if value > 0.55 * top else style.INK,
                fontsize="medium" if k <= 6 else "x-small",
            )
    else:
        ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0.1, 0.04, 0.8)), label="B")
    _community_margins(ax, np.arange(k + 1), k)
    return ax


def _community_margins(ax: "Axes", bounds: np.ndarray, size: int) -> None:
    """Strips in the communities' colours along two sides of a matrix, with their numbers."""
    from matplotlib.patches import Rectangle

    strip = 0.03 * size
    ticks: dict[float, str] = {}
    for c, ((start, end), colour) in enumerate(zip(pairwise(bounds), style.palette(len(bounds)))):
        ax.add_patch(Rectangle((start, size + 0.2 * strip), end - start, strip, fc=colour, lw=0))
        ax.add_patch(Rectangle((-1.2 * strip, start), strip, end - start, fc=colour, lw=0))
        middle = (start + end) / 2
        if end > start and middle - max(ticks, default=-size) > size / 16:
            ticks[middle] = str(c)
    ax.add_patch(Rectangle((0, 0), size, size, fill=False, ec=style.GREY, lw=0.6, clip_on=False))
    ax.set(xlim=(-1.2 * strip, size), ylim=(size + 1.2 * strip, 0), xlabel="community")
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
