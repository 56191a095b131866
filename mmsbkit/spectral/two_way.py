"""GeoNMF for directed and bipartite graphs, on singular vectors.

If P = Theta Q Phi', the left vectors are Theta times a matrix and the right ones Phi times another.
So each side lies in a simplex of its own. If Phi is Theta, both are views of one simplex.
"""

from typing import Any

from mmsbkit.linalg import Array, Eigenpairs, Folded, TwoWay, best_assignment, namespace, to_simplex
from mmsbkit.linalg.singular import singular_triples
from mmsbkit.model.params import GeneralParams, from_rates, general, valid_rates
from mmsbkit.spectral.simplex import GeoNMFInfo, dispersion, find_simplex
from mmsbkit.spectral.spread import spread_memberships


def two_way_params(
    adjacency: TwoWay, key: Array, ks: tuple[int, int], separate: bool, tol: float
) -> tuple[GeneralParams, Any]:
    """The parameters, and diagnostics: a pair of them if roles are `separate`."""
    left, right = singular_triples(adjacency, key, min(ks), tol=tol)
    noise = dispersion(adjacency, left.values)
    if separate:
        return _separate(adjacency, left, right, noise, ks)

    # Both roles side by side are the leading part of [A, A'], so each lends the other its edges.
    xp, folded, k = namespace(adjacency), Folded(*adjacency), ks[0]
    both = xp.hstack([left.vectors * left.values, right.vectors * right.values])
    squares, turn = xp.linalg.eigh(both.T @ both)
    values = xp.sqrt(xp.maximum(squares[::-1][:k], xp.finfo(both.dtype).eps * squares[-1]))
    vectors = both @ turn[:, ::-1][:, :k] / values
    joint = left._replace(values=values, vectors=vectors)
    corners, info = find_simplex(joint, folded.degrees, noise / (2 * folded.n_nodes), k)
    theta, uninformed = spread_memberships(folded, info.raw_theta, ~info.uninformed)
    senders, receivers = (corners @ (vectors.T @ side.vectors) for side in (left, right))
    rates = valid_rates(senders * left.values @ receivers.T, adjacency)
    info = info._replace(eigenvalues=left.values, uninformed=uninformed)
    return general(from_rates(theta, rates)), info


def _separate(
    adjacency: TwoWay, left: Eigenpairs, right: Eigenpairs, noise: Array, ks: tuple[int, int]
) -> tuple[GeneralParams, tuple[GeoNMFInfo, GeoNMFInfo]]:
    xp = namespace(adjacency)
    (senders, first), (receivers, second) = (
        find_simplex(side, edges.degrees, noise / edges.n_columns, k)
        for side, edges, k in zip((left, right), adjacency, ks)
    )
    rates = valid_rates(senders * left.values @ receivers.T, adjacency)
    if ks[0] == ks[1]:  # Number the targets' communities after the sources' that they suit.
        order = best_assignment(rates)
        rates = rates[:, order]
        second = second._replace(
            pure_nodes=second.pure_nodes[order], raw_theta=second.raw_theta[:, order]
        )

    def fill(edges: Any, own: GeoNMFInfo, other: GeoNMFInfo, rates: Array) -> tuple[Array, Array]:
        """Rows that the vectors barely reach go where their neighbours' edges come from."""
        theta, positive = to_simplex(own.raw_theta)
        known = to_simplex(other.raw_theta)[0] * ~other.uninformed[:, None]
        means, reached = to_simplex(edges.product(known @ to_simplex(rates.T)[0]))
        fixed = positive & ~own.uninformed & (edges.degrees > 0)
        return xp.where(fixed[:, None], theta, means), ~(fixed | reached)

    theta, lost = fill(adjacency.forward, first, second, rates)
    target_theta, target_lost = fill(adjacency.backward, second, first, rates.T)
    params = general(from_rates(theta, rates))._replace(target_theta=target_theta)
    return params, (first._replace(uninformed=lost), second._replace(uninformed=target_lost))
