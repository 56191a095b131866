"""Kernels and their loops: plain Python on NumPy arrays, and compiled on JAX arrays."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mmsbkit.linalg.arrays import Array, is_host, tree_map
from mmsbkit.linalg.programs import program

P = ParamSpec("P")
T = TypeVar("T")


def kernel(*static: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Mark a pure function of arrays. With any JAX argument it compiles, for each `static` value.

    NumPy then follows JAX in computing both branches of a `where` without complaint.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature, precise = inspect.signature(function), full_precision(function)

        @functools.wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> T:
            if is_host((args, tuple(kwargs.values()))):
                with np.errstate(all="ignore"):
                    return function(*args, **kwargs)
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            fixed = tuple((name, bound.arguments.pop(name)) for name in static)
            return program(precise, fixed, bound.arguments)(**bound.arguments)

        return run

    return decorate


def full_precision(function: Callable[P, T]) -> Callable[P, T]:
    """Trace `function` with true float32 matrix products, which accelerators otherwise round.

    Kernels broadcast as NumPy does, whatever the user has asked of JAX for their own code.
    """

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        import jax

        with jax.default_matmul_precision("highest"), jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return wrapped


def _lax() -> Any:
    from jax import lax

    return lax


def while_loop(going: Callable[[T], Array], step: Callable[[T], T], state: T) -> T:
    """As in `jax.lax`. Here and below, the state and the inputs decide the back end."""
    if not is_host(state):
        return _lax().while_loop(going, step, state)
    while going(state):
        state = step(state)
    return state


def fori_loop(start: Array, stop: Array, step: Callable[[Array, T], T], state: T) -> T:
    if not is_host(state):
        return _lax().fori_loop(start, stop, step, state)
    for index in range(start, stop):
        state = step(index, state)
    return state


def cond(choice: Array, first: Callable[[], T], second: Callable[[], T]) -> T:
    if not is_host(choice):
        return _lax().cond(choice, first, second)
    return first() if choice else second()


def scan(step: Callable[[T, Any], tuple[T, Any]], state: T, inputs: Any) -> tuple[T, Any]:
    """`inputs` is an array or a tuple of them."""
    if not is_host((state, inputs)):
        return _lax().scan(step, state, inputs)
    outputs = []
    for item in zip(*inputs) if isinstance(inputs, tuple) else inputs:
        state, output = step(state, item)
        outputs.append(output)
    return state, tree_map(lambda *parts: np.stack(parts), *outputs)


def each(function: Callable[[Any], Any], inputs: Any) -> Any:
    """`function` of each row of `inputs`, one after another, stacked."""
    return scan(lambda _, item: (None, function(item)), None, inputs)[1]
