"""One figure with the main views of a fit."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from mmsbkit.model import Params
from mmsbkit.plot import _style as style
from mmsbkit.plot._bars import memberships
from mmsbkit.plot._diagnostics import convergence, traced
from mmsbkit.plot._geometry import embedding, simplex
from mmsbkit.plot._matrices import adjacency, affinities
from mmsbkit.plot._network import network
from mmsbkit.result.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_DRAWN = 200


def overview(graph: Any, fit: Fit | Params, *, figure: "Figure | None" = None) -> "Figure":
    """Draw memberships, adjacency, B and simplex, with any embedding, trace and small network.

    `figure` is an empty matplotlib Figure to draw in; by default pyplot makes one.

    >>> import matplotlib.pyplot as plt, mmsbkit as mk
    >>> [ax.get_title("left") for ax in overview(*mk.simulate(300, 3, rho=0.5)).axes]
    ['Memberships', 'Adjacency', 'Affinities B', 'Simplex']
    >>> plt.close()
    """
    graph, known = style.aligned(graph, fit)[0], style.as_fit(fit)
    panels: dict[str, Callable[..., Any]] = {
        "Adjacency": partial(adjacency, graph, fit),
        "Affinities B": partial(affinities, fit),
        "Simplex": partial(simplex, fit),
    }
    if graph.n_nodes <= _MAX_DRAWN:
        panels["Network"] = partial(network, graph, fit)
    if all(known.info.get(key) is not None for key in ("embedding", "pure_nodes")):
        panels["Embedding and pure nodes"] = partial(embedding, known)
    if traced(known):
        panels["Convergence"] = partial(convergence, known)
    columns = 2 if len(panels) == 4 else 3
    rows = len(panels) // 4 + 1
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    figure.set_size_inches(4.3 * columns + 0.4, 2.8 + 3.7 * rows)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[2.6, 3.7 * rows])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    memberships(fit, ax=top.subplots()).set_title("Memberships", loc="left")
    for place, (title, draw) in enumerate(panels.items(), 1):
        ax = draw(ax=bottom.add_subplot(rows, columns, place))
        ax.set_title(title, loc="left")
        if title != "Convergence" and (legend := ax.get_legend()):
            legend.remove()  # The key beside the bars serves every panel.
    figure.suptitle(
        f"{style.label(known.method)}: {graph.n_nodes:,} nodes, {graph.n_edges:,} edges, "
        f"K = {known.k}"
    )
    return figure
