"""Posterior draws: room for them, their order, their convergence and their form in ArviZ."""

import os
import warnings
from types import ModuleType
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmsbkit import __version__
from mmsbkit._warnings import warn
from mmsbkit.graph.names import require_rows
from mmsbkit.linalg import float_dtype
from mmsbkit.model.params import AnyParams, GeneralParams, Params

_RHAT_LIMIT = 1.05
_CHECKED_NODES = 100


def kept_rows(nodes: np.ndarray, names: Any) -> np.ndarray:
    """The rows of the nodes whose draws are stored: those named, or all."""
    if names is None:
        return np.arange(len(nodes))
    if isinstance(names, str) or not np.iterable(names):
        raise TypeError(f"nodes must be a list of node names, not {names!r}")
    return np.array(list(dict.fromkeys(require_rows(nodes, names).tolist())), dtype=int)


def allocate(chains: int, draws: int, nodes: int, k: int) -> np.ndarray:
    """Room for the draws of theta. Refuses what would take over half of the machine's memory."""
    needed, memory = chains * draws * (nodes + k) * k * float_dtype().itemsize, _memory()
    if needed > memory / 2:
        raise MemoryError(
            f"{chains} chains of {draws:,} draws for {nodes:,} nodes need "
            f"{needed / 2**30:,.1f} GiB, and this machine has {memory / 2**30:,.1f} GiB. "
            "Keep chosen nodes with nodes=[...], or take fewer draws with a larger thin"
        )
    return np.empty((chains, draws, nodes, k), dtype=float_dtype())


def _memory() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        return 64 * 2**30


def relabel(overlaps: np.ndarray, theta: np.ndarray, rates: np.ndarray, alpha: np.ndarray) -> None:
    """Put each draw's communities, in place, in the order that best matches the starting fit."""
    for draw in np.ndindex(overlaps.shape[:2]):
        order = linear_sum_assignment(overlaps[draw], maximize=True)[1]
        if (np.diff(order) < 0).any():
            theta[draw], alpha[draw] = theta[draw][:, order], alpha[draw][order]
            rates[draw] = rates[draw][np.ix_(order, order)]


def check_convergence(theta: np.ndarray, shared: np.ndarray) -> bool:
    """Warn unless R-hat is small for the shared parameters and for 99% of some rows' entries."""
    import xarray as xr

    def rhat(values: np.ndarray) -> np.ndarray:
        if len(values) == 1:
            values = values[0, : values.shape[1] // 2 * 2].reshape(2, -1, values.shape[2])
        data = xr.Dataset({"x": (("chain", "draw", "entry"), values)})
        with np.errstate(invalid="ignore", divide="ignore"):  # A chain that never moved.
            return np.nan_to_num(import_arviz().rhat(data)["x"].to_numpy(), nan=np.inf)

    chains, draws, n, k = theta.shape
    if draws < 10:
        warn(f"{draws} draws are too few to judge whether the chains have converged")
        return False
    worst = rhat(shared).max()
    if n and k > 1:
        entries = theta[:, :, :: -(-n // _CHECKED_NODES)].reshape(chains, draws, -1)
        worst = max(worst, np.quantile(rhat(entries), 0.99, method="lower"))
    if worst > _RHAT_LIMIT:
        warn(f"the chains have not converged: R-hat reaches {worst:.2f}. Raise warmup and thin")
    return bool(worst <= _RHAT_LIMIT)


def import_arviz() -> ModuleType:
    """ArviZ, without version 0.23's announcement of its successor."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def to_arviz(
    nodes: np.ndarray,
    theta: np.ndarray,
    rates: np.ndarray,
    *,
    alpha: np.ndarray | None = None,
    stats: dict[str, np.ndarray] | None = None,
    attrs: dict[str, Any],
) -> Any:
    """What the installed ArviZ takes: InferenceData before 1.0, and an xarray DataTree since.

    The datasets are built directly, because `from_dict` differs silently between the two.
    """
    import xarray as xr

    lead, communities = ("chain", "draw"), np.arange(theta.shape[-1])
    coords = {name: np.arange(size) for name, size in zip(lead, theta.shape)}
    library = {"inference_library": "mmsbkit", "inference_library_version": __version__}
    attrs = library | {"kind": "undirected"} | attrs
    rho = rates.max(axis=(-2, -1))
    variables = {
        "theta": ((*lead, "node", "community"), theta),
        "B": ((*lead, "community", "other_community"), rates / rho[..., None, None]),
        "rho": (lead, rho),
    }
    if alpha is not None:
        variables["alpha"] = ((*lead, "community"), alpha)
    # netCDF holds numbers or text, so any other kind of name is stored as its text.
    names = (
        nodes if nodes.dtype.kind == "i" else np.array([str(name) for name in nodes], dtype=object)
    )
    labels = {"node": names, "community": communities, "other_community": communities}
    groups = {"posterior": xr.Dataset(variables, coords | labels, attrs)}
    if stats:
        groups["sample_stats"] = xr.Dataset({n: (lead, v) for n, v in stats.items()}, coords, attrs)

    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def params_of(posterior: Any, chain: int, draw: int) -> AnyParams:
    """One draw, by position, of ArviZ data or of its `posterior` group.

    Its rows are those of `posterior["node"]`, and of `posterior["target_node"]` if there is one.
    """
    posterior = getattr(posterior, "posterior", posterior)
    fields = {
        name: posterior[name].isel(chain=chain, draw=draw).to_numpy()[()]
        for name in GeneralParams._fields
        if name in posterior.data_vars
    }
    if posterior.attrs.get("kind", "undirected") == "undirected" and "dispersion" not in fields:
        return Params(**fields)
    return GeneralParams(**fields, unit=float(posterior.attrs.get("unit", 1)))
