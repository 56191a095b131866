"""Saved fits: a NumPy archive with a JSON header, and no pickles. See docs/input-output.md."""

import json
from typing import Any, get_args

import numpy as np

from mmsbkit import __version__
from mmsbkit._checks import check_choice
from mmsbkit.graph.kinds import Kind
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
from mmsbkit.linalg import to_host
from mmsbkit.model.params import AnyParams, GeneralParams, Params, checked, targets

VERSION = 3
"""Version 2 adds the kind of graph and the fields of GeneralParams. Version 3 adds layers and
effects of pairs, which an older reader would overlook. A fit takes the lowest that holds it."""


def write_fit(
    path: PathLike,
    *,
    params: AnyParams,
    nodes: np.ndarray,
    info: dict[str, Any],
    method: str,
    seed: int,
    kind: str,
    columns: np.ndarray | None,
) -> None:
    """Write the fields of a Fit to exactly `path`."""
    if suffix_of(path) in (".csv", ".tsv", ".txt", ".xlsx"):
        raise ValueError(f"cannot save a fit as {path}: use .npz, or write_memberships for a table")
    given = params._asdict().items()
    arrays = {name: np.asarray(value) for name, value in given if value is not None}
    header = {"version": 1, "mmsbkit": __version__, "method": method, "seed": seed}
    if kind != "undirected" or not isinstance(params, Params):
        header |= {"version": 2, "kind": kind}
    if "pairs" in info or "layers" in info:
        header["version"] = 3
    header["info"] = encode(info, arrays, "fit.info")
    for name, names in (("nodes", nodes), ("target_nodes", columns)):
        if names is not None and names.dtype.kind == "i":
            arrays[name] = names
        elif names is not None:
            header[name] = encode(names.tolist(), arrays, f"fit.{name}")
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
        if header["version"] not in range(1, VERSION + 1):
            raise ValueError(
                f"the fit was saved in format version {header['version']}, but this mmsbkit "
                f"reads up to version {VERSION}; upgrade mmsbkit"
            )
        form: Any = GeneralParams if "kind" in header else Params
        params = to_host(form(**{name: arrays[name] for name in form._fields if name in arrays}))
        checked(params._replace(rho=0.0 if params.rho >= 0 else -1.0))  # An estimate may pass 1.
        kind = check_choice("its kind", header.get("kind", "undirected"), get_args(Kind))

        def names(name: str, theta: np.ndarray) -> np.ndarray:
            listed = header[name] if name in header else arrays[name].tolist()
            return decode_names(listed, len(theta))

        return {
            "params": params,
            "kind": kind,
            "nodes": names("nodes", params.theta),
            "columns": names("target_nodes", targets(params)[0]) if kind == "bipartite" else None,
            "info": dict(decode(header["info"], arrays)),
            "method": str(header["method"]),
            "seed": int(header["seed"]),
        }
