"""Output files that appear whole or not at all."""

import bz2
import errno
import gzip
import lzma
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mmsbkit.io.source.errors import PathLike
from mmsbkit.io.source.streams import STANDARD, copy_to_stream, descriptor, is_stream

_COMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def check_output(path: PathLike) -> None:
    """Raise OSError now if `path` could not be written later."""
    os.rmdir(_scratch_folder(path))


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same file name, which replaces `path` if all goes well."""
    folder, given = _scratch_folder(path), Path(path).expanduser()
    temporary = folder / given.name
    try:
        yield temporary
        with temporary.open("rb+") as written:
            if is_stream(path):
                copy_to_stream(written, path)
                return
            os.fsync(written.fileno())
        if given.exists():
            shutil.copymode(given, temporary)
        os.replace(temporary, given.resolve())
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def suffix_of(path: PathLike) -> str:
    """The suffix in lower case, looking past that of a compression."""
    found = re.search(r"(\.\w+?)(\.gz|\.bz2|\.xz)?$", Path(path).name.lower())
    return found[1] if found else ""


@contextmanager
def text_output(path: PathLike) -> Iterator[IO[str]]:
    """An atomic UTF-8 file, compressed if its name says so."""
    with atomic_path(path) as temporary:
        opener = _COMPRESSORS.get(temporary.suffix.lower(), open)
        with opener(temporary, "wt", encoding="utf-8", newline="") as file:
            yield file


def _scratch_folder(path: PathLike) -> Path:
    """A new folder beside the output, so that a rename can move a file from it into place."""
    text, given = os.fspath(path), Path(path).expanduser()
    try:
        if not text:
            raise OSError(errno.ENOENT, "the name is empty")
        if (number := descriptor(path)) is not None:
            if path != STANDARD:
                os.fstat(number)
            return Path(tempfile.mkdtemp(prefix=".mmsbkit-"))
        if given.is_dir() or text.endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, "it is a folder, not a file")
        if given.exists() and not os.access(given, os.W_OK):
            raise OSError(errno.EACCES, "the file is read-only")
        if not given.parent.is_dir():
            raise OSError(errno.ENOENT, "its folder does not exist")
        beside = None if is_stream(path) else given.resolve().parent
        return Path(tempfile.mkdtemp(prefix=".mmsbkit-", dir=beside))
    except OSError as error:
        raise type(error)(f"cannot write {text or repr(text)}: {error.strerror}") from None
