"""What both simulators do for a point: they call a kernel in short slices, and keep the series."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from model.kernel.streams import new_stream
from model.rules import Rules, Run, observables, stream_key

_SLICE = 10_000_000  # attempts and nodes per kernel call: some tens of milliseconds


class PointSimulator(ABC):
    """Runs the replicas of one point, recording at ``times``. One thread may use it at a time."""

    def __init__(self, rules: Rules, seed: int, times: NDArray[np.int64], step_cost: int) -> None:
        """``step_cost`` is the work of one time step, in attempts of the paper's rule."""
        self.rules, self.step_cost = rules, step_cost
        self._stream = new_stream(stream_key(rules, seed))
        self._times = np.append(times, -1).astype(np.int64)
        self._series = np.empty((len(self._times), len(observables(rules.utility, rules.kinds))))
        self._stride = max(1, _SLICE // (step_cost + 100))

    def run(
        self, replica: int, until: int, resume: Run | None = None, deadline: float = math.inf
    ) -> Run:
        """Run to step ``until``, to convergence, or to the first pause after ``deadline``.

        The deadline is on the clock of `time.monotonic`. Pauses do not change the run.
        """
        step = row = 0
        if resume is not None:
            step, row = resume.steps, len(resume.series) - 1
            self._series[:row] = resume.series[:row]
            self._restore(resume.counts)
        while True:
            pause = min(step + self._stride, until)
            step, rows, convergence_time = self._advance(replica, step, pause, row)
            if step == until or not math.isnan(convergence_time) or time.monotonic() > deadline:
                return Run(step, convergence_time, self._series[:rows].copy(), self._counts())
            row = rows - 1

    def tuning(self, rules: Rules) -> Callable[[], None]:
        """Prepare for rules that differ in what a schedule may change, and return the switch."""
        raise NotImplementedError

    @abstractmethod
    def _advance(
        self, replica: int, step: int, until: int, row: int, observes_last: bool = True
    ) -> tuple[int, int, float]:
        """Do what `model.kernel.run.advance` describes.

        Unless ``observes_last``, other rules hold at ``until``, and its row need not be filled.
        """

    @abstractmethod
    def _restore(self, counts: NDArray[np.int32]) -> None:
        """Put the city in the state with these agents by kind and node."""

    @abstractmethod
    def _counts(self) -> NDArray[np.int32]:
        """Return a copy of the agents by kind and node."""
