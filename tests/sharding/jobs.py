"""Programs that need a process of their own, since JAX fixes its devices at start-up."""

import fcntl
import os
import socket
import struct
import subprocess
import sys
import warnings

import jax
import numpy as np
import pytest

import mmsbkit as mk
from mmsbkit.linalg import eigen


def results(graph, truth):
    start = mk.geonmf(graph, 3)
    gradient = jax.grad(mk.log_likelihood)(truth, graph.adjacency)
    fit = mk.refine(graph, start, progress=False)
    return start.theta, fit.theta, fit.B, mk.log_likelihood(truth, graph), gradient.B


def assert_matches_one_device(sharded, graph, truth):
    for found, expected in zip(results(sharded, truth), results(graph, truth)):
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=2e-3)
    assert (sharded.n_edges, sharded.degrees.tolist()) == (graph.n_edges, graph.degrees.tolist())


def uneven_graph():
    """Rows sorted by expected degree, so that equal numbers of rows would be far from balanced."""
    theta = np.random.default_rng(0).dirichlet([0.2] * 3, 1500)
    return mk.simulate(
        1500, 3, theta=theta[theta[:, 0].argsort()], B=np.diag([1, 0.5, 0.5]), rho=0.4
    )


def devices():
    jax.config.update("jax_num_cpu_devices", 4)
    graph, truth = uneven_graph()
    sharded = mk.shard(graph, jax.make_mesh((2, 2), ("a", "b")))
    assert_matches_one_device(sharded, graph, truth)
    shares = [np.asarray(shard.data) for shard in sharded.adjacency.neighbours.addressable_shards]
    np.testing.assert_allclose(
        [(share < 1500).sum() for share in shares], graph.n_edges / 2, rtol=0.03
    )
    assert shares[0].size < 0.4 * graph.adjacency.capacity

    from mmsbkit.mcmc.chain import Chain

    used, sweep = set(), Chain.sweep
    Chain.sweep = lambda self, *given: (
        sweep(self, *given),
        used.update(self.state.terms.devices()),
    )[0]
    with warnings.catch_warnings(action="ignore", category=mk.FitWarning):
        idata = mk.sample_posterior(sharded, 3, draws=2, warmup=2, chains=2)
    assert len(used) == 2 and idata.posterior["theta"].shape == (2, 2, 1500, 3)


def rounded():
    """Products of bytes, which otherwise begin at half a million nodes."""
    jax.config.update("jax_num_cpu_devices", 2)
    graph, _ = uneven_graph()
    exact, rounded_steps, calls = mk.geonmf(graph, 3), eigen._rounded_steps, []
    eigen._CACHED_ENTRIES = 0
    eigen._rounded_steps = lambda *arguments: calls.append(1) or rounded_steps(*arguments)
    alone, sharded = mk.geonmf(graph, 3, backend="jax"), mk.geonmf(mk.shard(graph), 3)
    assert len(calls) == 2 and sharded.info["products"] == alone.info["products"]
    np.testing.assert_allclose(sharded.theta, alone.theta, atol=2e-3)
    assert mk.metrics.relative_error(sharded, exact) < 0.01


def worker(rank, scenario):
    address = "127.0.0.1:12345"
    options = {
        "coordinator_bind_address": address,
        "heartbeat_timeout_seconds": 10,
        "shutdown_timeout_seconds": 20,
    }
    jax.distributed.initialize(
        address, 2, int(rank), cluster_detection_method="deactivate", **options
    )
    graph, truth = uneven_graph()
    rows = slice(0, 900) if rank == "0" else slice(900, 1500)
    own = graph.to_scipy()[rows]
    sharded = mk.shard_rows(own, rows.start)
    if scenario == "death":
        if rank == "1":
            os._exit(9)
        mk.geonmf(sharded, 3)
        return
    (share,) = sharded.adjacency.neighbours.addressable_shards
    assert (np.asarray(share.data) < 1500).sum() == own.nnz
    assert_matches_one_device(sharded, graph, truth)
    with pytest.raises(ValueError, match="whole matrix"):
        mk.svi(sharded, 3)
    with pytest.raises(ValueError, match="not valid" if rank == "0" else "0 or 1"):
        mk.shard_rows(own * (1 + int(rank)), rows.start)


def pair(scenario):
    """Runs in a new network namespace, whose one interface is loopback."""
    with socket.socket() as handle:
        fcntl.ioctl(handle, 0x8914, struct.pack("16sH22x", b"lo", 0x1))  # SIOCSIFFLAGS, IFF_UP
    workers = [
        subprocess.Popen([sys.executable, __file__, "worker", rank, scenario]) for rank in "01"
    ]
    try:
        print("statuses", *(process.wait(timeout=150) for process in workers))
    finally:
        for process in workers:
            process.kill()


if __name__ == "__main__":
    {"devices": devices, "rounded": rounded, "worker": worker, "pair": pair}[sys.argv[1]](
        *sys.argv[2:]
    )
