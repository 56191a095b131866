import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import mmsbkit as mk

JOBS = [sys.executable, str(Path(__file__).with_name("jobs.py"))]
PRIVATE_NETWORK = ["unshare", "--map-root-user", "--net"]


def run(*command):
    environment = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=330)


def two_processes(scenario):
    # The transport binds the host's own address, so only a namespace keeps it on loopback.
    if not shutil.which("unshare") or run(*PRIVATE_NETWORK, "true").returncode:
        pytest.skip("needs permission to make a network namespace")
    return run(*PRIVATE_NETWORK, *JOBS, "pair", scenario)


def test_four_devices_match_one_and_hold_their_shares():
    result = run(*JOBS, "devices")
    assert result.returncode == 0, result.stderr


def test_products_of_bytes_are_the_same_on_two_devices():
    result = run(*JOBS, "rounded")
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_two_processes_with_their_own_rows_match_one():
    result = two_processes("fit")
    assert "statuses 0 0" in result.stdout, result.stderr


def test_when_one_process_dies_the_other_ends_with_an_error():
    result = two_processes("death")
    survivor, dead = result.stdout.split("statuses")[1].split()
    assert dead == "9" and survivor != "0"
    assert "another process of the job has probably died" in result.stderr


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "symmetric"),
        ([[0, 1, 0], [1, 0, 0]], "cover"),
        ([[1, 1], [1, 0]], "no loops"),
        (np.zeros((2, 2)), "no edges"),
    ],
)
def test_bad_rows_name_their_cause(rows, cause):
    with pytest.raises(ValueError, match=cause):
        mk.shard_rows(sp.csr_array(rows), 0)
