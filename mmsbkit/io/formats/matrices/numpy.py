"""NumPy's .npy and .npz files, and the sparse matrices that SciPy keeps in them."""

import io
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph import Graph
from mmsbkit.graph.build import Entries
from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Format
from mmsbkit.io.formats.matrices.square import GRAPH_HEADER, checked_entries, choose_matrix, note
from mmsbkit.io.source import PathLike, Source, limits, parsing
from mmsbkit.io.source.arrays import FIT_HEADER, PICKLED, read_npy, read_npz, write_npz


def recognise(source: Source) -> bool:
    archive = source.members and all(name.endswith(".npy") for name in source.members)
    return bool(archive) or source.data.startswith(b"\x93NUMPY")


def read(source: Source, options: Options) -> Entries:
    """The entries of a .npy file, a SciPy sparse matrix or the square array of a .npz file."""
    data = source.data
    arrays: dict[str, Any] = read_npz(data) if data[:2] == b"PK" else {"array": read_npy(data)}
    if FIT_HEADER in arrays:
        raise ValueError("the file is a saved fit, not a graph; open it with load")
    prefixes = [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]
    with parsing("sparse matrix"):
        if of_scipy := "format" in arrays and "shape" in arrays:
            limits.check_declared(int(arrays["shape"].max()), arrays["data"].size)
            arrays, prefixes = arrays | {"matrix": sp.load_npz(io.BytesIO(data))}, []
        for prefix in prefixes:
            parts = (arrays[prefix + part] for part in ("data", "indices", "indptr"))
            shape = tuple(arrays[prefix + "shape"].tolist())
            arrays[prefix.strip("_.") or "matrix"] = sp.csr_array(tuple(parts), shape=shape)
    shapes = {name: array.shape for name, array in arrays.items() if array is not None}
    if not shapes:
        raise ValueError(PICKLED)
    name = "matrix" if of_scipy else choose_matrix(shapes, options)
    noted = arrays[GRAPH_HEADER].tobytes() if GRAPH_HEADER in arrays else None
    return checked_entries(arrays[name], options, noted=noted)


def write(graph: Graph, path: PathLike) -> None:
    """The layout of `scipy.sparse.save_npz`, with the names beside it."""
    matrix = graph.to_scipy()
    arrays = {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    arrays |= {"format": np.array(b"csr"), "_is_array": True, GRAPH_HEADER: note(graph).encode()}
    write_npz(arrays, path)


FORMAT = Format(("npz", "npy"), recognise, read, binary=True, write=write, writes=(".npz",))
