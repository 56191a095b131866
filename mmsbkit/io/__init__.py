"""Graph and membership files, and saved fits."""

from mmsbkit.io.attributes import read_attributes
from mmsbkit.io.memberships.files import read_memberships
from mmsbkit.io.memberships.output import write_memberships
from mmsbkit.io.reading import read_graph, read_layers
from mmsbkit.io.writing import write_graph

__all__ = [
    "read_attributes",
    "read_graph",
    "read_layers",
    "read_memberships",
    "write_graph",
    "write_memberships",
]
