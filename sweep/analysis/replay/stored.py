"""What a dataset holds of the runs at one point, as plain arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model.graph import Graph
from sweep.analysis.counts import check_counts, counts_by_kind
from sweep.analysis.replay.rerun import Ending, Evidence, Origin
from sweep.analysis.selection.cities import graph_of_run, graph_seeds
from sweep.analysis.selection.origin import is_joined, point_spec
from sweep.errors import InputError
from sweep.spec.spec import Spec

Rows = NDArray[np.intp]
"""Positions along replica."""


class StoredRuns:
    """``results`` are prepared and have the dimension replica. ``place`` chooses their point.

    Selecting from a whole dataset takes milliseconds, so that waits until a replay needs it.
    """

    def __init__(self, results: xr.Dataset, place: Mapping[Hashable, int], graph: Graph) -> None:
        self._results, self._place, self.graph = results, place, graph
        self.completed, self.converged, steps = (
            results.variables[name].isel(place).values
            for name in ("completed", "converged", "steps")
        )
        self.steps = np.where(self.completed, steps, -1).astype(np.int64)

    @cached_property
    def spec(self) -> Spec:
        return point_spec(self._runs, self.graph)

    @cached_property
    def _runs(self) -> xr.Dataset:
        return self._results.isel(self._place)

    @property
    def origin(self) -> Origin:
        graph = dataclasses.replace(self.graph, shapes="")  # which a worker does not need
        return Origin(graph, self.spec.rules_at(0), self.spec.seed)

    def graph_at(self, row: int) -> Graph:
        """Return the graph of one run, which differs from the point's only in a random family."""
        if not self.graph.family:
            return self.graph
        seeds = graph_seeds(self._results).isel(
            {**self._place, "replica": row}, missing_dims="ignore"
        )
        return graph_of_run(self.graph, float(seeds.values))

    def final_counts(self, rows: Rows) -> NDArray[Any]:
        """Return the agents at the end, in the shape (runs, kinds, nodes)."""
        own = {**self._place, "replica": rows, "node": slice(self.graph.size)}
        kinds = (kind.isel(own) for kind in counts_by_kind(self._results))
        counts = np.stack([kind.transpose("replica", "node").values for kind in kinds], 1)
        check_counts(counts)
        return counts

    @property
    def may_have_other_groups(self) -> bool:
        """Whether its kinds may belong to other groups than the spec says."""
        return "final_counts" in self._results and is_joined(self._results)

    def check_ends(self, rows: Rows, observable: str, found: Sequence[float]) -> None:
        """Raise if the end states of some runs have another value of an observable stored."""
        if not len(rows):
            return
        times, series = self._series(rows)
        stored = series[..., self.spec.observables.index(observable)]
        is_after_end = times >= self.steps[rows, None]
        if (is_after_end & (abs(stored - np.array(found)[:, None]) > 1e-9)).any():
            raise InputError(
                f"these runs have another {observable} than the rules of their spec give. Joined "
                "results keep the rules of their first part only: measure each before joining them"
            )

    def evidence(self, rows: Rows, lasts: NDArray[np.int64] | None = None) -> list[Evidence]:
        """Return all that is stored of some runs, or enough to check them after given steps.

        That is the first stored time from such a step on, or else the run's end.
        """
        times, series = self._series(rows)
        replicas, found = self._runs["replica"].values, []
        for k, row in enumerate(rows.tolist()):
            steps, kept = int(self.steps[row]), np.arange(len(times))
            if lasts is not None:
                known = ~np.isnan(series[k]).all(axis=1)
                kept = np.flatnonzero(known & (lasts[k] <= times) & (times <= steps))[:1]
            if lasts is not None and len(kept):
                steps, ending = int(times[kept[0]]), None
            else:
                time = float(self._runs.variables["convergence_time"][row].values)
                ending = Ending(time, self.final_counts(rows[k : k + 1])[0])
            found.append(Evidence(int(replicas[row]), steps, times[kept], series[k, kept], ending))
        return found

    def _series(self, rows: Rows) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the times that a selection has kept, and values as (runs, times, observables)."""
        names = self.spec.observables
        if "time" not in self._runs.coords:
            return np.empty(0, np.int64), np.empty((len(rows), 0, len(names)))
        times, positions = np.unique(self._runs["time"], return_index=True)
        series = np.full((len(rows), self._runs["time"].size, len(names)), np.nan)
        for k, name in enumerate(names):
            if name in self._runs:  # a query does not need those that only some rules have
                stored = self._runs.variables[name].isel(replica=rows).transpose("replica", ...)
                series[..., k] = stored.values.reshape(len(rows), -1)
        return times.astype(np.int64), series[:, positions]
