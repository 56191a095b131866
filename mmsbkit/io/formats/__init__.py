"""The formats of graph files. To add one, write a module with a `FORMAT` and list it here."""

from collections.abc import Iterator
from importlib import import_module

from mmsbkit._checks import check_choice
from mmsbkit.io.formats.format import Format
from mmsbkit.io.source import Source

# In the order in which they are tried: binary formats, then text from the most distinctive down.
_MODULES = (
    "tables.xlsx",
    "matrices.numpy",
    "matrices.matlab",
    "unread",
    "matrices.matrix_market",
    "networks.xml",
    "networks.pajek",
    "networks.gml",
    "tables.konect",
    "tables.delimited",
)


def formats() -> Iterator[Format]:
    return (import_module(f"{__name__}.{module}").FORMAT for module in _MODULES)


def find_format(source: Source, name: str | None = None) -> Format:
    """The format of the file's content, or else of its suffix. `name` chooses among text."""
    if name is not None:
        check_choice("format", name, [known for format in formats() for known in format.names])
    for format in formats():
        if format.binary and format.recognise(source):
            return format
        if format.binary and name in format.names:
            raise ValueError(f"the file is not {name}")
        if name in format.names or (name in (None, format.special) and format.recognise(source)):
            return format
    return next((other for other in formats() if source.name.endswith(other.suffixes)), format)
