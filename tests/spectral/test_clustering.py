import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from mmsbkit.linalg import kernel
from mmsbkit.spectral.clustering import k_means, k_medians

KEY = np.zeros(2, np.uint32)

pytestmark = pytest.mark.parametrize("xp", [np, jnp])


def blobs(xp):
    """Three skewed clouds, and far points that are masked out."""
    rng = np.random.default_rng(0)
    clouds = [shift + rng.exponential(size=(40, 2)) for shift in (0, 30, 60)]
    return (
        clouds,
        xp.asarray(np.vstack([*clouds, np.full((5, 2), 500)]), np.float32),
        xp.arange(125) < 120,
    )


def test_k_means_finds_the_means_and_ignores_inactive_centres(xp):
    clouds, points, used = blobs(xp)
    found = kernel("restarts")(k_means)(points, used, KEY, xp.arange(5) < 3, 3)
    expected = [cloud.mean(axis=0) for cloud in clouds]
    np.testing.assert_allclose(np.sort(found.centres[:3], axis=0), expected, atol=1e-4)


def test_k_medians_finds_the_geometric_medians(xp):
    clouds, points, used = blobs(xp)
    found = kernel("k", "restarts")(k_medians)(points, used, KEY, 3, 3)
    expected = [
        minimize(lambda c, x: np.linalg.norm(x - c, axis=1).sum(), x.mean(axis=0), args=(x,)).x
        for x in clouds
    ]
    np.testing.assert_allclose(np.sort(found.centres, axis=0), expected, atol=0.01)
