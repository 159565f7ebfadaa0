"""Stand-ins for workers, which sleep instead of simulating and return encoded runs of true size.

Those are real runs, but the same ones in every block.
"""

from __future__ import annotations

import dataclasses
import functools
import pickle
import time
from collections.abc import Iterable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import Relay
from cluster.executor import Executor, Task
from model.rules import Rules
from sweep.engine.batch import VERSION, Batch, Job, Outcome
from sweep.spec.spec import Spec
from sweep.storage.chunks import codec
from sweep.storage.chunks.blocks import Blocks, chunking_for
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.chunks.table import RunTable

__all__ = ["VERSION", "Sleepers", "sleep_through"]

_TYPICAL_EPSILON = 0.35  # its runs pack to 1.4 kB, which is the mean of the paper's sweep


class Sleepers(Relay):
    """Has the workers of an executor sleep through their tasks, and counts the traffic."""

    def __init__(self, executor: Executor, spec: Spec, run_seconds: float, folder: Path) -> None:
        super().__init__(executor)
        self.tasks = self.bytes_out = self.bytes_in = 0
        self._run_seconds, self._sample = run_seconds, folder / "sample.pickle"
        self._sample.write_bytes(pickle.dumps((spec, _one_block(spec))))

    def submit(self, task: Task) -> Future[Any]:
        self.tasks += 1
        self.bytes_out += sum(_size(job.saved) for job in task.argument.jobs)
        nap = _Nap(task.argument, self._run_seconds, self._sample)
        return super().submit(
            dataclasses.replace(task, module=__name__, function="sleep_through", argument=nap)
        )

    def note(self, outcome: Outcome) -> None:
        super().note(outcome)
        self.bytes_in += _size(outcome.finished)


class _Nap(NamedTuple):
    batch: Batch
    run_seconds: float
    sample: Path


def sleep_through(nap: _Nap) -> Outcome:
    jobs = nap.batch.jobs
    seconds = np.full(sum(len(job.cells) for job in jobs), nap.run_seconds)
    time.sleep(seconds.sum())
    return Outcome(seconds, [_runs_for(job, nap.sample) for job in jobs], None, {})


def _runs_for(job: Job, sample: Path) -> EncodedRuns:
    cells = np.arange(job.subgrid.size) if job.completes_block else job.cells
    header, arrays = _packed(sample, len(cells), job.completes_block)
    return EncodedRuns(header._replace(subgrid=job.subgrid, cells=cells), arrays)


@functools.cache
def _packed(sample: Path, runs: int, aligned: bool) -> EncodedRuns:
    spec, block = _load(sample)
    table, chunking = block.select(np.arange(runs)), chunking_for(spec)
    subgrid = Blocks(spec.grid, chunking.runs).subgrid(0)
    if aligned:
        return codec.encode_aligned(subgrid, table, chunking, spec.times)
    return codec.encode_unaligned(subgrid, table)


@functools.cache
def _load(sample: Path) -> Any:
    return pickle.loads(sample.read_bytes())


def _one_block(spec: Spec) -> RunTable:
    from model.simulator import Layout, Simulator  # numba, which sleepers can do without

    rules = Rules(_TYPICAL_EPSILON, spec.rho[0], spec.L[0])
    simulator = Simulator(
        Layout(spec.graph, spec.settings["fitness"]), rules, spec.seed, spec.times
    )
    replicas = range(chunking_for(spec).runs)
    runs = [simulator.run(replica, spec.max_steps) for replica in replicas]
    return RunTable.of(np.array(replicas), runs, spec.observables, spec.counts)


def _size(parts: Iterable[EncodedRuns]) -> int:
    return sum(
        sum(map(len, array.chunks)) for encoded in parts for array in encoded.arrays.values()
    )
