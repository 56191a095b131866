"""The time to read a large edge list, and of the whole command on a small one, as ratios."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import mmsbkit as mk
from benchmarks.common import medians, print_table

EDGES = 10_000_000


def measure(prefix: str) -> dict[str, Any]:
    """Nodes are named by numbers after `prefix`. The edges are sorted, as published lists are."""
    ends = np.random.default_rng(0).integers(EDGES // 10, size=(EDGES, 2))
    frame = pd.DataFrame(ends[np.lexsort(ends.T[::-1])], columns=["source", "target"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        (prefix + frame.astype(str) if prefix else frame).to_csv(path, index=False)
        del ends, frame
        ours, theirs = medians((lambda: mk.read_graph(path), lambda: pd.read_csv(path)), 3)
    names = "text" if prefix else "integers"
    return {"names": names, "read_graph, s": ours, "read_csv, s": theirs, "ratio": ours / theirs}


def measure_command() -> dict[str, Any]:
    """`mmsbkit fit` on Les Miserables, choosing k, against importing JAX and pandas."""

    def python(*arguments: str | Path) -> None:
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        nx.write_gml(nx.les_miserables_graph(), path := Path(folder, "small.gml"))
        ours, theirs = medians(
            (
                lambda: python("-m", "mmsbkit", "fit", path, "-o", Path(folder, "out.csv")),
                lambda: python("-c", "import jax, pandas"),
            ),
            5,
        )
    return {"mmsbkit fit, s": ours, "import jax, pandas, s": theirs, "ratio": ours / theirs}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.InputWarning)  # Random pairs hold a few loops and repeats.
    print_table(f"Reading {EDGES:,} edges", map(measure, ("", "user")))
    print_table("The command on a small graph", [measure_command()])
