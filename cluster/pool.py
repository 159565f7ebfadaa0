"""Keeping an executor's workers busy, with one policy for whatever goes wrong.

Work consists of numbered *items*, and a task does some of them. A task that raises fails its items.
A task whose worker was lost is split and tried again, so that an item that kills its worker ends
up alone, and fails only when it has lost several workers in a row.
"""

from __future__ import annotations

import contextlib
import queue
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from cluster.executor import ClusterError, Executor, Task, WorkerLost

Items = NDArray[np.int64]

TICK_SECONDS = 0.2
MAX_LOSSES = 8
_PARTS = 8  # into which a lost task is split
_HOPELESS_ITEMS = 3  # that have killed their workers, before any result has come


class Workload(Protocol):
    """What a pool asks of the work that it runs."""

    def remaining(self) -> tuple[int, float | None]:
        """Return the number of items left, and their worker time if that is known."""

    def window(self, slots: int) -> int:
        """Return how many tasks to keep in flight."""

    def next_task(self, slots: int) -> tuple[Task, Items] | None:
        """Return a task with its items, or None if nothing is waiting."""

    def accept(self, items: Items, result: Any, /) -> Items:
        """Take the result of a task, and return those of its items that the worker began."""

    def retry(self, items: Items, /) -> None:
        """Queue items again, so that they share no task with others that are retried."""

    def fail(self, items: Items, reason: str, /) -> None:
        """Give items up. Raising here ends the whole work."""


class Pool:
    """The tasks that one workload has in flight. Leaving the context abandons them."""

    def __init__(self, executor: Executor, workload: Workload, say: Callable[[str], None]) -> None:
        """``say`` is told whenever something new is wrong with the workers."""
        self.slots = 0
        self.trouble = ""  # why there are no slots
        self.in_flight: dict[Future[Any], Items] = {}
        self._executor, self._workload, self._say = executor, workload, say
        self._told = ""
        self._completed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._losses: Counter[int] = Counter()  # of each item, in a row
        self._killers = 0
        self._has_result = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.expect(self, 0, None)
        for future in self.in_flight:
            future.cancel()

    def tick(self) -> None:
        """Fill the free slots, and deal with the tasks that end in the next moment."""
        self._submit()
        until = time.monotonic() + TICK_SECONDS
        with contextlib.suppress(queue.Empty):
            self._settle(self._completed.get(timeout=TICK_SECONDS / (1 if self.in_flight else 10)))
            while time.monotonic() < until:
                self._settle(self._completed.get_nowait())

    def _submit(self) -> None:
        self.slots = self._executor.slots()
        items_left, seconds_left = self._workload.remaining()
        self._executor.expect(self, items_left or len(self.in_flight), seconds_left)
        self.trouble = "" if self.slots else self._executor.trouble()
        if (news := self.trouble or self._executor.warning()) not in ("", self._told):
            self._say(news)
        self._told = news
        window = self._workload.window(self.slots) if self.slots else 0
        until = time.monotonic() + TICK_SECONDS  # a large cluster takes long to fill
        while len(self.in_flight) < window and time.monotonic() < until:
            if (order := self._workload.next_task(self.slots)) is None:
                break
            future = self._executor.submit(order[0])
            self.in_flight[future] = order[1]
            future.add_done_callback(self._completed.put)

    def _settle(self, future: Future[Any]) -> None:
        items = self.in_flight.pop(future)
        try:
            result = future.result()
        except ClusterError:
            raise
        except WorkerLost as error:
            self._retry(items, error)
        except Exception as error:
            self._workload.fail(items, str(error))
        else:
            begun = self._workload.accept(items, result)
            self._has_result |= len(begun) > 0
            for item in self._losses.keys() & begun.tolist() if self._losses else ():
                del self._losses[item]  # it came back, so earlier losses were not its doing

    def _retry(self, items: Items, error: WorkerLost) -> None:
        self._losses.update(items.tolist())
        if len(items) == 1 and self._losses[int(items[0])] >= MAX_LOSSES:
            self._workload.fail(items, f"lost {MAX_LOSSES} workers in a row ({error})")
            self._killers += 1
            if self._killers >= _HOPELESS_ITEMS and not self._has_result:
                raise ClusterError(f"workers keep dying, perhaps for lack of memory ({error})")
        elif len(items):
            for part in np.array_split(items, min(_PARTS, len(items))):
                self._workload.retry(part)
