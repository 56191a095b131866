"""From a path to bytes: decompression and archives."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from mmsbkit.io.source import limits
from mmsbkit.io.source.archives import choose_members
from mmsbkit.io.source.decoding import to_utf8
from mmsbkit.io.source.errors import PathLike, parsing
from mmsbkit.io.source.streams import STANDARD, read_standard_input

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_POINTERS = {
    rb"version https://(git-lfs|hawser)\.": ("Git LFS", "git lfs pull"),
    rb"(\.\./|/|\.git/)*+annex/objects/": ("git-annex", "git annex get"),
}
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|tgz)$", re.IGNORECASE)


@dataclass
class Source:
    """A file's content after decompression."""

    data: bytes
    name: str
    """The file's name in lower case, without the suffix of its compression."""
    encoding: str | None = None
    node_table: "Source | None" = None
    """The table of nodes that lay beside it in an archive."""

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


def read_source(path: PathLike, encoding: str | None = None, member: str | None = None) -> Source:
    """Read a file or standard input, unpacking gzip, bzip2, xz, zip and tar."""
    file = Path(path).expanduser()
    data = read_standard_input(limits.MAX_BYTES) if path == STANDARD else None
    if (file.stat().st_size if data is None else len(data)) > limits.MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {limits.MAX_BYTES:,} bytes")
    source = Source(file.read_bytes() if data is None else data, file.name.lower(), encoding)
    source = _unpacked(source, len(source.data), member)
    if not source.data:
        raise ValueError("the file is empty")
    for start, (tool, command) in _POINTERS.items():
        if re.match(start, source.data):
            raise ValueError(
                f"the file is a {tool} pointer, not the data; fetch it with '{command}'"
            )
    return source


def _unpacked(source: Source, packed: int, member: str | None, depth: int = 4) -> Source:
    with parsing("compressed file"):
        found = [
            Source(data, PurePosixPath(name).name.lower(), source.encoding)
            for name, data in _contents(source, packed, member)
        ]
    if not found:
        return source
    if depth == 1:
        raise ValueError("the file is compressed too many times over")
    main, *beside = (_unpacked(inner, packed, member, depth - 1) for inner in found)
    main.node_table = beside[0] if beside else main.node_table
    return main


def _contents(source: Source, packed: int, member: str | None) -> Iterator[tuple[str, bytes]]:
    """The name and content of the data inside, if there is any, and then of a table of nodes."""
    stream = io.BytesIO(source.data)
    for magic, opener in _STREAMS.items():
        if re.match(magic, source.data):
            with opener(stream) as file:
                yield _PACKED_SUFFIX.sub("", source.name), _drain(file, packed)
            return
    if source.data[257:263] in (b"ustar\0", b"ustar "):
        import tarfile

        with tarfile.open(fileobj=stream, mode="r:") as tar:
            names = [item.name for item in tar if item.isfile()]
            for name in filter(None, choose_members(names, member)):
                yield name, _drain(tar.extractfile(name), packed)
    elif source.data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(stream) as archive:
            limits.check_expansion(sum(item.file_size for item in archive.infolist()), packed)
            names = source.members
            if "[Content_Types].xml" not in names and not all(n.endswith(".npy") for n in names):
                for name in filter(None, choose_members(names, member)):
                    with archive.open(name) as file:
                        yield name, _drain(file, packed)


def _drain(file: Any, packed: int) -> bytes:
    output = io.BytesIO()
    while block := file.read(2**24):
        limits.check_expansion(output.tell() + len(block), packed)
        output.write(block)
    return output.getvalue()
