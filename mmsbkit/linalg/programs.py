"""The package's compiled programs, of which only the most recently used are kept.

On a CPU each program holds hundreds of memory maps. Linux allows a process about 65,000, and LLVM
aborts when they run out. JAX frees a program with the function that it was made from, so each
shape gets a function of its own, and the user's programs are never touched.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any

KEPT = 32
"""A fit that chooses K and is then sampled uses about half as many."""

_programs: dict[Hashable, Callable[..., Any]] = {}
_lock = threading.Lock()


def program(
    function: Callable[..., Any], fixed: tuple[tuple[str, Any], ...], arguments: dict[str, Any]
) -> Callable[..., Any]:
    """`function` under `jax.jit`, with the options `fixed`, for the shapes of `arguments`."""
    import jax

    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple((getattr(leaf, "shape", ()), getattr(leaf, "dtype", None)) for leaf in leaves)
    signature = function, fixed, structure, shapes

    def call(**arguments: Any) -> Any:
        return function(**arguments, **dict(fixed))

    call.__name__ = function.__name__
    with _lock:  # Chains run in threads.
        _programs[signature] = jitted = _programs.pop(signature, None) or jax.jit(call)
        while len(_programs) > KEPT:
            del _programs[next(iter(_programs))]
    return jitted
