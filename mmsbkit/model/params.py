"""The model's parameters, and the edge probabilities that they give."""

from typing import Any, NamedTuple

import numpy as np

from mmsbkit.linalg import Adjacency, Array, float_dtype, kernel, namespace


class Params(NamedTuple):
    """Parameters of P_ij = rho * w_i w_j * theta_i B theta_j, as a pytree of NumPy or JAX arrays.

    >>> params = Params(np.array([[1.0, 0.0], [0.5, 0.5]]), np.eye(2), 0.5)
    >>> float(edge_probabilities(params, 0, 1))
    0.25
    """

    theta: Any
    """(n, K) memberships. Rows are non-negative and sum to 1."""
    B: Any
    """(K, K) symmetric affinities between communities, the largest being 1."""
    rho: Any
    """The overall density."""
    degree_weights: Any = None
    """(n,) the weights w, or None for the model without degree correction."""


def factors(params: Params) -> tuple[Array, Array]:
    """The (n, K) positions x = w theta and the (K, K) rates Q = rho B, so that P = x Q x^T."""
    xp = namespace(params)
    theta, B = (xp.asarray(part, float_dtype()) for part in (params.theta, params.B))
    if params.degree_weights is not None:
        theta = theta * xp.asarray(params.degree_weights, theta.dtype)[:, None]
    return theta, xp.asarray(params.rho, theta.dtype) * (B + B.T) / 2


def from_rates(theta: Any, rates: Any, degree_weights: Any = None) -> Params:
    """Params from the rates Q = rho B, in NumPy or JAX as given."""
    rho = rates.max()
    return Params(theta, (rates + (rho == 0)) / (rho + (rho == 0)), rho, degree_weights)


def edge_probabilities(params: Params, rows: Any = None, columns: Any = None) -> Array:
    """P_ij for row numbers `rows` and `columns`, which broadcast; without them, all of P.

    Jittable and differentiable. Degree weights can push a product past 1; it is capped there.

    >>> edge_probabilities(Params(np.eye(2), np.eye(2), 0.25)).tolist()
    [[0.25, 0.0], [0.0, 0.25]]
    """
    import jax

    check_shapes(params)
    if (rows is None) != (columns is None):
        raise ValueError("give both rows and columns, or neither")
    if rows is not None:
        rows, columns = (
            index if isinstance(index, jax.Array) else _checked_rows(index, len(params.theta))
            for index in (rows, columns)
        )
    return jax.device_put(_edge_probabilities(as_arrays(params), rows, columns))


@kernel()
def _edge_probabilities(params: Params, rows: Array, columns: Array) -> Array:
    x, rates = factors(params)
    p = x @ rates @ x.T if rows is None else ((x[rows] @ rates) * x[columns]).sum(axis=-1)
    return namespace(p).where(p > 1, 1, p)


def as_arrays(params: Params) -> Params:
    """Parameters that may be lists or tables, as arrays."""

    def convert(part: Any) -> Any:
        if part is None or hasattr(part, "aval"):
            return part
        return (namespace(part) if isinstance(part, list | tuple) else np).asarray(part)

    return Params(*map(convert, params))


def _checked_rows(index: Any, n: int) -> np.ndarray:
    rows = np.asarray(index)
    if rows.size and rows.dtype.kind not in "iu":
        raise TypeError("rows and columns must be row numbers; Fit.predict takes node names")
    if np.any(np.abs(rows + 0.5) > n):
        raise IndexError(f"a row number is out of range for {n:,} nodes")
    return rows.astype(int)


def check_shapes(params: Params) -> None:
    """Refuse parameters whose shapes disagree. Works on traced values."""
    if not isinstance(params, Params):
        raise TypeError(f"params must be a Params, such as fit.params, not {type(params).__name__}")
    shape, weights = np.shape(params.theta), params.degree_weights
    if len(shape) != 2:
        raise ValueError(f"theta must have shape (n, K), not {shape}")
    if np.shape(params.B) != (shape[1], shape[1]):
        raise ValueError(f"B must be {shape[1]} by {shape[1]}, not of shape {np.shape(params.B)}")
    if np.ndim(params.rho) != 0:
        raise ValueError(f"rho must be a number, not of shape {np.shape(params.rho)}")
    if weights is not None and np.shape(weights) != shape[:1]:
        raise ValueError(f"degree_weights must have shape {shape[:1]}, not {np.shape(weights)}")


def check_values(params: Params) -> None:
    """Refuse concrete parameters that cannot give probabilities."""
    for name, values in zip(Params._fields, params):
        if values is not None and not np.isfinite(np.asarray(values)).all():
            raise ValueError(f"{name} has NaN or infinite entries")
        if values is not None and (np.asarray(values) < 0).any():
            raise ValueError(f"{name} has negative entries")
    top = float(params.rho) * np.asarray(params.B).max()
    if params.degree_weights is None and top > 1 + 1e-6:
        raise ValueError(f"rho * B must not be above 1, but reaches {top:g}")


def checked(params: Params) -> Params:
    """The parameters in NumPy float64, or an error that says why they are no model."""
    check_shapes(params)
    check_values(params)
    theta, B = np.asarray(params.theta, dtype=float), np.asarray(params.B, dtype=float)
    sums = theta.sum(axis=1)
    if (wrong := np.abs(sums - 1) > 1e-4).any():
        row = int(wrong.argmax())
        raise ValueError(f"rows of theta must sum to 1, but row {row} sums to {sums[row]:g}")
    if not np.allclose(B, B.T, rtol=1e-5, atol=1e-7):
        raise ValueError("B must be symmetric")
    weights = params.degree_weights
    weights = None if weights is None else np.asarray(weights, dtype=float)
    return Params(theta, (B + B.T) / 2, float(params.rho), weights)


def valid_rates(rates: Array, adjacency: Adjacency) -> Array:
    """An estimate of rho B, made symmetric and clipped to the range of the matrix's entries."""
    xp = namespace(adjacency)
    top = 1 if adjacency.weights is None else xp.maximum(adjacency.weights.max(), 1)
    return xp.clip((rates + rates.T) / 2, 0, top)


def interior(theta: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Move rows off the simplex's faces, by about what one more edge could move them."""
    share = np.clip(1 / (1 + degrees), 0.005, 0.3)[:, None].astype(theta.dtype)
    return (1 - share) * theta + share / theta.shape[1]
