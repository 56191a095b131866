"""The sums of `pairs` over a graph's own pairs, each counted as often as its exposure says.

That is exact at any order for pairs that were not observed, and in the Poisson form for covariates.
"""

from mmsbkit.linalg import Adjacency, Array, column_sums, dot, namespace
from mmsbkit.model.pairs import POISSON, absence_cost, absence_slope, pair_costs, pair_slopes


def exposed_costs(y: Array, z: Array, order: int | None, edges: Adjacency) -> Array:
    """(n,) for each i, the sum over j of E_ij `absence_cost(y_i . z_j)`."""
    if (exposure := edges.exposure) is None:
        return pair_costs(y, z, order, edges.square)
    if order == POISSON:
        return dot(y, exposed_totals(z, edges))[:, 0]
    total = exposure.rows[:, 0] * pair_costs(y, z * exposure.columns, order, edges.square)
    if exposure.listed is None:
        return total
    return (
        total + exposure.listed.edge_sums(lambda a, b: absence_cost(dot(a, b), order), y, z)[:, 0]
    )


def exposed_slopes(y: Array, z: Array, order: int | None, edges: Adjacency) -> Array:
    """(n, K) the same sums of z_j times `absence_slope`."""
    if (exposure := edges.exposure) is None:
        return pair_slopes(y, z, order, edges.square)
    if order == POISSON:
        return exposed_totals(z, edges)
    total = exposure.rows * pair_slopes(y, z * exposure.columns, order, edges.square)
    if exposure.listed is None:
        return total
    return total + exposure.listed.edge_sums(lambda a, b: absence_slope(dot(a, b), order) * b, y, z)


def exposed_totals(z: Array, edges: Adjacency) -> Array:
    """E @ z, for a z without negative entries."""
    rows, columns, listed, groups, _ = edges.exposure or (1, 1, None, None, None)
    total = rows * (column_sums(z * columns) - (z * columns if edges.square else 0))
    if listed is not None:
        total = total + listed.product(z)
    if groups is not None:
        total = total + groups[0].product(groups[1].product(z))
    return namespace(z).maximum(total, 0)
