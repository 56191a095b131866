"""A clock that appears when a call takes long and has no steps to count."""

import functools
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

QUIET_SECONDS = 5.0
_TICK = 0.5


class _Clock:
    """It runs in a thread of its own, so that kernels need not know of it."""

    def __init__(self, name: str, quiet: float) -> None:
        self.start, self._name = time.perf_counter(), name
        self._lock, self._done = threading.Lock(), threading.Event()
        self._bar: Any = None
        self._hidden = False
        self._thread = threading.Thread(target=self._tick, args=(quiet,), daemon=True)
        self._thread.start()

    def _tick(self, wait: float) -> None:
        while not self._done.wait(wait):
            from tqdm import tqdm

            with self._lock:
                if not self._hidden:
                    text = f"{self._name}: {time.perf_counter() - self.start:.0f} s"
                    if self._bar is None:
                        self._bar = tqdm(desc=text, bar_format="{desc}", leave=False)
                    self._bar.set_description_str(text)
            wait = _TICK

    def hide(self, hidden: bool) -> None:
        with self._lock:
            self._hidden = hidden
            if self._bar is not None:
                self._bar.close()
            self._bar = None

    def stop(self) -> None:
        self.hide(True)
        self._done.set()
        self._thread.join()


_running: ContextVar[_Clock | None] = ContextVar("clock", default=None)


def with_clock(function: Callable[P, T]) -> Callable[P, T]:
    """The outermost such call shows a clock after a few seconds, as its option `progress` says."""

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        if _running.get() is not None:
            return function(*args, **kwargs)
        progress = kwargs.get("progress")
        quiet = QUIET_SECONDS if progress is None else 0 if progress else threading.TIMEOUT_MAX
        token = _running.set(clock := _Clock(function.__name__, quiet))
        try:
            return function(*args, **kwargs)
        finally:
            _running.reset(token)
            clock.stop()

    return run


def give_way(to_a_bar: bool) -> None:
    """Hide any clock while a bar is shown, or bring it back."""
    if (clock := _running.get()) is not None:
        clock.hide(to_a_bar)


def began() -> float:
    """When the user's call did, by `time.perf_counter`."""
    return time.perf_counter() if (clock := _running.get()) is None else clock.start
