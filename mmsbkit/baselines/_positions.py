"""From the non-negative rows that a method returns to the model's parameters."""

from mmsbkit.linalg import Adjacency, Array, namespace, to_simplex
from mmsbkit.model.params import Params, from_rates


def least_squares_rates(adjacency: Adjacency, positions: Array) -> Array:
    """The Q that minimises |A - X Q X^T|_F for X = `positions`, clipped at zero.

    Columns that are all but empty get no rates, which would be huge and mean nothing.
    """
    xp = namespace(adjacency)
    norms = xp.linalg.norm(positions, axis=0)
    scales = xp.where(norms > 1e-6 * norms.max(), 1 / norms, 0)
    columns = positions * scales
    dual = columns @ xp.linalg.pinv(columns.T @ columns, rtol=1e-4, hermitian=True) * scales
    rates = dual.T @ adjacency.product(dual)
    return xp.maximum((rates + rates.T) / 2, 0)


def degree_corrected_params(adjacency: Adjacency, positions: Array) -> tuple[Params, Array]:
    """Split the rows w_i theta_i, clipped at zero, into memberships and weights of mean 1.

    Also returns which rows had nothing positive. Those get the prior mean, and weight 0.
    """
    xp = namespace(adjacency)
    positions = xp.maximum(positions, 0)
    positions /= xp.maximum(positions.sum(axis=1).mean(), 1e-30)
    theta, informed = to_simplex(positions)
    rates = least_squares_rates(adjacency, positions)
    return from_rates(theta, rates, positions.sum(axis=1)), ~informed
