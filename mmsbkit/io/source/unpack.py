"""From a path to bytes: decompression and archives."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from mmsbkit.graph.names import listed
from mmsbkit.io.source import limits
from mmsbkit.io.source.decoding import to_utf8
from mmsbkit.io.source.errors import PathLike, parsing

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|tgz)$", re.IGNORECASE)
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]+$|readme|licen[cs]e)", re.IGNORECASE)


@dataclass
class Source:
    """A file's content after decompression."""

    data: bytes
    name: str
    """The file's name in lower case, without the suffix of its compression."""
    encoding: str | None = None

    @cached_property
    def text(self) -> bytes:
        return to_utf8(self.data, self.encoding)

    @cached_property
    def head(self) -> bytes:
        """The start of the text, by which formats are recognised."""
        return self.text[: 2**16].lstrip()

    @cached_property
    def members(self) -> list[str]:
        """The files inside, if it is a zip archive."""
        if not self.data.startswith(b"PK\x03\x04"):
            return []
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            return [name for name in archive.namelist() if not name.endswith("/")]


def read_source(path: PathLike, encoding: str | None = None) -> Source:
    """Read a file, unpacking gzip, bzip2, xz, and zip or tar archives of one data file."""
    file = Path(path).expanduser()
    if file.stat().st_size > limits.MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {limits.MAX_BYTES:,} bytes")
    source = Source(file.read_bytes(), file.name.lower())
    packed = len(source.data)
    for _ in range(4):
        with parsing("compressed file"):
            inner = _unpack(source, packed)
        if inner is None:
            break
        source = inner
    else:
        raise ValueError("the file is compressed too many times over")
    if not source.data:
        raise ValueError("the file is empty")
    source.encoding = encoding
    return source


def _unpack(source: Source, packed: int) -> Source | None:
    stream = io.BytesIO(source.data)
    for magic, opener in _STREAMS.items():
        if re.match(magic, source.data):
            with opener(stream) as file:
                return Source(_drain(file, packed), _PACKED_SUFFIX.sub("", source.name))
    if source.data[257:263] in (b"ustar\0", b"ustar "):
        import tarfile

        with tarfile.open(fileobj=stream, mode="r:") as tar:
            name = _only_member([member.name for member in tar if member.isfile()])
            return Source(_drain(tar.extractfile(name), packed), PurePosixPath(name).name.lower())
    if source.data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(stream) as archive:
            limits.check_expansion(sum(item.file_size for item in archive.infolist()), packed)
            names = source.members
            if "[Content_Types].xml" not in names and not all(n.endswith(".npy") for n in names):
                with archive.open(name := _only_member(names)) as file:
                    return Source(_drain(file, packed), PurePosixPath(name).name.lower())
    return None


def _drain(file: Any, packed: int) -> bytes:
    output = io.BytesIO()
    while block := file.read(2**24):
        limits.check_expansion(output.tell() + len(block), packed)
        output.write(block)
    return output.getvalue()


def _only_member(names: list[str]) -> str:
    names = [name for name in names if not _CLUTTER.search(name)]
    if "mimetype" in names:
        raise ValueError("the file is an OpenDocument file; save it as .xlsx or .csv")
    konect = [name for name in names if PurePosixPath(name).name.startswith("out.")]
    if len(konect or names) != 1:
        raise ValueError(f"the archive must hold one data file, but has {listed(names)}; unpack it")
    return (konect or names)[0]
