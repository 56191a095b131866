from pathlib import Path

import pytest

SCRIPT = """
import gc, jax, numpy as np, mmsbkit as mk
from mmsbkit.linalg import programs

programs.KEPT = 2
own = jax.jit(lambda x: x + 1)
own(np.ones(3))
for n in range(40, 45):
    graph, truth = mk.simulate(n, 2, rho=0.9, alpha0=0.1)
    mk.geonmf(graph, 2, backend="jax")
    mk.log_likelihood(truth, graph.adjacency)
    gc.collect()
    print(len(open("/proc/self/maps").readlines()), len(jax.devices()[0].client.live_executables()))
print(own._cache_size(), 0)
"""


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_a_loop_over_sizes_releases_our_programs_and_keeps_the_users(python):
    *sizes, (own, _) = (map(int, line.split()) for line in python("-c", SCRIPT).stdout.splitlines())
    maps, live = zip(*sizes)
    assert own == 1
    assert max(live) <= 3  # The user's, and the two that are kept.
    assert maps[-1] < maps[1] + 100
