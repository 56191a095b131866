"""The result of a check, and its summary."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from mmsbkit.checking.comparison import Comparison
from mmsbkit.result.summary import html_table, text_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check:
    """A graph's statistics beside those of graphs simulated from its fit."""

    statistics: dict[str, Comparison]
    """By name: `bins`, `observed`, `simulated` and `p_value`."""
    level: float
    """The most often that a graph drawn from the model should fail."""
    source: str
    """What the graphs were simulated from."""
    notes: tuple[str, ...] = ()
    """What was sampled, if the graph is large."""

    @property
    def p_value(self) -> float:
        """Of all the statistics together."""
        return min(each.p_value for each in self.statistics.values())

    @property
    def flagged(self) -> list[str]:
        """The names of the statistics that the model does not reproduce."""
        return [name for name, each in self.statistics.items() if each.p_value <= self.level]

    @property
    def passed(self) -> bool:
        return not self.flagged

    @property
    def simulations(self) -> int:
        return len(next(iter(self.statistics.values())).simulated)

    def band(self, name: str) -> np.ndarray:
        """(3, bins) the 2.5%, 50% and 97.5% points of a statistic over the simulations."""
        return np.quantile(self.statistics[name].simulated, [0.025, 0.5, 0.975], axis=0)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each bin of each statistic, with its `band` and the statistic's verdict."""
        import pandas as pd

        rows = [
            (name, *cells, each.p_value, name in self.flagged)
            for name, each in self.statistics.items()
            for cells in zip(each.bins, each.observed, *self.band(name))
        ]
        columns = ["statistic", "bin", "observed", "low", "median", "high", "p_value", "flagged"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    def __repr__(self) -> str:
        return "\n  ".join([self._title(), *text_table(self._table()), *self._verdict()])

    def _repr_html_(self) -> str:
        table = html_table([[escape(cell) for cell in row] for row in self._table()])
        verdict = "".join(f"<p>{escape(line)}</p>" for line in self._verdict())
        return f"<div><p><strong>{escape(self._title())}</strong></p>{table}{verdict}</div>"

    def _title(self) -> str:
        state = "passed" if self.passed else "FAILED"
        return f"Check({state}, {self.simulations:,} graphs simulated from {self.source})"

    def _table(self) -> list[list[str]]:
        rows = [["statistic", "largest gap", "observed", "simulated", "95% range", "p", ""]]
        for name, each in self.statistics.items():
            at = int(np.abs(each.gaps).argmax())
            low, median, high = map(figure_text, self.band(name)[:, at])
            where = f"{each.counted} with {each.bins[at]}" if each.bins[at] else ""
            excess = "the model has too " + ("few" if each.gaps[at] > 0 else "many")
            cells = [
                figure_text(each.observed[at]),
                median,
                f"{low} to {high}",
                f"{each.p_value:.2g}",
            ]
            rows.append([name, where, *cells, excess if name in self.flagged else ""])
        return rows

    def _verdict(self) -> list[str]:
        found = (
            "No statistic is further from the simulations than chance allows."
            if self.passed
            else f"The model does not reproduce: {', '.join(self.flagged)}."
        )
        rate = f"A graph from the model fails at most {100 * self.level:g}% of the time"
        return [found, f"{rate}: each p allows for all the comparisons.", *self.notes]


def figure_text(value: float) -> str:
    """A count, or a share, as short text."""
    return f"{value:,.0f}" if value >= 1 or value == 0 else f"{value:.2g}"
