"""Handing replays to workers, and their values back to the points that asked for them."""

from __future__ import annotations

import time
from typing import Any

from cluster.executor import ClusterError, Executor, Task
from cluster.pool import Items, Pool
from sweep.analysis.replay import worker
from sweep.analysis.replay.functions import Parcel
from sweep.analysis.replay.plan import PointMeasurement
from sweep.analysis.replay.stored import Rows
from sweep.errors import SweepError
from sweep.progress import Progress, Reporter

_ROWS = 1 << 32  # an item is a point's number times this, plus a run's row


def replay_all(
    points: list[PointMeasurement],
    functions: Parcel,
    executor: Executor,
    reporter: Reporter,
    stored: Progress,
) -> None:
    """Progress goes on from the runs that their ``stored`` end states have settled."""
    work = _ReplayWorkload(points, functions)
    try:
        with Pool(executor, work, reporter.say) as pool:
            while work.left:
                pool.tick()
                done, seconds = stored.total - work.left, work.wall_seconds_left()
                reporter.update(
                    Progress(done, stored.total, seconds, pool.slots, waiting=pool.trouble)
                )
    except ClusterError as error:
        raise SweepError(str(error)) from None


class _ReplayWorkload:
    """A `cluster.pool.Workload` whose items are the runs to replay."""

    def __init__(self, points: list[PointMeasurement], functions: Parcel) -> None:
        self._points, self._functions = points, functions
        self._new = (k * _ROWS + rows for k, point in enumerate(points) for rows in point.batches())
        self._retries: list[Items] = []
        self._total = self.left = sum(point.replays for point in points)
        self._started, self._slots = time.monotonic(), 1

    def wall_seconds_left(self) -> float | None:
        done = self._total - self.left
        return (time.monotonic() - self._started) * self.left / done if done else None

    def remaining(self) -> tuple[int, float | None]:
        seconds = self.wall_seconds_left()
        return self.left, seconds and seconds * self._slots

    def window(self, slots: int) -> int:
        self._slots = slots
        return 2 * slots

    def next_task(self, slots: int) -> tuple[Task, Items] | None:
        if (items := self._retries.pop() if self._retries else next(self._new, None)) is None:
            return None
        point, rows = self._locate(items)
        replays = point.replays_of(rows, self._functions)
        return Task(worker.__name__, "replay_and_measure", worker.VERSION, replays), items

    def accept(self, items: Items, measured: Any) -> Items:
        point, rows = self._locate(items)
        point.accept(rows, measured)
        self.left -= len(items)
        return items

    def retry(self, items: Items) -> None:
        self._retries.append(items)

    def fail(self, items: Items, reason: str) -> None:
        """Nothing is saved of a measurement, so there is no use in finishing the rest."""
        raise SweepError(reason.removeprefix("SweepError: ")) from None

    def _locate(self, items: Items) -> tuple[PointMeasurement, Rows]:
        return self._points[items[0] // _ROWS], items % _ROWS
