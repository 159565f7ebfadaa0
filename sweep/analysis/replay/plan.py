"""What the results of one point already tell, and what must be replayed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model.population import initial_population
from sweep.analysis.replay.functions import Functions, Meter, Parcel
from sweep.analysis.replay.worker import Replay, Replays
from sweep.analysis.selection.origin import graph_of, point_spec
from sweep.errors import InputError

_TASK_ATTEMPTS = 100_000_000  # about half a second
_ATTEMPTS_PER_MEASURE = 20_000


class PointMeasurement:
    """Fills ``values``, which has the shape (replica, time, function)."""

    def __init__(self, runs: xr.Dataset, times: NDArray[np.int64], values: NDArray[Any]) -> None:
        self._runs, self._times, self._values = runs, times, values
        self._graph = graph_of(runs)
        self._spec = point_spec(runs, self._graph)
        self._completed = runs["completed"].values
        self._steps = np.where(self._completed, runs["steps"].values, -1).astype(np.int64)
        self._is_earlier = times < self._steps[:, None]
        self.runs = int(self._completed.sum())
        self.replays = int(self._is_earlier.any(axis=1).sum())  # among those

    def measure_ends(self, functions: Functions) -> None:
        """A converged run stays as it ended. One that was cut off is unknown from then on."""
        steps, converged = self._steps[:, None], self._runs["converged"].values[:, None]
        at_end = (self._times == steps) | (converged & (self._times > steps))
        meter, rows = Meter(functions, self._graph.edges()), np.flatnonzero(at_end.any(axis=1))
        for part in np.array_split(rows, 1 + len(rows) * self._graph.size // 2**20):
            for row, counts in zip(part, self._final_counts(part), strict=True):
                self._values[row, at_end[row]] = meter(counts)

    def tasks(self, functions: Parcel) -> Iterator[tuple[NDArray[np.intp], Replays]]:
        """Each with the rows that it is for."""
        rows = np.flatnonzero(self._is_earlier.any(axis=1))
        if not len(rows):
            return
        rules, graph = self._spec.rules_at(0), dataclasses.replace(self._graph, shapes="")
        replays = self._replays(rows)
        agents = sum(initial_population(graph, rules.rho, rules.L, rules.share_b).agents)
        costs = [agents * (r.witness + 1) + _ATTEMPTS_PER_MEASURE * len(r.times) for r in replays]
        cuts = np.flatnonzero(np.diff(np.cumsum(costs) // _TASK_ATTEMPTS)) + 1
        for part in np.split(np.arange(len(rows)), cuts):
            runs = replays[part[0] : part[-1] + 1]
            yield rows[part], Replays(graph, rules, self._spec.seed, functions, runs)

    def accept(self, rows: NDArray[np.intp], measured: list[NDArray[np.float64]]) -> None:
        for row, values in zip(rows, measured, strict=True):
            self._values[row, : len(values)] = values

    def _replays(self, rows: NDArray[np.intp]) -> list[Replay]:
        """Each is checked at the first stored time from its last wanted one on, or at its end."""
        stored, series = self._stored_series(rows)
        replays, numbers = [], self._runs["replica"].values
        for row, magnetization in zip(rows.tolist(), series, strict=True):
            times, steps = self._times[self._is_earlier[row]].tolist(), int(self._steps[row])
            usable = (stored >= times[-1]) & (stored <= steps) & ~np.isnan(magnetization)
            if usable.any():
                witness = int(stored[usable][0]), float(magnetization[usable][0])
            else:
                a, b = self._final_counts(np.array([row]))[0]
                witness = steps, float(np.mean(abs(a - b)[a + b > 0] / (a + b)[a + b > 0]))
            replays.append(Replay(int(numbers[row]), times, *witness))
        return replays

    def _stored_series(self, rows: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
        if "time" not in self._runs.indexes:
            return np.empty(0), np.empty((len(rows), 0))
        series = self._runs["magnetization"].isel(replica=rows).sortby("time")
        return series["time"].values, series.transpose("replica", "time").values

    def _final_counts(self, rows: NDArray[np.intp]) -> NDArray[Any]:
        """Shape (runs, 2, nodes)."""
        own = self._runs.isel(replica=rows, node=slice(self._graph.size))
        counts = np.stack([own[n].transpose("replica", "node") for n in ("final_a", "final_b")], 1)
        if not ((counts >= 0) & (counts == np.floor(counts))).all():
            raise InputError("final_a and final_b no longer hold numbers of agents at every node")
        return counts
