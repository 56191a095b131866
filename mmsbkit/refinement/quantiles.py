"""Posterior quantiles of each membership, by quadrature along its line.

On the line from corner k through a node, theta_k has a Beta prior, and `Lines` summarises the
likelihood. Their product is tilted until its mean is the fitted membership, which brings in what
the summary leaves out: the cavities. Bins are even in
arcsin(sqrt(theta)), where a count has constant variance, and are exact in the prior's spikes.
"""

import numpy as np

from mmsbkit.refinement.placement_loss import Lines

_BINS = 24
_REACH = 5.0
"""The bins cover this many standard deviations on each side."""
_TILTS = 4
_BLOCK = 2048


def quantiles(
    lines: Lines, alpha: np.ndarray, levels: tuple[float, ...], power: float = 1.0
) -> np.ndarray:
    """(levels, n, K), for Dirichlet parameters `alpha` of shape (K,) or (n, K).

    The likelihood is raised to the `power` after it has been tilted.
    """
    shape, dtype = lines.theta.shape, lines.theta.dtype
    if shape[1] == 1:
        return np.ones((len(levels), *shape), dtype)
    own = np.broadcast_to(alpha, shape).astype(dtype)
    parts = *lines, own, own.sum(axis=1, keepdims=True) - own
    flat = [np.ascontiguousarray(part).reshape(*part.shape[:-2], -1) for part in parts]
    blocks = [
        _block(levels, power, *(part[..., at : at + _BLOCK] for part in flat))
        for at in range(0, own.size, _BLOCK)
    ]
    return np.concatenate(blocks, axis=1).reshape(len(levels), *shape)


def _block(levels: tuple[float, ...], power: float, *parts: np.ndarray) -> np.ndarray:
    """Arrays have an entry for each membership, behind an axis of bins or of kinds of edge."""
    theta, slope, counts, rates, a, b = parts
    theta, b = theta.clip(1e-9, 1 - 1e-7), np.maximum(b, 1e-6)
    curvature = power * (counts * rates**2).sum(axis=0) * theta * (1 - theta)
    sizes = np.where(theta < 0.5, 1 + a / theta, 1 + b / (1 - theta)) + curvature
    centre, reach = np.arcsin(np.sqrt(theta)), _REACH / 2 / np.sqrt(sizes)
    first, last = np.maximum(centre - reach, 0), np.minimum(centre + reach, np.pi / 2)
    angles = first + (last - first) * np.linspace(0, 1, _BINS + 1, dtype=theta.dtype)[:, None]
    edges, rests = np.sin(angles) ** 2, np.sin(np.pi / 2 - angles) ** 2

    # Each of the prior's two factors is integrated exactly, as a power. These are their logs.
    powers = (
        a * np.log(edges + 1e-37) - 1e3 * (edges == 0),
        b * np.log(rests + 1e-37) - 1e3 * (rests < 1e-13),
    )
    rising = powers[0][1:] + np.log(1e-30 - np.expm1(np.minimum(powers[0][:-1] - powers[0][1:], 0)))
    falling = powers[1][:-1] + np.log(
        1e-30 - np.expm1(np.minimum(powers[1][1:] - powers[1][:-1], 0))
    )
    widths = np.maximum(
        np.where(edges[1:] < 0.5, np.diff(edges, axis=0), -np.diff(rests, axis=0)), 1e-30
    )
    # A bin's mean is at its middle, except against a face, where the spike draws it in.
    places = np.where(edges[:-1] == 0, a / (a + 1), np.where(rests[1:] < 1e-13, 1 / (b + 1), 0.5))
    t = edges[:-1] + widths * places - theta
    prior = rising + falling - np.log(widths)
    logs = prior + slope * t
    for count, rate in zip(counts, rates):
        logs += count * (np.log(np.maximum(1 + rate * t, 1e-6)) - rate * t)

    for _ in range(_TILTS):
        masses = _normalised(logs)
        mean = np.einsum("be,be->e", masses, t)
        spread = np.sqrt(np.maximum(np.einsum("be,be,be->e", masses, t, t) - mean**2, 1e-20))
        logs -= np.clip(mean / spread, -2, 2) / np.maximum(spread, 1 / sizes / 20) * t

    masses = _normalised(prior + power * (logs - prior))
    totals, columns, found = masses.cumsum(axis=0), np.arange(len(theta)), []
    for level in levels:
        at = np.minimum((totals < level).sum(axis=0), _BINS - 1)
        share = (1 - (totals[at, columns] - level) / masses[at, columns]).clip(0, 1)
        # Within a bin the density is a power of the distance from the nearer face.
        moved, start, end = t[at, columns], (at, columns), (at + 1, columns)
        pulls = power * counts * rates / np.maximum(1 + rates * moved, 1e-6)
        low = _within(edges[start], edges[end], share, a + pulls[0] * (theta + moved) * (at == 0))
        last = pulls[1] * (theta + moved - 1) * (at == _BINS - 1)
        high = 1 - _within(rests[end], rests[start], 1 - share, b + last)
        found.append(np.where(edges[start] < 0.5, low, high))
    return np.array(found).clip(0, 1)


def _normalised(logs: np.ndarray) -> np.ndarray:
    masses = np.exp(np.maximum(logs - logs.max(axis=0), -50))
    return masses / masses.sum(axis=0)


def _within(low: np.ndarray, high: np.ndarray, share: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The x whose x^power is a `share` of the way from low^power to high^power."""
    ratio = np.where(low < 1e-13, 0, low / (high + 1e-37)) ** power
    return high * (ratio + share * (1 - ratio)) ** (1 / power)
