"""The one function that workers run."""

from __future__ import annotations

import math
import time

import numpy as np

from model.rules import Rules, Run
from model.simulator import Simulator, warm_up
from sweep.engine import cities
from sweep.engine.batch import VERSION, Batch, Job, Outcome
from sweep.spec.grid import Grid
from sweep.storage import packing
from sweep.storage.pieces import Piece
from sweep.storage.table import Table, furthest

__all__ = ["VERSION", "run_batch"]


def run_batch(batch: Batch) -> Outcome:
    graphs = {digest: cities.recall(digest, graph) for digest, graph in batch.graphs.items()}
    if lacks := tuple(digest for digest, graph in graphs.items() if graph is None):
        return Outcome(np.empty(0), [], None, {}, lacks)
    if graphs:
        warm_up()
    shift = _Shift(batch._replace(graphs=graphs))
    for job in batch.jobs:
        shift.do(job)
        if shift.is_over():
            break
    return Outcome(np.array(shift.seconds), shift.pieces, shift.paused, shift.errors)


class _Shift:
    """The work on one batch, until its time is up."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.max_steps = batch, int(batch.times[-1])
        self.deadline = time.monotonic() + batch.seconds
        self.seconds: list[float] = []
        self.pieces: list[Piece] = []
        self.paused: Piece | None = None
        self.errors: dict[int, str] = {}

    def is_over(self) -> bool:
        return bool(self.seconds) and time.monotonic() > self.deadline

    def do(self, job: Job) -> None:
        saved = packing.unpacked(job.saved, job.frame, self.max_steps)
        runs = self._simulate(job, self._states(job, saved))
        start, tables = time.monotonic(), []
        if runs:
            tables.append(Table.of(np.array(list(runs)), list(runs.values())))
        if job.seals and len(runs) == len(job.cells):
            table, batch = furthest([*tables, *saved]), self.batch
            self.pieces.append(packing.sealed(job.frame, table, batch.chunking, batch.times))
        elif tables:
            self.pieces.append(packing.loose(job.frame, tables[0]))
        if runs:  # for the smallest runs, packing is most of the cost
            share = (time.monotonic() - start) / len(runs)
            self.seconds[-len(runs) :] = [s + share for s in self.seconds[-len(runs) :]]

    def _states(self, job: Job, saved: list[Table]) -> dict[int, Run]:
        begun = [table.select(np.isin(table.cells, job.cells)) for table in saved]
        if not (begun := [table for table in begun if len(table.cells)]):
            return {}
        table = furthest(begun)
        return {c: table.run(row, self.batch.times) for row, c in enumerate(table.cells.tolist())}

    def _simulate(self, job: Job, states: dict[int, Run]) -> dict[int, Run]:
        """The runs that finish, by cell."""
        frame, finished = job.frame, {}
        point = simulator = None
        for cell in job.cells.tolist():
            start = time.monotonic()
            index, offset = divmod(cell, len(frame.replicas))
            try:
                if simulator is None or index != point:
                    point, simulator = index, None  # frees the old arrays first
                    simulator = self._simulator(frame, cell)
                replica = frame.replicas[offset]
                run = simulator.run(replica, self.max_steps, states.get(cell), self.deadline)
            except Exception as error:
                self.errors[len(self.seconds)] = f"{type(error).__name__}: {error}"
            else:
                if run.steps < self.max_steps and math.isnan(run.convergence_time):
                    simulator = None  # makes room for the packed copy
                    self.paused = packing.loose(frame, Table.of(np.array([cell]), [run]))
                else:
                    finished[cell] = run
            self.seconds.append(time.monotonic() - start)
            if self.is_over():
                break
        return finished

    def _simulator(self, frame: Grid, cell: int) -> Simulator:
        settings, _ = frame.run_at(cell)
        graph, rules = self.batch.graphs[settings.pop("topology")], Rules(**settings)
        assert graph is not None
        layout = cities.layout(graph, rules.fitness)
        return Simulator(layout, rules, self.batch.seed, self.batch.times)
