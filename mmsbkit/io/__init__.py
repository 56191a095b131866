"""Graph and membership files, and saved fits."""

from mmsbkit.io.csv_output import write_memberships
from mmsbkit.io.memberships import read_memberships
from mmsbkit.io.reading import read_graph
from mmsbkit.io.saved import load
from mmsbkit.io.writing import write_graph

__all__ = ["load", "read_graph", "read_memberships", "write_graph", "write_memberships"]
