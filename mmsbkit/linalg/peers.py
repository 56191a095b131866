"""A plain account of the error that a job's processes get when one of them is lost."""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_TRANSPORT_WORDS = ("gloo", "nccl", "coordination", "deadline_exceeded", "unavailable")


def explain_lost_peers(function: Callable[P, T]) -> Callable[P, T]:
    """Turn a failure of the transport, in a job of several processes, into a ConnectionError."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except (RuntimeError, ValueError) as error:
            transport = any(word in str(error).lower() for word in _TRANSPORT_WORDS)
            if transport and "jax" in sys.modules and sys.modules["jax"].process_count() > 1:
                raise ConnectionError(
                    f"{function.__name__} lost contact with the other devices: another process of "
                    "the job has probably died. See its log, then start all processes again"
                ) from error
            raise

    return wrapped
