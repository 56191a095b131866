"""Goodness of fit: each statistic of the graph over its spread in the simulations."""

from typing import TYPE_CHECKING

import numpy as np

from mmsbkit.checking.check import Check, figure_text
from mmsbkit.plot import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FLAGGED, _BOX = "#c0392b", "#c9d6e2"
_COLUMNS = 3


def check(check: Check, *, figure: "Figure | None" = None) -> "Figure":
    """Draw the result of `check_fit`, with a panel for each statistic.

    The line is the observed graph. Boxes hold half of the simulated ones, and whiskers 95%. A
    statistic that the model does not reproduce is red. `figure` is as in `overview`.

    >>> import matplotlib.pyplot as plt, mmsbkit as mk
    >>> len(check(mk.check_fit(*mk.simulate(100, 2, rho=0.3))).axes)
    5
    >>> plt.close()
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if not isinstance(check, Check):
        raise TypeError(f"check must come from check_fit, not be {type(check).__name__}")
    names = sorted(check.statistics, key=lambda name: check.statistics[name].bins == ("",))
    totals = sum(each.bins == ("",) for each in check.statistics.values())
    rows = -(-(len(names) - totals) // _COLUMNS)
    # A fixed grid, because constrained layout would take longer than all the drawing.
    width, height = 12.0, 3.1 * rows + 2.3
    figure = style.blank_figure(figure, (width, height))
    for place, name in enumerate(names[: len(names) - totals]):
        row, column = divmod(place, _COLUMNS)
        box = 0.8 + 3.95 * column, height - 3.05 - 3.1 * row, 3.1, 2.1
        _distribution(figure.add_axes(_shares(box, width, height)), check, name)
    for place, name in enumerate(names[len(names) - totals :]):
        step = 11.85 / max(totals, _COLUMNS)
        box = 0.8 + step * place, 0.55, step - 0.85, 0.8
        _total(figure.add_axes(_shares(box, width, height)), check, name)
    verdict = "passed" if check.passed else f"does not reproduce {', '.join(check.flagged)}"
    figure.suptitle(f"The model {verdict}", x=0.02, y=1 - 0.15 / height, ha="left", wrap=True)
    key = [
        Line2D([], [], color=style.INK, marker="o", markersize=3, label="observed"),
        Patch(color=_BOX, label=f"{check.simulations:,} simulations"),
    ]
    corner = 0.99, 1 - 0.28 / height
    figure.legend(handles=key, bbox_to_anchor=corner, ncols=2, frameon=False, fontsize="small")
    return figure


def _shares(
    box: tuple[float, ...], width: float, height: float
) -> tuple[float, float, float, float]:
    return box[0] / width, box[1] / height, box[2] / width, box[3] / height


def _heading(ax: "Axes", check: Check, name: str) -> str:
    """Title a panel, and return the colour of its observed values."""
    colour = _FLAGGED if name in check.flagged else style.INK
    p_value = check.statistics[name].p_value
    ax.set_title(f"{name}, p = {p_value:.2g}", loc="left", y=1, color=colour, size="medium")
    ax.tick_params(labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    return colour


def _distribution(ax: "Axes", check: Check, name: str) -> None:
    """Counts are on the scale of their roots, where small and large ones vary alike."""
    each, colour = check.statistics[name], _heading(ax, check, name)
    places, (low, median, high) = np.arange(len(each.bins)), check.band(name)
    quartiles = np.quantile(each.simulated, [0.25, 0.75], axis=0)
    ax.vlines(places, low, high, color="#7f93a6", linewidth=0.9, zorder=1)
    ax.vlines(
        places, *quartiles, color=_BOX, linewidth=min(150 / max(len(places), 1), 14), zorder=2
    )
    ax.plot(places, median, "_--", color="#7f93a6", linewidth=0.8, zorder=2)
    ax.plot(places, each.observed, "o-", color=colour, markersize=3, linewidth=1.2, clip_on=False)
    top = 1.08 * max(high.max(initial=1), each.observed.max(initial=1))
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ticks = sorted({float(f"{top * share**2:.1g}") // 1 for share in (0, 0.2, 0.5, 0.8)})
    ax.set_yticks(
        ticks, [f"{tick / 1e6:,.0f}M" if tick >= 1e6 else figure_text(tick) for tick in ticks]
    )
    step = -(-len(places) // 8)
    shown = np.append(places[:-step:step], places[-1])
    turned = max(map(len, each.bins)) * len(shown) > 36
    names = [each.bins[at] for at in shown]
    ax.set_xticks(shown, names, rotation=30 * turned, ha="right" if turned else "center")
    ax.set(xlim=(-0.6, len(places) - 0.4), ylim=(0, top), ylabel=each.counted)


def _total(ax: "Axes", check: Check, name: str) -> None:
    from matplotlib.ticker import MaxNLocator

    each, colour = check.statistics[name], _heading(ax, check, name)
    values = each.simulated[:, 0]
    ends = min(values.min(), each.observed[0]), max(values.max(), each.observed[0])
    margin = 0.05 * (ends[1] - ends[0]) or 0.5
    counts, cuts = np.histogram(values, 24, (ends[0] - margin, ends[1] + margin))
    ax.stairs(counts, cuts, fill=True, color=_BOX)
    ax.axvline(each.observed[0], color=colour, linewidth=1.5)
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=bool(ends[1] > 1)))
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    ax.set(yticks=[], xlim=(cuts[0], cuts[-1]))
    ax.spines["left"].set_visible(False)
