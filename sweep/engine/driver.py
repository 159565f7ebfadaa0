"""The one loop that runs sweeps: missing runs -> batches -> executor -> journal -> file."""

from __future__ import annotations

import contextlib
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cluster.executor import ClusterError, Executor, Task, WorkerLost
from sweep.engine import plan
from sweep.engine.batch import VERSION, Batch, Outcome
from sweep.engine.setbacks import MOST_LOSSES, Setbacks
from sweep.errors import InputError, SweepError
from sweep.progress import Progress, Reporter
from sweep.runs import Runs, finished
from sweep.spec.grid import Cells
from sweep.spec.settings import Spec
from sweep.storage.journal import locked
from sweep.storage.store import Store

BATCH_BYTES = 8 << 20
_CHECKPOINT_SECONDS = 20.0
_TICK_SECONDS = 0.2
_URGENT_SECONDS = 30.0  # of worker time, for which a sweep goes ahead of older ones


class Cancelled(Exception):
    """The sweep was asked to stop."""


class _Paused(NamedTuple):
    run: Runs
    checkpoint_due: float


def run_sweep(
    spec: Spec,
    output: Path,
    executor: Executor,
    reporter: Reporter,
    overwrite: bool = False,
    stop: threading.Event | None = None,
) -> None:
    """Bring an output up to a spec. However this ends, calling it again carries on."""
    try:
        with locked(output, reporter.say) as hold, Store(output, spec, overwrite) as store:
            for line in describe(store, spec):
                reporter.say(line)
            store.begin(hold)
            _Driver(store, executor, reporter, stop or threading.Event()).run()
    except OSError as error:
        raise SweepError(
            f"cannot save to {output}: {error.strerror or error}. "
            "Runs saved so far are safe; run the sweep again to continue"
        ) from error


def describe(store: Store, request: Spec) -> list[str]:
    """What a sweep is about to do."""
    todo, reused, continued = len(store.todo()), store.reused(), store.continued()
    line = f"{todo:,} runs to compute" if todo != 1 else "1 run to compute"
    line += f" ({continued:,} continued from a saved state)" if continued else ""
    lines = [f"{line}, {reused:,} reused"]
    if store.spec.max_steps > request.max_steps:
        lines.append(f"max_steps stays at {store.spec.max_steps}, which saved runs have reached")
    if foreign := store.foreign_checkpoints():
        lines.append(
            f"{store.journal.folder} keeps {foreign} checkpoints of longer or other runs; "
            "if you will not return to them, delete it afterwards"
        )
    if store.journal.damaged:
        lines.append(f"skipped {store.journal.damaged} torn or damaged entries of the journal")
    return lines


