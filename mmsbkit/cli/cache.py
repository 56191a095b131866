"""Reuse of compiled programs between runs of the command. Nothing here imports JAX."""

import glob
import os
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from mmsbkit import __version__

_JAX_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_MIN_SECONDS = "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
_UNREADABLE = "Error reading persistent compilation cache entry for '(.+?)'"


def enable() -> None:
    """Switch on JAX's persistent cache. A failure costs only time.

    Its place is the first that is set of MMSBKIT_CACHE, JAX_COMPILATION_CACHE_DIR and the user's
    cache folder. MMSBKIT_CACHE=off leaves JAX as it is. Call this inside `catch_warnings`.
    """
    chosen = os.environ.get("MMSBKIT_CACHE", "")
    if chosen.lower() in ("off", "0"):
        return
    if not chosen and os.environ.get(_JAX_FOLDER):
        folder = Path(os.environ[_JAX_FOLDER])
    elif own := _own_folder(chosen):
        folder = own
        _configure(_JAX_FOLDER, str(own))
        warnings.filterwarnings("ignore", "Error writing persistent compilation cache")
    else:
        return
    if _MIN_SECONDS not in os.environ:
        _configure(_MIN_SECONDS, 0.05)
    _repair_when_unreadable(folder)


def disable() -> None:
    """Use no cache, not even one that JAX's own settings name."""
    if os.environ.get(_JAX_FOLDER):
        _configure("JAX_ENABLE_COMPILATION_CACHE", False)


def _own_folder(chosen: str) -> Path | None:
    """A folder for this user and version, or None if there is no usable one."""
    try:
        parent = chosen or Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "mmsbkit"
        )
        folder = Path(parent, __version__)  # JAX's version is part of each entry's key.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    # The cache holds machine code, so a folder that someone else can write to is not used.
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


def _configure(variable: str, value: Any) -> None:
    """Set an option of JAX, which reads the environment if a command comes to import it."""
    if jax := sys.modules.get("jax"):
        jax.config.update(variable.lower(), value)
    else:
        os.environ[variable] = str(value)


def _repair_when_unreadable(folder: Path) -> None:
    """Delete a program's entries when JAX cannot read one, as after a run killed while writing.

    JAX warns, compiles, and then stores the program only if it has no entry, so the same run mends
    the cache. The warning names the program but not the entry, so its other shapes go too.
    """
    show = warnings.showwarning

    def repair_or_show(message: Any, *details: Any, **more: Any) -> None:
        if found := re.match(_UNREADABLE, str(message)):
            entries = list(folder.glob(f"{glob.escape(found[1])}-*-cache"))
            with suppress(OSError):
                for entry in entries:
                    entry.unlink(missing_ok=True)
                if entries:
                    return
        show(message, *details, **more)

    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = repair_or_show
