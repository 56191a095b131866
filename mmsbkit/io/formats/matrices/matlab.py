"""MATLAB's .mat files, of every version."""

import io
import math
import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from mmsbkit.graph.build import Entries
from mmsbkit.graph.tables import Options
from mmsbkit.io.formats.format import Format
from mmsbkit.io.formats.matrices.square import checked_entries, choose_matrix
from mmsbkit.io.source import Source, limits, parsing


def recognise(source: Source) -> bool:
    oldest = source.name.endswith(".mat") and b"\0\0" in source.data[:20]
    return oldest or bool(re.match(rb"MATLAB \d\.\d MAT-file", source.data))


def read(source: Source, options: Options) -> Entries:
    """The square matrix among the variables and the fields of their structs."""
    with parsing("MATLAB file"):
        load = _read_hdf5 if source.data.startswith(b"MATLAB 7.3") else _read_classic
        matrix = load(source.data, options.variable)
    return checked_entries(matrix)


def _read_classic(data: bytes, variable: str | None) -> Any:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]

    shapes = {}
    fields: dict[str, Any] = {}
    for name, shape, kind in whosmat(io.BytesIO(data)):
        if kind == "struct" and shape == (1, 1):
            record = load(name)[0, 0]
            fields |= {f"{name}.{key}": record[key] for key in record.dtype.names or ()}
        elif kind not in ("char", "cell", "struct"):
            shapes[name] = shape
            if kind not in ("sparse", "logical") and variable in (None, name):
                limits.check_cells(shape[0], math.prod(shape[1:]))
    name = choose_matrix(shapes | {key: value.shape for key, value in fields.items()}, variable)
    return fields[name] if name in fields else load(name)


def _read_hdf5(data: bytes, variable: str | None) -> Any:
    import h5py

    shapes = {}

    def note(name: str, item: Any) -> None:
        if "MATLAB_sparse" in item.attrs:
            shapes[name.replace("/", ".")] = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        elif isinstance(item, h5py.Dataset) and item.ndim == 2 and not name.startswith("#"):
            shapes[name.replace("/", ".")] = item.shape[::-1]

    def values(group: Any, name: str) -> np.ndarray:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"the variable has no part {name!r} in this file")
        item = group[name]
        if item.external or item.is_virtual:
            raise ValueError("the variable refers to other files, which are never opened")
        limits.check_expansion(item.size * item.dtype.itemsize, len(data))
        return item[()]

    with h5py.File(io.BytesIO(data), "r") as file:
        file.visititems(note)
        chosen = choose_matrix(shapes, variable)
        path = chosen.replace(".", "/")
        if isinstance(file[path], h5py.Dataset):
            return values(file, path).T
        entries, rows, starts = (values(file[path], part) for part in ("data", "ir", "jc"))
        parts = entries, rows.astype(np.int64), starts.astype(np.int64)
        return sp.csc_array(parts, shape=shapes[chosen])


FORMAT = Format(("mat",), recognise, read, binary=True)
