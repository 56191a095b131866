"""Telling NumPy arrays from JAX arrays, and the few operations that they spell differently."""

import importlib
import os
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy array or a JAX array."""

_HOST_TYPES = (np.ndarray, np.generic, int, float, str, type(None))


def is_host(tree: Any) -> bool:
    """Whether nothing in a nest of tuples lives in JAX."""
    if isinstance(tree, _HOST_TYPES):
        return True
    if isinstance(tree, tuple | list):
        return all(map(is_host, tree))
    return getattr(tree, "on_host", False)


def namespace(*trees: Any) -> Any:
    """`numpy`, or `jax.numpy` if any of the arguments holds a JAX array."""
    if is_host(trees):
        return np
    import jax.numpy

    return jax.numpy


def special(*trees: Any) -> Any:
    """`scipy.special`, or JAX's version of it."""
    return importlib.import_module("scipy.special" if is_host(trees) else "jax.scipy.special")


def float_dtype() -> np.dtype:
    """Float64 where the user has enabled it in JAX, and float32 otherwise, on either back end."""
    if "jax" in sys.modules or os.environ.get("JAX_ENABLE_X64"):
        import jax

        return jax.dtypes.canonicalize_dtype(np.float64)
    return np.dtype(np.float32)


def tree_map(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """`jax.tree.map` for tuples, lists and dicts, without importing JAX."""
    if isinstance(tree, dict):
        return {at: tree_map(function, tree[at], *(other[at] for other in others)) for at in tree}
    if isinstance(tree, tuple | list):
        parts = (tree_map(function, *leaves) for leaves in zip(tree, *others))
        return getattr(tree, "_make", type(tree))(parts)
    return None if tree is None else function(tree, *others)


def to_host(tree: Any) -> Any:
    """The tree with NumPy arrays for its arrays, and Python numbers for its scalars."""

    def convert(value: Any) -> Any:
        if not hasattr(value, "ndim"):
            return value
        array = np.asarray(value)
        return array.item() if array.ndim == 0 else array

    return tree_map(convert, tree)


def to_device(array: Array) -> Array:
    """A JAX array, without compiling. One that is in JAX stays put, since it may span hosts."""
    import jax

    return jax.device_put(array) if is_host(array) else array


def like(model: Any, tree: Any) -> Any:
    """The NumPy arrays of `tree` on the back end of `model`, with floats of the working type."""
    dtype = float_dtype()
    tree = tree_map(lambda a: a.astype(dtype, copy=False) if a.dtype.kind == "f" else a, tree)
    if is_host(model):
        return tree
    import jax

    return jax.device_put(tree)


def assign(array: Array, index: Any, value: Any) -> Array:
    """A copy of `array` with `value` at `index`."""
    if not is_host(array):
        return array.at[index].set(value)
    array = array.copy()
    array[index] = value
    return array


def segment_sum(values: Array, labels: Array, count: int) -> Array:
    """(count, columns): the sum of the rows of `values` that have each label."""
    if is_host((values, labels)):
        sums = [np.bincount(labels, column, count) for column in values.T]
        return np.column_stack(sums).astype(values.dtype)
    import jax

    return jax.ops.segment_sum(values, labels, count)


def distinct(*codes: np.ndarray) -> np.ndarray:
    """The sorted union of integer arrays. `np.unique` hashes them, which is far slower for many."""
    ordered = np.sort(np.concatenate(codes))
    return np.r_[ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]]


def best_assignment(gains: Array) -> Array:
    """For each row of a square matrix a column of its own, with the largest sum of gains."""
    if is_host(gains):
        from scipy.optimize import linear_sum_assignment

        return linear_sum_assignment(gains, maximize=True)[1]
    from optax.assignment import hungarian_algorithm

    rows, columns = hungarian_algorithm(-gains)
    return columns[rows.argsort()]