class _Driver:
    def __init__(
        self, store: Store, executor: Executor, reporter: Reporter, stop: threading.Event
    ) -> None:
        self.store, self.executor, self.reporter, self.stop = store, executor, reporter, stop
        self.spec, todo = store.spec, store.todo()
        self.plan = plan.Plan(self.spec.grid, todo, max(1, BATCH_BYTES // self.spec.run_bytes))
        self.done = store.reused()
        self.total = self.done + len(todo)
        self.flying: dict[Future[Outcome], Cells] = {}
        self.paused: dict[int, _Paused] = {}
        self.setbacks = Setbacks(self.spec.grid)
        self.worker_seconds = 0.0
        self.slots = 0
        self.trouble = ""
        self.next_report = 0.0

    def run(self) -> None:
        problem = ""
        try:
            while self._left():
                self._check_stop()
                self._submit()
                self._collect()
                self.store.journal.sync()
                self._report()
        except ClusterError as error:
            problem = f"{error}. Finished runs are saved; run the sweep again to continue"
        finally:
            self.executor.expect(self, 0, None)
            for future in self.flying:
                future.cancel()
            with contextlib.suppress(OSError, SweepError):
                for paused in self.paused.values():
                    self.store.save_checkpoint(paused.run)
            self._report(last=True)
        if problem:
            raise SweepError(problem)
        try:
            self.store.commit(self._check_stop)
        except InputError as error:
            way_out = "The new runs are saved; move that file away and run the sweep again"
            raise SweepError(f"{error}. {way_out}") from None
        if self.setbacks.failed:
            named = "".join(f"\n  {line}" for line in self.setbacks.lines())
            raise SweepError(
                f"{self.setbacks.failed:,} of {self.total:,} runs failed. "
                f"The others are saved; run the sweep again to retry these:{named}"
            )

    def _left(self) -> int:
        return self.total - self.done - self.setbacks.failed

    def _check_stop(self) -> None:
        if self.stop.is_set():
            raise Cancelled

    def _submit(self) -> None:
        self.slots = self.executor.slots()
        self.executor.expect(self, self._left(), self.plan.seconds_left())
        trouble = "" if self.slots else self.executor.trouble()
        if trouble and trouble != self.trouble:
            self.reporter.say(trouble)
        self.trouble = trouble
        window = self.plan.window(self.slots)
        while len(self.flying) < window and (cells := self.plan.take(self.slots)) is not None:
            self.flying[self.executor.submit(self._task(cells))] = cells

    def _task(self, cells: Cells) -> Task:
        spec, paused = self.spec, self._paused_among(cells)
        states = [self.paused[cell].run for cell in paused]
        states += self.store.states(cells[~np.isin(cells, paused)])
        keys, seconds = spec.grid.keys(cells), 2 * plan.BATCH_SECONDS
        batch = Batch(spec.graph, spec.variant, spec.seed, spec.times, keys, states, seconds)
        urgent = self.worker_seconds < _URGENT_SECONDS
        return Task("sweep.engine.worker", "run_batch", VERSION, batch, urgent)

    def _paused_among(self, cells: Cells) -> list[int]:
        return list(self.paused.keys() & set(cells.tolist()))

    def _collect(self) -> None:
        if not self.flying:
            self.stop.wait(_TICK_SECONDS / 10)
        for future in wait(self.flying, _TICK_SECONDS, FIRST_COMPLETED).done:
            cells = self.flying.pop(future)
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
        begun, unbegun = np.split(cells, [len(outcome.seconds)])
        self.worker_seconds += outcome.seconds.sum()
        self.plan.give_back(unbegun)
        self.setbacks.acquit(begun)
        for position, error in outcome.errors.items():
            self._fail(begun[position : position + 1], error)
        if (runs := outcome.runs) is None:
            return
        begun = np.delete(begun, list(outcome.errors))
        seconds = np.delete(outcome.seconds, list(outcome.errors))
        done = finished(runs.heads, self.spec.max_steps)
        if done.any():
            self.store.save(runs.select(done))
            self.done += int(done.sum())
            self.plan.finish(begun[done], seconds[done])
            for cell in self._paused_among(begun[done]):
                del self.paused[cell]
        if not done[-1]:
            self._pause(int(begun[-1]), runs.select(~done), seconds[-1])

    def _pause(self, cell: int, run: Runs, seconds: float) -> None:
        # A first pause may only mean that a batch ran out of time. A second marks a long run.
        now = time.monotonic()
        due = self.paused[cell].checkpoint_due if cell in self.paused else now
        if cell in self.paused and now >= due:
            self.store.save_checkpoint(run)
            due = now + _CHECKPOINT_SECONDS
        self.paused[cell] = _Paused(run, due)
        self.plan.pause(cell, seconds, run.heads["steps"][0] / self.spec.max_steps)

    def _retry(self, cells: Cells, error: WorkerLost) -> None:
        """Split a lost batch, so that a run that kills its worker ends up alone."""
        if self.setbacks.lose(cells):
            self._fail(cells, f"lost {MOST_LOSSES} workers in a row ({error})")
            if self.setbacks.failed >= 3 and not self.worker_seconds:
                raise ClusterError(f"workers keep dying, perhaps for lack of memory ({error})")
        else:
            self.plan.give_back(cells, pieces=8)

    def _fail(self, cells: Cells, error: str) -> None:
        self.setbacks.fail(cells, error)
        self.plan.finish(cells, np.zeros(len(cells)))
        for cell in self._paused_among(cells):
            self.store.save_checkpoint(self.paused.pop(cell).run)

    def _starting(self) -> str:
        if self.worker_seconds or not self.flying:
            return ""
        return "waiting for workers to start and load the model, which is compiled on first use"

    def _report(self, last: bool = False) -> None:
        if not last and time.monotonic() < self.next_report:
            return
        self.next_report = time.monotonic() + _TICK_SECONDS
        work, busy = self.plan.seconds_left(), min(self.slots, self._left())
        progress = Progress(
            self.done,
            self.total,
            seconds_left=work / busy if work is not None and busy else None,
            workers=self.slots,
            failed=self.setbacks.failed,
            failures=self.setbacks.lines(),
            waiting=self.trouble or self._starting(),
        )
        self.reporter.update(progress)
