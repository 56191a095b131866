"""The loop around every long computation: a progress bar, a trace, and a soft Ctrl-C."""

import time
from types import TracebackType
from typing import Any

import numpy as np

from mmsbkit import _waiting
from mmsbkit._warnings import warn


class Run:
    """A context that swallows KeyboardInterrupt, so that its caller can return what it has.

    `progress` is True for a bar, False for none, and None for one that appears after a few seconds.
    Time left is shown only for a known `total`, from the steps after the first, which compiles.
    """

    def __init__(self, name: str, progress: bool | None, total: int | None = None) -> None:
        self.name, self.finished, self.steps, self._total = name, True, 0, total
        self._rows: list[dict[str, float]] = []
        self._start = time.perf_counter()
        waited = self._start - _waiting.began()
        self._quiet = (
            _waiting.QUIET_SECONDS - waited if progress is None else 0 if progress else np.inf
        )
        self._bar: Any = None

    def __enter__(self) -> "Run":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: Any, traceback: TracebackType | None
    ) -> bool:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
            _waiting.give_way(False)
        if kind is KeyboardInterrupt:
            self.finished = False
            warn(
                f"{self.name} was interrupted after {self.steps:,} steps; the result is unfinished"
            )
        return kind is KeyboardInterrupt

    def advance(self, steps: int = 1, **values: Any) -> None:
        """Count `steps` as done, and add `values` to the trace."""
        row = {name: float(value) for name, value in values.items()}
        self.steps += steps
        self._rows.append({"iteration": self.steps, "seconds": self.seconds, **row})
        if self._bar is not None:
            self._bar.set_postfix(row, refresh=False)
            self._bar.update(steps)
        elif self.seconds >= self._quiet:
            from tqdm import tqdm

            _waiting.give_way(True)
            options = {"total": self._total, "initial": self.steps, "unit": " steps"}
            self._bar = tqdm(desc=self.name, postfix=row, leave=False, **options)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def trace(self) -> dict[str, np.ndarray]:
        names = self._rows[0] if self._rows else ("iteration", "seconds")
        return {name: np.array([row[name] for row in self._rows]) for name in names}
