import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

from mmsbkit.spectral.clustering import k_means, k_medians, spherical_k_means

KEY = jax.random.key(0)


def blobs():
    """Three skewed clouds, and far points that are masked out."""
    rng = np.random.default_rng(0)
    clouds = [shift + rng.exponential(size=(40, 2)) for shift in (0, 30, 60)]
    return clouds, jnp.asarray(np.vstack([*clouds, np.full((5, 2), 500)])), jnp.arange(125) < 120


def test_k_means_finds_the_means_and_ignores_inactive_centres():
    clouds, points, used = blobs()
    found = jax.jit(k_means, static_argnums=4)(points, used, KEY, jnp.arange(5) < 3, 3)
    expected = [cloud.mean(axis=0) for cloud in clouds]
    np.testing.assert_allclose(np.sort(found.centres[:3], axis=0), expected, atol=1e-4)


def test_k_medians_finds_the_geometric_medians():
    clouds, points, used = blobs()
    found = jax.jit(k_medians, static_argnums=(3, 4))(points, used, KEY, 3, 3)
    expected = [
        minimize(lambda c, x: np.linalg.norm(x - c, axis=1).sum(), x.mean(axis=0), args=(x,)).x
        for x in clouds
    ]
    np.testing.assert_allclose(np.sort(found.centres, axis=0), expected, atol=0.01)


def test_spherical_k_means_finds_the_mean_directions():
    clouds = np.eye(3)[:, None] + np.random.default_rng(0).normal(0, 0.1, (3, 40, 3))
    clouds /= np.linalg.norm(clouds, axis=2, keepdims=True)
    found = spherical_k_means(jnp.vstack(clouds), KEY, 3, 3).centres
    sums = clouds.sum(axis=1)
    expected = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    np.testing.assert_allclose(found[found.argmax(axis=0)], expected, atol=1e-5)
