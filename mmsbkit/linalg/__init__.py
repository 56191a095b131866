"""Sparse products and the eigensolver: the only code that knows how edges are stored."""

from mmsbkit.linalg.adjacency import Adjacency, float_dtype, pack
from mmsbkit.linalg.dense import (
    dot,
    full_precision,
    inverse_sqrt,
    short_max,
    short_sum,
    to_simplex,
    unit_rows,
)
from mmsbkit.linalg.eigen import Eigenpairs, adjacency_eigenpairs, top_eigenpairs
from mmsbkit.linalg.products import edge_sums, product, squared_norm, take
from mmsbkit.linalg.rows import block_sums, sample_neighbours

__all__ = [
    "Adjacency",
    "Eigenpairs",
    "adjacency_eigenpairs",
    "block_sums",
    "dot",
    "edge_sums",
    "float_dtype",
    "full_precision",
    "inverse_sqrt",
    "pack",
    "product",
    "sample_neighbours",
    "short_max",
    "short_sum",
    "squared_norm",
    "take",
    "to_simplex",
    "top_eigenpairs",
    "unit_rows",
]
