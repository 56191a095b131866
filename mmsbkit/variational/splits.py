"""What a division of the nodes explains: who has many links, or who links to whom."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import rel_entr


class Split(NamedTuple):
    by_degree: float
    """The log likelihood, over that of one group, from the groups' mean degrees alone."""
    by_links: float
    """What is added to that by where each group's links lead."""
    modularity_score: float
    """The links inside groups beyond what degrees would give, in standard deviations."""


def describe_split(matrix: sp.csr_array, groups: np.ndarray, k: int) -> Split:
    """For a symmetric matrix, and a group from 0 to k - 1 for each node."""
    n = len(groups)
    members = sp.csr_array((np.ones(n), (np.arange(n), groups)), shape=(n, k))
    blocks = (members.T @ (matrix @ members)).toarray()
    links, shares = blocks.sum() / 2, blocks / blocks.sum()
    ends, sizes = shares.sum(axis=0), np.bincount(groups[np.diff(matrix.indptr) > 0], minlength=k)
    inside = ends @ ends
    return Split(
        by_degree=2 * links * rel_entr(ends, sizes / sizes.sum()).sum(),
        by_links=links * rel_entr(shares, np.outer(ends, ends)).sum(),
        modularity_score=(np.trace(shares) - inside)
        * np.sqrt(links / (inside * (1 - inside) + 1e-12)),
    )
