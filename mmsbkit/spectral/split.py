"""Algorithms 1 and 2 of the paper, to the letter. Step numbers are Algorithm 1's."""

from typing import NamedTuple

from mmsbkit.linalg import (
    Adjacency,
    Array,
    best_assignment,
    each,
    float_dtype,
    inverse_sqrt,
    namespace,
    random,
    to_simplex,
    top_eigenpairs,
    tree_map,
    while_loop,
)
from mmsbkit.model.params import Params, from_rates, valid_rates
from mmsbkit.spectral.corners import condition_number, invert, successive_projection

WELL_CONDITIONED = 1.5
"""Remark 3.1 grows epsilon_0 until X_p's condition number is "close to one"; this is how close."""
_EPSILON_STEP = 0.005
_EPSILON_LIMIT = 0.95


class SplitInfo(NamedTuple):
    """The quantities of Algorithm 1.

    A leading axis of length 2 is over halves: entry h belongs to the pass that estimates the nodes
    with `half == h`, using the other half's eigenvectors. Arrays over nodes hold each node's value
    from the pass that estimates it. Communities are in one order throughout.
    """

    converged: Array
    """Whether both eigensolves met their tolerance."""
    half: Array
    """(n,) 0 or 1."""
    eigenvalues: Array
    """(2, K) of the other half's subgraph."""
    eigenvectors: Array
    """(2, n, K) of the other half's subgraph; zero on half h itself."""
    residuals: Array
    """(2, K) |A v - lambda v|."""
    inner_degrees: Array
    """(n,) D_2: edges to the node's own half."""
    cross_degrees: Array
    """(n,) D_21: edges to the other half."""
    embedding: Array
    """(n, K) X-hat of step 4. Each half has its own rotation."""
    candidates: Array
    """(n,) whether the node is in the set F of step 5."""
    epsilon0: Array
    """(2,) the value used."""
    tau: Array
    """(2,) the radius of step 6."""
    n_groups: Array
    """(2,) how many nodes Algorithm 2 returned, counted up to 4 K. If that is not K, successive
    projection chose the pure nodes instead."""
    pure_nodes: Array
    """(2, K) the rows S_p."""
    condition_number: Array
    """(2,) of X_p."""
    rho_beta: Array
    """(2, K) beta-hat of step 8, which estimates rho * beta."""
    raw_theta: Array
    """(n, K) step 12's estimate, whose rows are not on the simplex."""
    uninformed: Array
    """(n,) the nodes that were left at the prior mean."""


class _Attempt(NamedTuple):
    epsilon0: Array
    candidates: Array
    tau: Array
    n_groups: Array
    pure_nodes: Array
    condition_number: Array


def split_params(
    adjacency: Adjacency, key: Array, k: int, epsilon0: float | None, tol: float
) -> tuple[Params, SplitInfo]:
    """Estimate each half from the other, then match their communities."""
    xp = namespace(adjacency)
    n = adjacency.n_nodes
    if k > n // 2:
        raise ValueError(f"with split=True, k must not exceed half the nodes ({n // 2}), not {k}")
    split_key, *keys = random.split(key, 3)
    half = xp.argsort(random.bits(split_key, (n,)), stable=True) % 2  # Step 1
    halves = each(
        lambda task: _estimate_half(adjacency, half == task[0], task[1], k, epsilon0, tol),
        (xp.arange(2), xp.stack(keys)),
    )

    orders = xp.stack([xp.arange(k), _match(adjacency, halves.raw_theta)])
    raw_theta = xp.take_along_axis(halves.raw_theta, orders[:, None], axis=2).sum(axis=0)
    theta, informed = to_simplex(raw_theta)
    info = halves._replace(
        converged=halves.converged.all(),
        half=half,
        inner_degrees=halves.inner_degrees.sum(axis=0),
        cross_degrees=halves.cross_degrees.sum(axis=0),
        embedding=halves.embedding.sum(axis=0),
        candidates=halves.candidates.any(axis=0),
        pure_nodes=xp.take_along_axis(halves.pure_nodes, orders, axis=1),
        rho_beta=xp.take_along_axis(halves.rho_beta, orders, axis=1),
        raw_theta=raw_theta,
        uninformed=~informed,
    )
    rates = valid_rates(xp.diag(info.rho_beta.mean(axis=0)), adjacency)  # Steps 9 to 11
    return from_rates(theta, rates), info


