"""An embedding of several layers in which none can cancel another.

Its vectors are the leading ones of the sum of A A' over the layers, less the diagonal, which holds
only noise (Lei and Lin, "Bias-adjusted spectral clustering in multi-layer stochastic block
models"). Each layer is scaled to the same noise, so that a dense one does not drown the others.
"""

import numpy as np
import scipy.sparse as sp

from mmsbkit.linalg import Array, Eigenpairs, float_dtype, top_eigenpairs


def scaled(matrices: list[sp.csr_array], by_degree: bool) -> list[sp.csr_array]:
    """Columns are divided by the root of their regularised degree, and so may be the rows."""

    def factors(degrees: np.ndarray) -> np.ndarray:
        return (degrees + degrees[degrees > 0].mean()) ** -0.5

    matrices = [sp.csr_array(matrix * factors(matrix.sum(axis=0))) for matrix in matrices]
    rows = factors(row_variances(matrices))[:, None] if by_degree else 1
    return [sp.csr_array(matrix * rows, dtype=float_dtype()) for matrix in matrices]


def row_variances(matrices: list[sp.csr_array]) -> np.ndarray:
    return np.sum([matrix.power(2).sum(axis=1) for matrix in matrices], axis=0)


def eigenpairs(matrices: list[sp.csr_array], key: Array, k: int) -> Eigenpairs:
    """With the roots of the eigenvalues, which are on the scale of one layer's."""
    diagonal = row_variances(matrices)[:, None]

    def apply(x: np.ndarray) -> np.ndarray:
        return sum(matrix @ (matrix.T @ x) for matrix in matrices) - diagonal * x

    bound = float(np.max(apply(np.ones_like(diagonal)) + diagonal))
    found = top_eigenpairs(
        apply, key, n=len(diagonal), k=k, norm_bound=bound, tol=0.02, max_products=100
    )
    values = np.sqrt(np.maximum(found.values, 1e-6 * bound))
    following = np.sqrt(max(found.next_value, 0))
    return found._replace(values=values, next_value=following, residuals=found.residuals / values)
