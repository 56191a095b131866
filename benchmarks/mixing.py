"""Whether the sampler's chains agree, with the defaults, on the smallest ego networks."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mmsbkit as mk
from benchmarks import suite
from benchmarks.common import data_folder, print_table

NETWORKS = 8


def rows(folder: Path) -> Iterator[dict[str, Any]]:
    networks = sorted(suite.networks(folder, "egos"), key=lambda each: each.graph.n_nodes)
    for network in networks[:NETWORKS]:
        began = time.perf_counter()
        attrs = mk.sample_posterior(network.graph, network.k, progress=False).posterior.attrs
        yield {
            "network": network.name,
            "converged": "yes" if attrs["converged"] else "no",
            "thin": attrs["thin"],
            "modes": len(set(attrs["modes"])),
            "seconds": time.perf_counter() - began,
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    if folder := data_folder():
        print_table("`sample_posterior` on the smallest ego networks", rows(folder))
