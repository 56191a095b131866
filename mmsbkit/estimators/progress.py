"""The loop around every long computation: a progress bar, a trace, and a soft Ctrl-C."""

import time
from types import TracebackType
from typing import Any

import numpy as np
from tqdm import tqdm

from mmsbkit._warnings import warn

_QUIET_SECONDS = 5


class Run:
    """A context that swallows KeyboardInterrupt, so that its caller can return what it has.

    `progress` is True for a bar, False for none, and None for one that appears after a few seconds.
    """

    def __init__(self, name: str, total: int, progress: bool | None) -> None:
        self.name, self.finished, self.steps = name, True, 0
        self._rows: list[dict[str, float]] = []
        self._start = time.perf_counter()
        delay = 0 if progress else _QUIET_SECONDS
        self._bar = tqdm(
            desc=name, total=total, disable=progress is False, delay=delay, leave=False
        )

    def __enter__(self) -> "Run":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: Any, traceback: TracebackType | None
    ) -> bool:
        self._bar.close()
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
        self._bar.update(steps)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def trace(self) -> dict[str, np.ndarray]:
        names = self._rows[0] if self._rows else ("iteration", "seconds")
        return {name: np.array([row[name] for row in self._rows]) for name in names}
