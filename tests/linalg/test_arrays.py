import numpy as np
import pytest

from mmsbkit.linalg import distinct


@pytest.mark.parametrize("seed", range(20))
def test_distinct_is_the_sorted_union(seed):
    rng = np.random.default_rng(seed)
    parts = [2**40 + rng.integers(-9, 9, size) for size in rng.integers(seed + 1, size=3)]
    found = distinct(*parts)
    assert found.dtype == np.int64 and found.tolist() == sorted({*np.concatenate(parts).tolist()})
