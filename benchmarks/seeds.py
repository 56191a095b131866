"""How often another seed, or the loss of a few edges, changes the answer on a real network."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mmsbkit as mk
from benchmarks import suite
from benchmarks.common import data_folder, print_table
from benchmarks.structures import accuracy

SEEDS = 3


def changes(network: suite.Network) -> list[float]:
    """The share of refits that move over a tenth of the nodes: by seed, and with 2% fewer edges."""
    graph, k = network.graph, network.k
    first = mk.fit(graph, k, progress=False)

    def moves(other: mk.Graph, seed: int) -> bool:
        theta, kept = mk.fit(other, k, seed=seed, progress=False).theta, ~first.info["uninformed"]
        return accuracy(theta[kept], first.theta[kept].argmax(axis=1)) < 0.9

    return np.mean(
        [
            [moves(graph, seed), moves(mk.hold_out(graph, fraction=0.02, seed=seed).train, seed)]
            for seed in range(1, SEEDS + 1)
        ],
        axis=0,
    )


def rows(folder: Path) -> Iterator[dict[str, Any]]:
    found = {
        family: [changes(network) for network in suite.networks(folder, family)]
        for family in suite.FAMILIES
        if family != "wider"
    }
    for family, shares in (found | {"all": [each for at in found.values() for each in at]}).items():
        if shares:
            seed, edges = np.mean(shares, axis=0)
            yield {
                "family": f"{family} ({len(shares)})",
                "another seed": f"{seed:.1%}",
                "and 2% fewer edges": f"{edges:.1%}",
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mk.FitWarning)
    if folder := data_folder():
        print_table("Refits in which over a tenth of the nodes change community", rows(folder))
