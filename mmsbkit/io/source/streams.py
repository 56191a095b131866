"""Standard input and output, pipes and devices, which are used in place and never replaced."""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import IO

from mmsbkit.io.source.errors import PathLike

STANDARD = "-"
"""Standard input or output. As a Path, it is a file of that name."""


def descriptor(path: PathLike) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for, through any links."""
    if path == STANDARD:
        return 1
    link = Path(path).expanduser()
    for _ in range(40):
        folder = os.path.realpath(link.parent)
        if (
            re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder)
            and link.name.isdecimal()
        ):
            return int(link.name)
        if not link.is_symlink():
            break
        link = Path(folder, os.readlink(link))
    return None


def is_stream(path: PathLike) -> bool:
    given = Path(path).expanduser()
    return descriptor(path) is not None or (
        given.exists() and not given.is_file() and not given.is_dir()
    )


def copy_to_stream(content: IO[bytes], path: PathLike) -> None:
    """Write at the stream's own position: opening /dev/stdout anew would empty a log behind it."""
    number = descriptor(path)
    for own in (sys.stdout, sys.stderr):
        own.flush()
    if path != STANDARD:
        with open(Path(path).expanduser() if number is None else os.dup(number), "wb") as stream:
            shutil.copyfileobj(content, stream)
    elif hasattr(sys.stdout, "buffer"):
        shutil.copyfileobj(content, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    else:  # A notebook's output takes only text.
        sys.stdout.write(content.read().decode())


def read_standard_input(most: int) -> bytes:
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read().encode() if sys.stdin else b""
    blocks, size = [], 0
    while size <= most and (block := sys.stdin.buffer.read(2**24)):
        blocks.append(block)
        size += len(block)
    return b"".join(blocks)
