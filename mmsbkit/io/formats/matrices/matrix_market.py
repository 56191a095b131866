"""MatrixMarket files, through SciPy once the header has been checked."""

import io
import re

import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.graph.build import Entries
from mmsbkit.graph.names import shown
from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Format, head_has
from mmsbkit.io.formats.matrices.square import GRAPH_HEADER, checked_entries, note
from mmsbkit.io.source import PathLike, Source, limits, parsing, text_output

_BANNER = re.compile(rb"(\s*)%+ ?MatrixMarket([^\n]*)", re.IGNORECASE)
_CONTENT = re.compile(rb"^[ \t]*[^%\s][^\n]*", re.MULTILINE)
_NAMES = re.compile(rb"^%\s*" + GRAPH_HEADER.encode() + rb" ([^\n]*)", re.MULTILINE)


def read(source: Source, options: Options) -> Entries:
    """Entries whose nodes are numbered from 1, as in the file."""
    from scipy.io import mmread

    text = source.text
    banner, sizes = _BANNER.match(text), _CONTENT.search(text)
    if not banner or not sizes:
        raise ValueError("a MatrixMarket file starts with %%MatrixMarket and a line of sizes")
    kind = banner[2].lower()
    line = text.count(b"\n", 0, sizes.start()) + 1
    _check_sizes(sizes[0].split(), b"array" in kind, line, len(text))
    entries = re.sub(rb"%[^\n]*", b"", text[sizes.end() :])
    _check_entries(entries, kind, line)
    head = b"%%MatrixMarket" + kind + b"\n%" * (line - 2) + b"\n" + sizes[0].strip()
    with parsing("MatrixMarket file"):
        matrix = mmread(io.BytesIO(head + entries + b"\n"), spmatrix=False)
    noted = _NAMES.search(text, 0, sizes.start())
    return checked_entries(matrix, first=1, noted=noted[1] if noted else None)


def _check_sizes(words: list[bytes], dense: bool, line: int, size: int) -> None:
    if len(words) != 3 - dense or not all(word.isdigit() for word in words):
        raise ValueError(f"line {line}: expected the matrix's sizes, not {shown(b' '.join(words))}")
    rows, columns, *entries = map(int, words)
    if rows != columns:
        raise ValueError(f"an adjacency matrix must be square, not {rows:,} by {columns:,}")
    count = rows * (rows - 1) // 2 if dense else entries[0]
    if count > size:
        raise ValueError(f"line {line} declares {count:,} entries, too many for the file's size")
    limits.check_declared(rows, count)
    if not rows:
        raise ValueError("the matrix is empty")


def _check_entries(entries: bytes, kind: bytes, line: int) -> None:
    """Refuse what SciPy would read only in part: it takes "0,5" for 0."""
    allowed = b"0123456789 \t\n-+" + (b"" if b"integer" in kind else b".eE")
    if stray := entries.translate(None, allowed)[:1]:
        position = entries.index(stray)
        text = entries[entries.rfind(b"\n", 0, position) + 1 : position + 40].split(b"\n")[0]
        line += entries.count(b"\n", 0, position)
        raise ValueError(f"line {line}: {shown(text.decode(errors='replace'))} is not an entry")


def write(graph: Graph, path: PathLike) -> None:
    from scipy.io import mmwrite

    content, lower = io.BytesIO(), sp.coo_array(sp.triu(graph.to_scipy()).T)
    field = "real" if graph.weighted else "pattern"
    mmwrite(content, lower, f"{GRAPH_HEADER} {note(graph)}", field, symmetry="symmetric")
    with text_output(path) as file:
        file.write(content.getvalue().decode())


_STARTS = head_has(rb"\A%+ ?MatrixMarket")
FORMAT = Format(("mtx",), _STARTS, read, suffixes=(".mtx",), write=write, writes=(".mtx",))
