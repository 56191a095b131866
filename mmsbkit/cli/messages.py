"""Lines for the user. A reader that has gone, as `head` does, never stops the work."""

import os
import re
import sys
from typing import Any, TextIO

_OPTION = re.compile(r"\b(directed|bipartite|weighted)=True\b|\bweighted=['\"](amounts)['\"]")


def say(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        silence(stream)


def complain(kind: str, message: Any) -> None:
    """An error or a warning as one line, with the options of Python spelled as flags."""
    text = _OPTION.sub(lambda found: f"--{found[1] or found[2]}", str(message))
    say(f"mmsbkit: {kind}: {' '.join(text.splitlines())}", sys.stderr)


def silence(stream: TextIO) -> None:
    """Send the rest nowhere, or Python would report the closed pipe when it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
