"""What the benchmarks share: settings, timing and tables."""

import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import jax
import numpy as np

REFERENCE_SETTINGS: dict[str, dict[str, Any]] = {
    "B = diag(.4, .7, 1), rho = 0.7": {"B": np.diag([0.4, 0.7, 1]), "rho": 0.7},
    "B = I, rho = 0.1": {"rho": 0.1},
    "B = I, rho = 0.02": {"rho": 0.02},
}
"""With n = 5,000, K = 3 and alpha0 = 1."""


def data_folder() -> Path | None:
    if not (folder := os.environ.get("MMSBKIT_DATA")):
        print("\nSkipping the real networks: MMSBKIT_DATA is not set.")
    return Path(folder) if folder else None


def pareto_weights(n: int, cap: float) -> np.ndarray:
    """Degree weights with mean about 1 and a tail of exponent 3 in the density."""
    return np.minimum((np.random.default_rng(0).pareto(2, n) + 1) / 2, cap)


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(call())
    return time.perf_counter() - start


def medians(calls: Iterable[Callable[[], Any]], repeats: int) -> np.ndarray:
    """The median time of each call. They take turns, so that a noisy machine treats them alike."""

    def rested(call: Callable[[], Any]) -> float:
        # OpenBLAS's threads spin for a while after ARPACK, and would slow the next call.
        time.sleep(0.2)
        return seconds(call)

    calls = list(calls)
    return np.median([[rested(call) for call in calls] for _ in range(repeats)], axis=0)


def print_table(title: str, rows: Iterable[dict[str, Any]]) -> None:
    """Print rows as they come."""
    print(f"\n### {title}\n")
    for index, row in enumerate(rows):
        if index == 0:
            print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(map(_cell, row.values()))} |", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.3g}" if abs(float(value)) < 1000 else f"{value:,.0f}"
    return f"{value:,}" if type(value) is int else str(value)
