"""What the stored end states of one point already tell, and what must be replayed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.indices import dissimilarity
from model.kinds import by_group
from model.population import initial_population
from sweep.analysis.replay.functions import Functions, Parcel
from sweep.analysis.replay.meter import Focus, Measured, Meter, meters
from sweep.analysis.replay.rerun import Evidence
from sweep.analysis.replay.stored import Rows, StoredRuns
from sweep.analysis.replay.worker import Replays
from sweep.errors import SweepError
from sweep.threads import LOCK

_TASK_ATTEMPTS = 100_000_000  # about half a second
_ATTEMPTS_PER_MEASURE = 20_000
_COUNTS_AT_ONCE = 1 << 21
_RUNS_AT_ONCE = 2000  # whose series are read together


class PointMeasurement:
    """Fills ``values`` with an array for each measure: by replica, time and any axes of its own."""

    def __init__(
        self, stored: StoredRuns, focus: Focus, times: NDArray[np.int64], names: list[str]
    ) -> None:
        self._stored, self._focus, self._times, self._names = stored, focus, times, names
        self.values: dict[str, NDArray[np.float64]] = {}
        self._earlier = times.searchsorted(stored.steps)  # how many times precede each run's end
        self._evidence: dict[int, Evidence] = {}  # by row, while its replay is under way
        self.runs = int(stored.completed.sum())
        self.replays = int(np.count_nonzero(self._earlier))  # among those

    def measure_ends(self, functions: Functions) -> None:
        """A converged run stays as it ended. One that was cut off is unknown from then on."""
        stored = self._stored
        steps, converged = stored.steps[:, None], stored.converged[:, None]
        at_end = (self._times == steps) | (converged & (self._times > steps))
        meter_on = meters(functions, self._focus, lambda: stored.origin.rules)
        rows, size = np.flatnonzero(at_end.any(1)), stored.graph.size * len(self._focus.membership)
        for part in np.array_split(rows, 1 + len(rows) * size // _COUNTS_AT_ONCE):
            ends = list(zip(stored.final_counts(part), stored.steps[part].tolist(), strict=True))
            unhappy = []
            for row, (counts, step) in zip(part.tolist(), ends, strict=True):
                meter = meter_on(stored.graph_at(row))
                self._record(row, at_end[row], meter(counts, step))
                if Meter.unhappy_by_kind in functions.values():
                    unhappy.append(meter.count_unhappy(counts, step).sum() / counts.sum())
            # These rest on the spec, which of joined results is that of the first part alone.
            if unhappy:
                stored.check_ends(part, "unhappy_fraction", unhappy)
            if stored.may_have_other_groups:
                groups = (by_group(counts, self._focus.membership) for counts, _ in ends)
                stored.check_ends(part, "dissimilarity", list(map(dissimilarity, groups)))

    def batches(self) -> Iterator[Rows]:
        """Cut the runs that need a replay into tasks of about equal cost."""
        if not self.replays:
            return
        with LOCK:
            graph, rules, _ = origin = self._stored.origin
        agents = sum(initial_population(graph, rules).agents)
        todo = np.flatnonzero(self._earlier)
        for start in range(0, len(todo), _RUNS_AT_ONCE):
            rows = todo[start : start + _RUNS_AT_ONCE]
            with LOCK:
                evidence = self._stored.evidence(rows, self._times[self._earlier[rows] - 1])
            self._evidence.update(zip(rows.tolist(), evidence, strict=True))
            costs = origin.attempt_cost * agents * np.array([each.steps + 1.0 for each in evidence])
            costs += _ATTEMPTS_PER_MEASURE * self._earlier[rows]
            yield from np.split(rows, np.flatnonzero(np.diff(costs.cumsum() // _TASK_ATTEMPTS)) + 1)

    def replays_of(self, rows: Rows, functions: Parcel) -> Replays:
        evidence = [self._evidence[row] for row in rows.tolist()]
        steps = [self._times[:count].tolist() for count in self._earlier[rows]]
        return Replays(self._stored.origin, functions, self._focus, evidence, steps)

    def accept(self, rows: Rows, measured: list[list[Measured]]) -> None:
        for row, states in zip(rows.tolist(), measured, strict=True):
            for time, state in enumerate(states):
                self._record(row, time, state)
            del self._evidence[row]

    def _record(self, row: int, times: Any, measured: Measured) -> None:
        for name, value in zip(self._names, measured, strict=True):
            if name not in self.values:
                shape = len(self._earlier), len(self._times), *value.shape
                self.values[name] = np.full(shape, np.nan)
            if value.shape != (first := self.values[name].shape[2:]):
                raise SweepError(
                    f"the measure {name!r} has returned the shapes {first} and {value.shape} at "
                    "one point; give it a fixed length, as minlength does for np.bincount"
                )
            self.values[name][row, times] = value
