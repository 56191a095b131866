"""Saved fits: a NumPy archive with a JSON header, and no pickles. See docs/input-output.md."""

import json

import numpy as np

from mmsbkit import __version__
from mmsbkit.io.arrays import FIT_HEADER, json_array, read_npz, write_npz
from mmsbkit.io.atomic import atomic_path, suffix_of
from mmsbkit.io.encoded import decode, decode_names, encode
from mmsbkit.io.errors import PathLike, naming, parsing
from mmsbkit.io.source import binary_format, read_source
from mmsbkit.model import Params
from mmsbkit.model.params import checked
from mmsbkit.result.fit import Fit

VERSION = 1


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit to exactly `path`, with its names, parameters, diagnostics, method and seed.

    >>> import tempfile, mmsbkit as mk
    >>> fit = mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2, seed=7)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_fit(fit, f"{folder}/fit.npz")
    ...     load(f"{folder}/fit.npz").seed
    7
    """
    check_fit(fit)
    if suffix_of(path) in (".csv", ".tsv", ".txt", ".xlsx"):
        raise ValueError(f"cannot save a fit as {path}: use .npz, or write_memberships for a table")
    given = fit.params._asdict().items()
    arrays = {name: np.asarray(value) for name, value in given if value is not None}
    header = {"version": VERSION, "mmsbkit": __version__, "method": fit.method, "seed": fit.seed}
    header["info"] = encode(fit.info, arrays, "fit.info")
    if fit.nodes.dtype.kind == "i":
        arrays["nodes"] = fit.nodes
    else:
        header["nodes"] = encode(fit.nodes.tolist(), arrays, "fit.nodes")
    with atomic_path(path) as temporary:
        write_npz({FIT_HEADER: json_array(header), **arrays}, temporary)


def check_fit(fit: object) -> None:
    """Refuse what is not a Fit, as when the arguments are in the wrong order."""
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a Fit, not {type(fit).__name__}")


def load(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is ever run.

    >>> import tempfile, mmsbkit as mk
    >>> fit = mk.geonmf(mk.simulate(300, 2, rho=0.5)[0], 2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_fit(fit, f"{folder}/fit.npz")
    ...     np.array_equal(load(f"{folder}/fit.npz").theta, fit.theta)
    True
    """
    with naming(path):
        source = read_source(path)
        if binary_format(source) != "npz":
            raise ValueError("the file is not a saved fit")
        return decode_fit(source.data)


def decode_fit(data: bytes) -> Fit:
    """The Fit in the bytes of an archive."""
    arrays = read_npz(data)
    if any(array is None for array in arrays.values()):
        raise ValueError("the file holds pickled objects, which are never loaded")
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
        return Fit(
            params=params,
            nodes=decode_names(listed, len(params.theta)),
            info=dict(decode(header["info"], arrays)),
            method=str(header["method"]),
            seed=int(header["seed"]),
        )
