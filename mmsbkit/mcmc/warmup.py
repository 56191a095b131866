"""Learning the metric, the step and the trajectories' length from all chains, window by window."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from mmsbkit.mcmc.chain import LEAST_LENGTH, Chain
from mmsbkit.mcmc.coordinates import ravel, shared_part, unravel
from mmsbkit.mcmc.metric import Metric, collective_slopes
from mmsbkit.mcmc.setup import Setup, carry_from
from mmsbkit.mcmc.target import Point, Target

_ENDS = (0.1, 0.22, 0.45, 0.8, 1)
"""Of the windows. The first leaves the start behind, and the last runs under the final metric."""
_FEWEST = 5
"""Sweeps in a window from which anything is learnt."""
_WIDEST = 4
"""Of any scale. An empty community's rate shows no slope until it meets its prior's end."""
_CORRELATION = 0.25
"""Trajectories grow until no shared parameter's successive draws are more alike than this."""
_HASTE = 1.3
"""The most that collective velocities are raised by. Curvature understates how far they can go,
since the nodes' own velocities make way for them."""


class Window:
    """What one chain has seen since the metric last changed."""

    def __init__(self, metric: Metric, leniency: float) -> None:
        self.metric, self.leniency, self.sums = metric, leniency, np.zeros((4, len(metric.scales)))
        self.slopes: list[np.ndarray] = []
        self.shared: list[np.ndarray] = []
        self.steps: list[float] = []

    def sweep(self, chain: Chain) -> None:
        chain.tune(chain.sweep(self.leniency), len(self.steps))
        x, gradient = jax.tree.map(np.asarray, chain.state[:2])
        point, flat = chain.draw.point, ravel(x).astype(float)
        plain = point._replace(log_thetas=tuple(map(np.exp, point.log_thetas)))
        for total, values in zip(self.sums, (flat, flat**2, ravel(gradient) ** 2, ravel(plain))):
            total += values
        self.slopes.append(collective_slopes(self.metric, gradient))
        self.shared.append(ravel(shared_part(point)))
        self.steps.append(chain.step)


class Warmup:
    """The schedule. Each chain sweeps in its own window until `end`, and then all `meet`."""

    def __init__(
        self, adjacency: Any, target: Target, setup: Setup, chains: int, sweeps: int
    ) -> None:
        self._adjacency, self._target, self._chart = adjacency, target, setup.chart
        self._ends = sorted({round(end * sweeps) for end in _ENDS} - {0})
        # Away from equilibrium the errors of all coordinates have one sign, and would stop a chain.
        leniency = max(len(setup.centre) ** 0.5 / 10, 1)
        self.windows = [Window(setup.metric, leniency) for _ in range(chains)]
        self._first = True

    @property
    def end(self) -> int:
        return self._ends[0]

    def meet(self, chains: Sequence[Chain]) -> None:
        """Give every chain what all have learnt."""
        del self._ends[0]
        windows, metric, length = self.windows, self.windows[0].metric, chains[0].length
        logs = [np.log(window.steps[len(window.steps) // 3 :]).mean() for window in windows]
        step = float(np.exp(np.median(logs)))
        if len(windows[0].steps) >= _FEWEST:
            if not self._first:
                # A short window hides part of the slowness of a full B's ridge, where alpha moves.
                least = LEAST_LENGTH * (1 if self._target.diagonal else 2)
                length = max(_next_length(windows, min(length, chains[0].most_steps * step)), least)
            if self._ends:
                metric = _next_metric(windows, metric, final=len(self._ends) == 1)
            if len(self._ends) > 1:  # The last whitening must be of the final directions.
                mean = _mean(windows, self._chart.start)
                metric = carry_from(self._adjacency, self._target, self._chart, mean, metric)
        for chain in chains:
            chain.step, chain.length = step, length
            chain.use(metric)
        self.windows, self._first = (
            [Window(metric, 1) for _ in self._ends[:1] for _ in chains],
            False,
        )


def _mean(windows: Sequence[Window], like: Point) -> Point:
    mean = unravel(np.mean([window.sums[3] / len(window.steps) for window in windows], 0), like)
    return mean._replace(log_thetas=tuple(np.log(theta + 1e-9) for theta in mean.log_thetas))


def _next_length(windows: Sequence[Window], length: float) -> float:
    draws = np.array([window.shared for window in windows], dtype=float)
    jumps = (np.diff(draws, axis=1) ** 2).mean(axis=(0, 1))
    correlation = np.max(1 - (jumps + 1e-30) / (2 * draws.var(axis=(0, 1)) + 1e-30))
    growth = np.sqrt((1 - _CORRELATION) / max(1 - correlation, 0.1))
    return length * float(growth)


def _next_metric(windows: Sequence[Window], metric: Metric, final: bool) -> Metric:
    """Chains are compared only with themselves here, in case they disagree."""
    length = len(windows[0].steps)
    means = [window.sums / length for window in windows]
    variance = np.mean([squares - mean**2 for mean, squares, *_ in means], axis=0)
    curvature = np.mean([part[2] for part in means], axis=0)
    # For a normal density, either would give the scale. Otherwise the truth lies between them.
    old, trust = metric.scales.astype(float) ** 2 + 1e-30, length * len(windows) / 10
    scales = ((trust * variance + old) / (trust * curvature + 1 / old)) ** 0.25
    scales = np.minimum(scales, _WIDEST) * (metric.scales > 0)
    slopes = np.concatenate([window.slopes for window in windows], dtype=float)
    # What is flat along these directions may not be along the next window's.
    whitening, dtype = _whitening(slopes, 1e-4 if final else 0.01), metric.scales.dtype
    # Errors in the energy grow as a speed's fourth power, and these should stay a small part.
    whitening *= np.clip((len(scales) / len(whitening) / 10) ** 0.25, 1, _HASTE)
    return metric._replace(scales=scales.astype(dtype), whitening=whitening.astype(dtype))


def _whitening(slopes: np.ndarray, least_doubt: float) -> np.ndarray:
    """The inverse root of the slopes' second moment, which is the mean curvature.

    With few samples it is drawn towards its diagonal.
    """
    count, size = slopes.shape
    moments = slopes.T @ slopes / count + np.eye(size) / _WIDEST**2
    inverse = np.diag(moments) ** -0.5
    values, vectors = np.linalg.eigh(moments * np.outer(inverse, inverse))
    doubt = np.clip((size / count) ** 2, least_doubt, 1)
    return inverse[:, None] * vectors / np.sqrt((1 - doubt) * values.clip(0) + doubt)
