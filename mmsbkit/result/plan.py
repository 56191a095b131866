"""What `fit` chose, and why."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from mmsbkit.result.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

UNDECIDED = "the graph cannot tell mixed nodes with a diagonal B from pure nodes with a full B"


class Choice(NamedTuple):
    chosen: Any
    set_by_user: bool | None
    """None if the fit does not say."""
    evidence: str


class Plan(Mapping[str, Choice]):
    """A `Choice` for each of k, start, degree_correction, structure and smoothing.

    Other estimators and earlier releases record no evidence, so theirs has only what was chosen.

    >>> import mmsbkit as mk
    >>> plan = mk.fit(mk.simulate(300, 2, rho=0.5)[0]).plan
    >>> plan["k"].chosen, plan["k"].set_by_user, list(plan.to_frame().columns)
    (2, False, ['chosen', 'set_by_user', 'evidence'])
    """

    def __init__(self, fit: Estimate) -> None:
        rows, columns = fit.B.shape
        apparent = {
            "k": rows if rows == columns else (rows, columns),
            "start": fit.method.split("+")[0],
            "degree_correction": fit.info.get(
                "degree_corrected", fit.params.degree_weights is not None
            ),
            "structure": fit.info.get("structure", "full"),
            "smoothing": "lean" in fit.info,
        }
        recorded = fit.info.get("plan", {})
        self._choices = {
            name: Choice(value, *recorded.get(name, (None, "not recorded")))
            for name, value in apparent.items()
        }

    def __getitem__(self, name: str) -> Choice:
        return self._choices[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._choices)

    def __len__(self) -> int:
        return len(self._choices)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each choice: what was `chosen`, whether `set_by_user`, and the `evidence`."""
        import pandas as pd

        return pd.DataFrame(list(self.values()), pd.Index(list(self), name="choice"))

    def in_words(self) -> str:
        """The choices in one line."""
        k, start, weights, structure, smoothing = (choice.chosen for choice in self.values())
        parts = [
            f"k = {k}" + " chosen" * (self["k"].set_by_user is False),
            f"{start} start",
            "degree weights" if weights else "no degree weights",
            "B held diagonal" if structure == "diagonal" else "full B",
            "smoothed" if smoothing else "not smoothed",
        ]
        return ", ".join(parts)

    def __repr__(self) -> str:
        return "\n".join(
            f"{name:17}  {chosen!s:9}  {'set by you; ' if given else ''}{evidence}"
            for name, (chosen, given, evidence) in self.items()
        )
