"""Leading singular triples of a directed or bipartite graph."""

from mmsbkit.linalg.adjacency import TwoWay
from mmsbkit.linalg.arrays import Array, namespace
from mmsbkit.linalg.dense import orthonormalise
from mmsbkit.linalg.eigen import Eigenpairs, top_eigenpairs


def singular_triples(
    adjacency: TwoWay, key: Array, k: int, *, tol: float
) -> tuple[Eigenpairs, Eigenpairs]:
    """The k largest singular values of A, with the sources' vectors and with the targets'.

    The solver works on A'A or AA', whichever is smaller, without forming it. One more product on
    each side then recovers the digits that squaring loses.
    """
    xp = namespace(adjacency)
    flipped = adjacency.forward.n_nodes < adjacency.backward.n_nodes
    long, short = adjacency[::-1] if flipped else adjacency
    bound = xp.sqrt(long.degrees.max()) * xp.sqrt(short.degrees.max())
    eigen = top_eigenpairs(
        lambda x: short.product(long.product(x) / bound) / bound,
        key,
        n=short.n_nodes,
        k=k,
        norm_bound=1.0,
        tol=tol,
    )
    left = orthonormalise(long.product(eigen.vectors) / bound)
    images = short.product(left) / bound
    right = orthonormalise(images)
    turn_right, values, turn_left = xp.linalg.svd(right.T @ images)
    rounding = xp.finfo(values.dtype).eps * values[0]
    common = eigen._replace(
        values=bound * values,
        residuals=bound * eigen.residuals / xp.maximum(values, xp.sqrt(rounding * values[0])),
        next_value=bound * xp.sqrt(xp.maximum(eigen.next_value, 0)),
    )
    first = common._replace(vectors=left @ turn_left.T)
    second = common._replace(vectors=right @ turn_right)
    return (second, first) if flipped else (first, second)
