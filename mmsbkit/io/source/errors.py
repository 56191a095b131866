"""One-line errors that name the file."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

PathLike = str | os.PathLike[str]


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any complaint about its content."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {type(path).__name__}")
    try:
        yield
    except ValueError as error:
        name = "standard input" if path == "-" else os.fspath(path)
        raise ValueError(f"{name}: {' '.join(str(error).splitlines())}") from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file, which can be anything, into ValueError."""
    try:
        yield
    except Exception as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if type(error) is ValueError and frame.f_globals["__name__"].startswith("mmsbkit."):
            raise
        raise ValueError(f"not a readable {kind}: {error or type(error).__name__}") from None
