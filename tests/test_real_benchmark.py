"""The peers are fair: each finds plain communities. The suite's files are folded as they should."""

import numpy as np
import pytest

import mmsbkit as mk
from benchmarks import peers, suite


@pytest.mark.parametrize("name", peers.available())
def test_a_peer_finds_planted_groups(name):
    labels = np.arange(90) // 30
    graph, _ = mk.simulate(90, 3, theta=np.eye(3)[labels], B=0.97 * np.eye(3) + 0.03, rho=0.6)
    strengths = peers.available()[name](graph.to_scipy(), 3)
    assert mk.metrics.average_precision(strengths, labels) == pytest.approx(1)
    assert mk.metrics.overlapping_nmi(strengths, labels) == pytest.approx(1)


def test_a_stored_network_is_folded(tmp_path):
    (tmp_path / "suite/other").mkdir(parents=True)
    arcs = {"source": [0, 1, 2, 2], "target": [1, 0, 1, 2], "weight": [3, 1, 2, 1]}
    truth = [[1, 0], [1, 1], [0, 1], [0, 0]]
    np.savez(tmp_path / "suite/other/a.npz", kind="directed", shape=(4, 4), truth=truth, **arcs)
    (network,) = suite.networks(tmp_path, "other")
    assert network.graph.degrees.tolist() == [1, 2, 1, 0]
    assert network.truth.tolist() == [[1, 0], [0.5, 0.5], [0, 1], [0, 0]]
