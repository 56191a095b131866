from pathlib import Path

import pytest

MAPS = Path("/proc/self/maps")


@pytest.mark.skipif(not MAPS.exists(), reason="needs Linux")
def test_an_estimator_gives_memory_maps_back_when_they_run_out(python):
    script = """
import mmsbkit as mk
from mmsbkit.linalg import programs

def maps_after_fit():
    mk.geonmf(mk.simulate(100, 2, rho=0.8)[0], 2)
    return len(open("/proc/self/maps").readlines())

programs._PAUSE = 0
roomy = maps_after_fit()
programs._CROWDED = 0
print(roomy - maps_after_fit())
"""
    assert int(python("-c", script).stdout) > 100
