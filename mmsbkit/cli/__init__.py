"""The `mmsbkit` command. Nothing here imports JAX until the arguments have been parsed."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mmsbkit.cli.parser import make_parser

__all__ = ["main"]

INTERRUPTED = 130
PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error or a warning is one line on stderr."""
    arguments = make_parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            from mmsbkit._warnings import FitWarning, InputWarning
            from mmsbkit.cli import cache, commands

            for category in (FitWarning, InputWarning):
                warnings.simplefilter("default", category)
            if arguments.no_cache:
                cache.disable()
            else:
                cache.enable()
            finished = getattr(commands, arguments.command.replace("-", "_"))(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # A reader such as `head` has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        except (ValueError, TypeError, OSError, MemoryError) as error:
            _say("error", error if str(error) else "out of memory")
            return 1
        except KeyboardInterrupt:
            _say("error", "interrupted")
            return INTERRUPTED
    return 0 if finished else INTERRUPTED


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: Any) -> None:
    print(f"mmsbkit: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)
