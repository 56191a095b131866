"""Formats that are recognised only to be refused by their name."""

import re
from typing import NoReturn

from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Format
from mmsbkit.io.source import Source

_KINDS = {
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code and is never loaded",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or .csv",
    rb"PAR1": "a Parquet file; load it with pandas and pass the table to as_graph",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; decompress it first",
    rb"%PDF-": "a PDF document",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON; load it with networkx and use as_graph",
    rb"\s*(strict\s+)?(di)?graph\b[^\n]*\{": "DOT; load it with networkx and use as_graph",
}


def _kind(source: Source) -> str | None:
    return next((kind for magic, kind in _KINDS.items() if re.match(magic, source.data)), None)


def read(source: Source, options: Options) -> NoReturn:
    raise ValueError(f"the file is {_kind(source)}")


FORMAT = Format((), lambda source: _kind(source) is not None, read)
