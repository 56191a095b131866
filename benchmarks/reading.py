"""The time to read a large edge list, beside pandas."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mmsbkit as mk
from benchmarks.common import medians, print_table

EDGES = 10_000_000


def measure(prefix: str, ordered: bool) -> dict[str, Any]:
    """Nodes are named by numbers after `prefix`. Published lists are usually `ordered`."""
    ends = np.random.default_rng(0).integers(EDGES // 10, size=(EDGES, 2))
    frame = pd.DataFrame(
        ends[np.lexsort(ends.T[::-1])] if ordered else ends, columns=["source", "target"]
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        (prefix + frame.astype(str) if prefix else frame).to_csv(path, index=False)
        del ends, frame
        ours, theirs = medians((lambda: mk.read_graph(path), lambda: pd.read_csv(path)), 3)
    names = ("text" if prefix else "integers") + (", sorted" if ordered else ", shuffled")
    return {"names": names, "read_graph, s": ours, "read_csv, s": theirs, "ratio": ours / theirs}


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.InputWarning)  # Random pairs hold a few loops and repeats.
    print_table(f"Reading {EDGES:,} edges", map(measure, ("", "", "user"), (True, False, False)))
