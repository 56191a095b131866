import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import approx_fprime

from mmsbkit.refinement.placement_loss import Lines, loss

N, K = 6, 3
RATES = np.array([[1, 0.02, 0], [0.02, 0.7, 0.1], [0.04, 0.01, 0.5]])


@pytest.fixture
def lines():
    rng = np.random.default_rng(0)
    rates = rng.uniform(0.3, 0.9, (2, N, K)) * np.array([1, -1])[:, None, None]
    theta = rng.dirichlet(np.ones(K), N)
    return Lines(theta, rng.normal(size=(N, K)), rng.uniform(1, 9, (2, N, K)), rates)


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("both", [False, True])
def test_the_gradient_matches_differences(lines, diagonal, both):
    x = np.random.default_rng(1).uniform(-0.5, 1.5, 1 + K * K)
    expected = approx_fprime(x, lambda x: loss(x, lines, RATES, diagonal, both)[0], 1e-7)
    np.testing.assert_allclose(
        loss(x, lines, RATES, diagonal, both)[1], expected, rtol=1e-4, atol=1e-5
    )


def test_at_the_identity_it_is_the_integral_against_a_beta_prior(lines):
    def evidence(i, k):
        def likelihood(value):
            t = value - lines.theta[i, k]
            moved = lines.rates[:, i, k] * t
            return np.exp(lines.slope[i, k] * t + lines.counts[:, i, k] @ (np.log1p(moved) - moved))

        mean = lines.theta[:, k].mean()
        prior = stats.beta(2 * mean, 2 * (1 - mean))
        return np.log(integrate.quad(lambda v: likelihood(v) * prior.pdf(v), 0, 1)[0])

    expected = -sum(evidence(i, k) for i in range(N) for k in range(K)) / N
    found = loss(np.append(np.log(2), np.zeros(K * K)), lines, RATES, False, True)[0]
    assert found == pytest.approx(expected, abs=0.005)