def _estimate_half(
    adjacency: Adjacency, target: Array, key: Array, k: int, epsilon0: float | None, tol: float
) -> SplitInfo:
    """Steps 2 to 12 for the nodes in `target`. Arrays over nodes are zero elsewhere."""
    xp = namespace(adjacency)
    eigen_key, pick_key = random.split(key)
    here = target.astype(float_dtype())[:, None]
    there = 1 - here
    eigen = top_eigenpairs(  # Step 2
        lambda x: there * adjacency.product(there * x),
        eigen_key,
        n=adjacency.n_nodes,
        k=k,
        norm_bound=adjacency.degrees.max(),
        tol=tol,
    )
    vectors = there * eigen.vectors
    sums = here * adjacency.product(xp.column_stack([here, there, vectors]))
    inner, cross = sums[:, 0], sums[:, 1]  # Step 3
    embedding = inverse_sqrt(cross)[:, None] * sums[:, 2:] * inverse_sqrt(eigen.values)  # Step 4

    found = _find_pure_nodes(embedding, inner, target & (cross > 0), pick_key, epsilon0)
    corners, scales = embedding[found.pure_nodes], cross[found.pure_nodes]  # Step 7
    return SplitInfo(
        converged=eigen.converged,
        half=target,
        eigenvalues=eigen.values,
        eigenvectors=vectors,
        residuals=eigen.residuals,
        inner_degrees=inner,
        cross_degrees=cross,
        embedding=embedding,
        rho_beta=scales * xp.sum(corners**2, axis=1),  # Step 8
        raw_theta=xp.sqrt(cross)[:, None] * embedding @ invert(corners) * inverse_sqrt(scales),
        uninformed=cross == 0,
        **found._asdict(),
    )


def _find_pure_nodes(
    embedding: Array, degrees: Array, eligible: Array, key: Array, epsilon0: float | None
) -> _Attempt:
    """Steps 5 and 6. If not fixed, epsilon_0 grows as in Remark 3.1, and the best try wins."""
    xp = namespace(embedding)
    n, k = embedding.shape
    lengths = xp.linalg.norm(embedding, axis=1)
    fallback = successive_projection(embedding)

    def attempt(epsilon: Array) -> _Attempt:
        candidates = eligible & (lengths >= (1 - epsilon) * lengths.max())
        most = xp.max(degrees, where=candidates, initial=1e-30)
        tau = xp.sqrt(k / (4 * n) * xp.min(degrees, where=candidates, initial=most) / most)
        priorities = random.uniform(random.fold_in(key, (epsilon * 1e4 + 0.5).astype(int)), (n,))
        chosen, count = partition_pure_nodes(embedding, candidates, tau, priorities)
        chosen = xp.where(count == k, chosen, fallback)
        return _Attempt(
            epsilon, candidates, tau, count, chosen, condition_number(embedding[chosen])
        )

    def flaw(result: _Attempt) -> Array:
        return result.condition_number + WELL_CONDITIONED * (result.n_groups != k)

    def grow(state: tuple[Array, _Attempt]) -> tuple[Array, _Attempt]:
        epsilon, best = state[0] + _EPSILON_STEP, state[1]
        new = attempt(epsilon)
        return epsilon, tree_map(lambda a, b: xp.where(flaw(new) < flaw(best), a, b), new, best)

    first = attempt(xp.asarray(_EPSILON_STEP if epsilon0 is None else epsilon0, embedding.dtype))
    if epsilon0 is not None:
        return first
    return while_loop(
        lambda state: (flaw(state[1]) > WELL_CONDITIONED) & (state[0] < _EPSILON_LIMIT),
        grow,
        (first.epsilon0, first),
    )[1]


def partition_pure_nodes(
    points: Array, candidates: Array, tau: Array, priorities: Array
) -> tuple[Array, Array]:
    """Algorithm 2: pick an uncovered candidate, cover all within `tau` of it, and repeat.

    Random `priorities` make the picks uniform. Returns the first K picks and the number made.
    """
    xp = namespace(points)
    k = points.shape[1]

    def pick(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        uncovered, chosen, count = state
        row = xp.argmax(xp.where(uncovered, priorities, -1))
        far = xp.linalg.norm(points - points[row], axis=1) > tau
        return uncovered & far, xp.where(xp.arange(k) == count, row, chosen), count + 1

    _, chosen, count = while_loop(
        lambda state: state[0].any() & (state[2] < 4 * k),
        pick,
        (candidates, xp.zeros(k, int), xp.array(0)),
    )
    return chosen, count


def _match(adjacency: Adjacency, raw_thetas: Array) -> Array:
    """For each community of half 0, its counterpart in half 1.

    The paper looks at the subgraph on the 2 K pure nodes, which in a sparse graph has no edges.
    The density of edges between whole communities carries the same signal at any sparsity.
    """
    xp = namespace(adjacency)
    first, second = xp.maximum(raw_thetas, 0)
    mass = first.T @ adjacency.product(second)
    density = mass / xp.maximum(xp.outer(first.sum(axis=0), second.sum(axis=0)), 1e-30)
    return best_assignment(density)
