"""Running a schedule on either simulator, as a sequence of stretches with constant rules.

Each step seeds its generators anew, so it does not matter where a run is cut into stretches.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from model import schedule
from model.point import PointSimulator
from model.rules import Rules

_STRETCHES_AT_ONCE = 200  # after which a run may pause, since each takes time in Python
_KEPT_TUNINGS = 1 << 14


class Scheduled(PointSimulator):
    """It raises `schedule.ScheduleError` from a run that reaches a value out of range."""

    def __init__(
        self, inner: PointSimulator, rules: Rules, seed: int, times: NDArray[np.int64]
    ) -> None:
        """``inner`` is a simulator for the rules at step 0."""
        super().__init__(rules, seed, times, inner.step_cost)
        inner._stream, inner._series = self._stream, self._series
        self._inner, self._tuning = inner, functools.lru_cache(_KEPT_TUNINGS)(inner.tuning)

    def _advance(
        self, replica: int, step: int, until: int, row: int, observes_last: bool = True
    ) -> tuple[int, int, float]:
        for left in reversed(range(_STRETCHES_AT_ONCE)):
            rules, stop = schedule.stretch(self.rules, step)
            self._tuning(rules)()
            pause = min(stop, until) if left else step
            reached, rows, _ = self._inner._advance(replica, step, pause, row, pause < stop)
            step, row = pause, rows - 1
            if reached < pause:  # nobody can move, until the schedule changes that
                last = int(self._times[:-1].searchsorted(pause))
                self._series[row : last + 1], row = self._series[row], last
            if pause < stop:
                break
        return step, row + 1, math.nan

    def _restore(self, counts: NDArray[np.int32]) -> None:
        self._inner._restore(counts)

    def _counts(self) -> NDArray[np.int32]:
        return self._inner._counts()
