"""One chain: its start, and its sweeps. Random numbers and decisions stay on the host."""

from typing import Any, NamedTuple

import jax
import numpy as np

from mmsbkit.linalg.programs import program
from mmsbkit.mcmc.coordinates import unravel
from mmsbkit.mcmc.setup import Setup
from mmsbkit.mcmc.target import Point, Target
from mmsbkit.mcmc.trajectory import Pairs, State, propose, term_count

LEAST_LENGTH = 2.45
"""Of a trajectory, on average, in standard deviations. Longer ones mix the tails worse."""
_MOST_STEPS = (48, 256)
"""In a trajectory, on average: for a graph of `SMALL` nodes or more, and for the smallest."""
SMALL = 500
_DIVERGENT = 1000
_ACCEPTANCE = 0.9


class Info(NamedTuple):
    acceptance_rate: float
    step_size: float
    n_steps: int
    diverging: bool
    energy: float


class Chain:
    """A Markov chain on one device, from a start a few standard deviations off the fit."""

    def __init__(
        self, target: Target, setup: Setup, pairs: Pairs, rng: np.random.Generator, device: Any
    ) -> None:
        self.rng, self.device, self.step, self._dtype = rng, device, 0.1, setup.centre.dtype
        self.length, n = LEAST_LENGTH, term_count(setup.chart.start)
        self.most_steps = float(np.clip(_MOST_STEPS[0] * (SMALL / n) ** 2, *_MOST_STEPS))
        fixed = {"target": target, "chart": setup.chart, "pairs": pairs}
        self._fixed = jax.device_put(fixed, device)
        self._program: Any = None
        self.use(setup.metric)
        x = setup.centre + setup.scatter * rng.standard_normal(len(setup.centre), self._dtype)
        self.place(unravel(x, setup.chart.start))

    def place(self, x: Point) -> None:
        """Put the chain at given coordinates."""
        blank = np.zeros(term_count(x), self._dtype)
        self.state = jax.device_put(State(x, jax.tree.map(np.zeros_like, x), blank), self.device)
        self.state, _, draw = self._propose(0, 2)
        self.draw = jax.device_get(draw)

    def use(self, metric: Any) -> None:
        self.metric = jax.device_put(metric, self.device)

    def sweep(self, leniency: float = 1) -> Info:
        """Move every parameter. The chain is exact if errors in the energy count in full."""
        step = self.step * self.rng.uniform(0.75, 1.15)
        steps = min(self.length / self.step, self.most_steps) * self.rng.uniform(0.6, 1.4)
        count = 2 * max(round(steps / 2), 1)
        state, gain, draw = self._propose(step, count)
        gain = np.asarray(gain).item()
        chance = np.exp(min(gain / leniency, 0)) if np.isfinite(gain) else 0.0
        energy = self.energy
        if self.rng.random() < chance:
            energy -= gain
            self.state, self.draw = state, jax.tree.map(np.asarray, draw)
        return Info(chance, step, count, not abs(gain) < _DIVERGENT, energy)

    def tune(self, info: Info, age: int) -> None:
        """Move the step size towards the wanted acceptance, ever more gently with `age`."""
        self.step *= np.exp((info.acceptance_rate - _ACCEPTANCE) * 1.5 / (age + 4) ** 0.6)

    def _propose(self, step: float, count: int) -> Any:
        size = len(self.metric.scales) + len(self.metric.whitening)
        velocity = self.rng.standard_normal(size, self._dtype)
        # The Hamiltonian where this trajectory starts.
        self.energy = float(velocity @ velocity / 2 - np.asarray(self.state.terms).sum(dtype=float))
        arguments = self._fixed | {
            "state": self.state,
            "velocity": velocity,
            "step": self._dtype.type(step),
            "count": np.int32(count),
            "metric": self.metric,
        }
        # Looking the program up takes as long as a small graph's gradient, so it is done once.
        self._program = self._program or program(propose, (), arguments)
        return self._program(**arguments)
