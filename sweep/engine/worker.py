"""The one function that workers run."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from model.kernel import jit
from sweep.engine import cities, units
from sweep.engine.batch import VERSION, Batch, Job, Outcome, Pause
from sweep.spec.grid import Grid
from sweep.storage.chunks import codec
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.chunks.table import RunTable, furthest

__all__ = ["VERSION", "run_batch"]


def run_batch(batch: Batch) -> Outcome:
    graphs = {digest: cities.recall(digest, graph) for digest, graph in batch.graphs.items()}
    if lacks := tuple(digest for digest, graph in graphs.items() if graph is None):
        return Outcome(np.empty(0), [], None, {}, lacks)
    shift = _Shift(batch._replace(graphs=graphs), units.UNITS[batch.sweep_type](batch))
    for job in batch.jobs:
        shift.do(job)
        if shift.is_over():
            break
    return Outcome(np.array(shift.seconds), shift.finished, shift.paused, shift.errors)


def _working_time() -> float:
    """Read a clock that stands still while kernels load. Windows' monotonic one is too coarse."""
    return time.perf_counter() - jit.seconds_spent()


class _Shift:
    """The work on one batch, until its time is up."""

    def __init__(self, batch: Batch, unit: units.Unit[Any, Any]) -> None:
        self.batch, self.unit, self.max_steps = batch, unit, int(batch.times[-1])
        self._end = time.monotonic() + batch.seconds - jit.seconds_spent()
        self.seconds: list[float] = []
        self.finished: list[EncodedRuns] = []
        self.paused: Pause | None = None
        self.errors: dict[int, str] = {}

    def _deadline(self) -> float:
        """Loading a kernel is no part of the work, and so puts this off."""
        return self._end + jit.seconds_spent()

    def is_over(self) -> bool:
        return bool(self.paused or (self.seconds and time.monotonic() > self._deadline()))

    def do(self, job: Job) -> None:
        saved = codec.decode(job.saved, job.subgrid, self.max_steps)
        runs = self._simulate(job, self._states(job, saved))
        start, tables = time.perf_counter(), []
        if runs:
            tables.append(self.unit.table(np.array(list(runs)), list(runs.values())))
        if job.completes_block and len(runs) == len(job.cells):
            new = [table.with_repeats(job.subgrid) for table in tables]
            table, batch = furthest([*new, *saved]), self.batch
            self.finished.append(
                codec.encode_aligned(job.subgrid, table, batch.chunking, batch.times)
            )
        elif tables:
            self.finished.append(codec.encode_unaligned(job.subgrid, tables[0]))
        if runs:  # for the smallest runs, encoding is most of the cost
            share = (time.perf_counter() - start) / len(runs)
            self.seconds[-len(runs) :] = [s + share for s in self.seconds[-len(runs) :]]

    def _states(self, job: Job, saved: list[RunTable]) -> dict[int, Any]:
        begun = [table.select(np.isin(table.cells, job.cells)) for table in saved]
        paused = codec.decode(job.paused, job.subgrid, self.max_steps)
        return self.unit.states([table for table in begun if len(table.cells)], paused)

    def _simulate(self, job: Job, states: dict[int, Any]) -> dict[int, Any]:
        """The results that are finished, by cell."""
        subgrid, finished = job.subgrid, {}
        point = run = None
        for cell in job.cells.tolist():
            start = _working_time()
            index, offset = divmod(cell, len(subgrid.replicas))
            try:
                if run is None or index != point:
                    point, run = index, None  # frees the old arrays first
                    run = self._at_point(subgrid, cell)
                result = run(subgrid.replicas[offset], states.get(cell), self._deadline())
            except Exception as error:
                self.errors[len(self.seconds)] = f"{type(error).__name__}: {error}"
            else:
                if self.unit.is_paused(result):
                    run = None  # makes room for the encoded copy
                    encoded = codec.encode_unaligned(
                        subgrid, self.unit.table(np.array([cell]), [result])
                    )
                    self.paused = Pause(encoded, self.unit.share_done(result))
                else:
                    finished[cell] = result
            self.seconds.append(_working_time() - start)
            if self.is_over():
                break
        return finished

    def _at_point(self, subgrid: Grid, cell: int) -> Any:
        digest, rules = subgrid.rules_at(cell, self.batch.common_rules)
        graph = self.batch.graphs[digest]
        assert graph is not None
        return self.unit.at_point(graph, rules, subgrid.seed_at(cell, self.batch.seed))
