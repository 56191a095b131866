import jax
import pytest

from paper_checks.theory._draws import draw


@pytest.fixture(scope="session")
def samples():
    """Fits at two sizes, made once. Impurity falls slowly, and fewer draws would not show it."""
    with jax.enable_x64(True):
        return [draw(n, 3, 0.5, 0.6, n + seed) for n in (300, 1100) for seed in range(60)]
