"""Runs the chains side by side, through warm-up and into a Recorder."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np

from mmsbkit._checks import Seed, as_generator
from mmsbkit.estimators.sampling.posterior import Posterior
from mmsbkit.estimators.sampling.recorder import Recorder
from mmsbkit.graph.graph import adjacency_on
from mmsbkit.linalg import float_dtype
from mmsbkit.mcmc.chain import Chain, Info
from mmsbkit.mcmc.setup import make_setup
from mmsbkit.mcmc.trajectory import Pairs
from mmsbkit.mcmc.warmup import Warmup
from mmsbkit.procedure.progress import Run
from mmsbkit.result.pairs import PairSample

_TURN_SECONDS = 0.3
"""Chains run on their own for about this long. It bounds the wait after Ctrl-C."""


class Runner:
    """The chains, each on a device. Threads run them side by side, which beats `vmap` on a CPU."""

    def __init__(
        self,
        posterior: Posterior,
        pairs: PairSample,
        recorder: Recorder,
        seed: Seed,
        warmup: int,
        thin: int,
    ) -> None:
        adjacency, target = adjacency_on(posterior.likelihood, "numpy"), posterior.target
        setup, devices = make_setup(adjacency, target, posterior.start), jax.local_devices()
        reported = Pairs(posterior.described(pairs), float_dtype().type(posterior.design_effect))
        self.chains = [
            Chain(target, setup, reported, rng, devices[index % len(devices)])
            for index, rng in enumerate(as_generator(seed).spawn(len(recorder.counts)))
        ]
        self._schedule = Warmup(adjacency, target, setup, len(self.chains), warmup)
        self._recorder, self._warmup, self._thin = recorder, warmup, thin
        self._x64 = float_dtype() == np.float64

    def run(self, run: Run, sweeps: int) -> None:
        """Sweep in turns. Their lengths go by the clock, and do not affect any draw."""
        turn = 1
        with ThreadPoolExecutor(max(os.cpu_count() or 1, jax.local_device_count())) as pool:
            while run.steps < sweeps:
                warming, began = run.steps < self._warmup, time.perf_counter()
                due = range(
                    run.steps, min(run.steps + turn, self._schedule.end if warming else sweeps)
                )
                list(pool.map(self._advance, range(len(self.chains)), [due] * len(self.chains)))
                pace = len(due) / (time.perf_counter() - began + 1e-6)
                turn = int(np.clip(pace * _TURN_SECONDS, 1, 4 * turn))
                if warming and due.stop == self._schedule.end:
                    self._schedule.meet(self.chains)
                run.advance(len(due))

    def go_on(self, recorder: Recorder, thin: int) -> None:
        """Take all that has gone before as warm-up."""
        self._recorder, self._warmup, self._thin = recorder, 0, thin

    def _advance(self, index: int, sweeps: range) -> None:
        chain = self.chains[index]
        with jax.enable_x64(self._x64):  # The caller's setting may be local to its thread.
            for sweep in sweeps:
                if sweep < self._warmup:
                    self._schedule.windows[index].sweep(chain)
                    continue
                info = chain.sweep()
                if (sweep + 1 - self._warmup) % self._thin == 0:
                    self._recorder.add(index, chain.draw, info)

    def show_something(self) -> None:
        """After an early Ctrl-C, a chain's current state stands as its one draw."""
        for index in np.flatnonzero(self._recorder.counts == 0).tolist():
            chain = self.chains[index]
            self._recorder.add(index, chain.draw, Info(0, chain.step, 0, False, chain.energy))
