"""Saved fits: a NumPy archive with a JSON header, and no pickles. See docs/input-output.md."""

import json
from typing import Any

import numpy as np

from mmsbkit import __version__
from mmsbkit.io.source import PathLike, Source, parsing, suffix_of
from mmsbkit.io.source.arrays import (
    FIT_HEADER,
    PICKLED,
    decode,
    decode_names,
    encode,
    read_npz,
    write_npz,
)
from mmsbkit.model.params import Params, checked

VERSION = 1


def write_fit(
    path: PathLike, params: Params, nodes: np.ndarray, info: dict[str, Any], method: str, seed: int
) -> None:
    """Write the fields of a Fit to exactly `path`."""
    if suffix_of(path) in (".csv", ".tsv", ".txt", ".xlsx"):
        raise ValueError(f"cannot save a fit as {path}: use .npz, or write_memberships for a table")
    given = params._asdict().items()
    arrays = {name: np.asarray(value) for name, value in given if value is not None}
    header = {"version": VERSION, "mmsbkit": __version__, "method": method, "seed": seed}
    header["info"] = encode(info, arrays, "fit.info")
    if nodes.dtype.kind == "i":
        arrays["nodes"] = nodes
    else:
        header["nodes"] = encode(nodes.tolist(), arrays, "fit.nodes")
    write_npz({FIT_HEADER: json.dumps(header, allow_nan=False).encode(), **arrays}, path)


def read_fit(source: Source) -> dict[str, Any]:
    """The fields that `write_fit` wrote, by name."""
    arrays = read_npz(source.data) if source.members else {}
    if any(array is None for array in arrays.values()):
        raise ValueError(PICKLED)
    if FIT_HEADER not in arrays:
        raise ValueError("the file is not a saved fit")
    with parsing("saved fit"):
        header = json.loads(arrays[FIT_HEADER].tobytes())
        if header["version"] != VERSION:
            raise ValueError(
                f"the fit was saved in format version {header['version']}, but this mmsbkit "
                f"reads version {VERSION}; upgrade mmsbkit"
            )
        weights = arrays.get("degree_weights")
        params = Params(arrays["theta"], arrays["B"], arrays["rho"].item(), weights)
        checked(params._replace(rho=0.0 if params.rho >= 0 else -1.0))  # An estimate may pass 1.
        listed = header["nodes"] if "nodes" in header else arrays["nodes"].tolist()
        return {
            "params": params,
            "nodes": decode_names(listed, len(params.theta)),
            "info": dict(decode(header["info"], arrays)),
            "method": str(header["method"]),
            "seed": int(header["seed"]),
        }
