"""The one loop that runs sweeps: missing runs -> batches -> executor -> journal -> file."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import numpy as np

from cluster.executor import ClusterError, Executor, Task, WorkerLost
from sweep.engine.account import describe, shortfall
from sweep.engine.batch import Outcome
from sweep.engine.failures import MAX_LOSSES, Failures
from sweep.engine.pace import GRACE_SECONDS, pace
from sweep.engine.plan import Plan
from sweep.engine.tasks import Tasks
from sweep.errors import InputError, SweepError
from sweep.progress import Progress, Reporter
from sweep.remedies import (
    Message,
    Resume,
    Text,
)
from sweep.spec.grid import Cells
from sweep.spec.settings import Spec
from sweep.storage.journal.folder import locked
from sweep.storage.store import Store

_TICK_SECONDS = 0.2
_URGENT_SECONDS = 30.0  # of worker time, for which a sweep goes ahead of older ones
_NO_CELLS = np.empty(0, np.int64)


class Cancelled(Exception):
    """The sweep was asked to stop."""


def run_sweep(
    spec: Spec,
    output: Path,
    executor: Executor,
    reporter: Reporter,
    overwrite: bool = False,
    stop: threading.Event | None = None,
) -> Message:
    """Bring an output up to a spec. However this ends, calling it again carries on.

    Returns "", or which points fell short of the precision.
    """
    try:
        with locked(output, reporter.say) as hold, Store(output, spec, overwrite) as store:
            for line in describe(store):
                reporter.say(line)
            store.begin(hold)
            _Driver(store, executor, reporter, stop or threading.Event()).run()
            return shortfall(store)
    except OSError as error:
        raise SweepError(
            f"cannot save to {output}: {error.strerror or error}. "
            "Runs saved so far are safe; " + Resume() + " to continue"
        ) from error


class _Driver:
    def __init__(
        self, store: Store, executor: Executor, reporter: Reporter, stop: threading.Event
    ) -> None:
        self.store, self.executor, self.reporter, self.stop = store, executor, reporter, stop
        self.tasks = Tasks(store)
        self.plan = Plan(store.index.blocks, store.todo.unfinished(), self.tasks.most_runs)
        self.done = store.todo.reused()
        self.total = self.done + store.todo.pending()
        self.in_flight: dict[Future[Outcome], Cells] = {}
        self.completed: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        self.failures = Failures(store.spec)
        self.worker_seconds = 0.0
        self.slots = 0
        self.trouble = ""
        self.next_report = 0.0

    def run(self) -> None:
        problem: Text = ""
        try:
            while self._left() or self._is_encoding():
                self._check_stop()
                self._submit()
                self._collect()
                self.store.sync()
                self._report()
        except ClusterError as error:
            problem = f"{error}. Finished runs are saved; " + Resume() + " to continue"
        finally:
            self.executor.expect(self, 0, None)
            for future in self.in_flight:
                future.cancel()
            with contextlib.suppress(OSError, SweepError):
                self.store.checkpoints.save(at_once=True)
            self._report(last=True)
        if problem:
            raise SweepError(problem)
        try:
            self.store.commit(self._check_stop)
        except InputError as error:
            way_out = "The new runs are saved; move that file away and " + Resume()
            raise SweepError(error.message + ". " + way_out) from None
        if self.failures.failed:
            named = "".join(f"\n  {line}" for line in self.failures.lines())
            raise SweepError(
                f"{self.failures.failed:,} of {self.total:,} runs failed. "
                f"The others are saved; " + Resume() + f" to retry these:{named}"
            )

    def _left(self) -> int:
        return self.total - self.done - self.failures.failed

    def _is_encoding(self) -> bool:
        """The driver can pack too, so this is not worth waiting for workers."""
        try:
            return bool((self.in_flight or self.tasks.has_encoding()) and self.executor.slots())
        except ClusterError:
            return False

    def _check_stop(self) -> None:
        if self.stop.is_set():
            raise Cancelled

    def _submit(self) -> None:
        self.slots = self.executor.slots()
        seconds_left = self.plan.seconds_left()
        self.executor.expect(self, self._left() or len(self.in_flight), seconds_left)
        trouble = "" if self.slots else self.executor.trouble()
        if trouble and trouble != self.trouble:
            self.reporter.say(trouble)
        self.trouble = trouble
        if not self.slots:
            return
        window, urgent = self.plan.window(self.slots), self.worker_seconds < _URGENT_SECONDS
        length = pace(self.slots, self.worker_seconds, seconds_left or 0)
        until = time.monotonic() + _TICK_SECONDS  # a large cluster takes long to fill
        while len(self.in_flight) < window and time.monotonic() < until:
            if self.tasks.has_encoding():
                self._send(self.tasks.encoding(urgent), _NO_CELLS)
            elif (cells := self.plan.take(self.slots, length.batch)) is not None:
                seconds = (length.batch if len(cells) > 1 else length.single) + GRACE_SECONDS
                self._send(self.tasks.running(cells, seconds, urgent, self.slots), cells)
            else:
                break

    def _send(self, task: Task, cells: Cells) -> None:
        future = self.executor.submit(task)
        self.in_flight[future] = cells
        future.add_done_callback(self.completed.put)

    def _collect(self) -> None:
        """Deal with the tasks that have ended, or wait a moment for one."""
        until = time.monotonic() + _TICK_SECONDS
        with contextlib.suppress(queue.Empty):
            self._settle(self.completed.get(timeout=_TICK_SECONDS / (1 if self.in_flight else 10)))
            while time.monotonic() < until:
                self._settle(self.completed.get_nowait())

    def _settle(self, future: Future[Outcome]) -> None:
        cells = self.in_flight.pop(future)
        try:
            outcome = future.result()
        except ClusterError:
            raise
        except WorkerLost as error:
            self._retry(cells, error)
        except Exception as error:
            self._fail(cells, f"{type(error).__name__}: {error}")
        else:
            self._accept(cells, outcome)

    def _accept(self, cells: Cells, outcome: Outcome) -> None:
        self.tasks.note_lacking(outcome.lacks)
        for encoded in outcome.parts:
            self.tasks.note_saved(int(self.store.save(encoded)[0]))
        begun, seconds = cells[: len(outcome.seconds)], outcome.seconds
        self.worker_seconds += seconds.sum()
        self.plan.give_back(cells[len(begun) :])
        self.failures.acquit(begun)
        finished = np.ones(len(begun), bool)
        for position, error in outcome.errors.items():
            finished[position] = False
            self._fail(begun[position : position + 1], error)
        if paused := outcome.paused:
            finished[-1], cell = False, int(begun[-1])
            self.store.checkpoints.put(cell, paused.encoded)
            self.plan.pause(cell, seconds[-1], paused.share_done)
        self.done += int(finished.sum())
        self.plan.finish(begun[finished], seconds[finished])
        if self.store.todo.sampler:
            self._pursue(begun[finished])

    def _pursue(self, finished: Cells) -> None:
        for cells in self.store.todo.pursue(set((finished // self.store.spec.replicas).tolist())):
            self.plan.add(cells)
            self.total += len(cells)

    def _retry(self, cells: Cells, error: WorkerLost) -> None:
        """Split a lost batch, so that a run that kills its worker ends up alone."""
        if self.failures.lose(cells):
            self._fail(cells, f"lost {MAX_LOSSES} workers in a row ({error})")
            if self.failures.failed >= 3 and not self.worker_seconds:
                raise ClusterError(f"workers keep dying, perhaps for lack of memory ({error})")
        else:
            self.plan.give_back(cells, parts=8)

    def _fail(self, cells: Cells, error: str) -> None:
        self.failures.fail(cells, error)
        self.plan.finish(cells, np.zeros(len(cells)))

    def _starting(self) -> str:
        if self.worker_seconds or not self.in_flight:
            return ""
        return "waiting for workers to start and load the model, which is compiled on first use"

    def _report(self, last: bool = False) -> None:
        if not last and time.monotonic() < self.next_report:
            return
        self.next_report = time.monotonic() + _TICK_SECONDS
        forecast = sampler.forecast() if (sampler := self.store.todo.sampler) else {}
        further = sum(forecast.values())
        work, busy = self.plan.seconds_left(forecast), min(self.slots, self._left() + further)
        progress = Progress(
            self.done,
            self.total + further,
            seconds_left=work / busy if work is not None and busy else None,
            workers=self.slots,
            failed=self.failures.failed,
            failures=self.failures.lines(),
            waiting=self.trouble or self._starting(),
        )
        self.reporter.update(progress)
