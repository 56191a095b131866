"""A guard against compiling until the process aborts.

On a CPU each compiled kernel holds a few memory maps, of which Linux allows a process about 65,000.
A loop over a few dozen sizes of graph uses them up, and LLVM then ends the process.
"""

import time
from pathlib import Path

import jax

_CROWDED = 0.6
_PAUSE = 5.0
"""Seconds between counts. Compiling for this long takes a few thousand maps."""
_next_count = 0.0


def release_programs_if_crowded() -> None:
    """Drop JAX's compiled programs if memory maps are running out. They compile again on use."""
    global _next_count
    if time.monotonic() < _next_count:
        return
    _next_count = time.monotonic() + _PAUSE
    try:
        limit = int(Path("/proc/sys/vm/max_map_count").read_text())
        used = Path("/proc/self/maps").read_bytes().count(b"\n")
    except (OSError, ValueError):  # Not Linux.
        return
    if used > _CROWDED * limit:
        jax.clear_caches()
