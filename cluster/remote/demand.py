"""Shows an adaptive cluster the work that has not been submitted yet.

Dask sizes a cluster by the tasks on its scheduler: their expected duration over the cluster's
``target_duration``, and at most a thread for each. A sweep submits only what its workers can
start soon, so the rest is represented by placeholders. These are tasks of the right total
duration, bound to a worker that cannot exist. They never run, and they go with our connection.
"""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterable
from typing import Any, NamedTuple

import dask.config
from distributed import Client

_NOWHERE = "tcp://127.0.0.1:0"
_UNMEASURED_SECONDS = 0.5  # Dask's own guess for a task
MAX_ON_A_GUESS = 160.0  # seconds, which by default ask for 32 threads
MAX_AT_ONCE = 1000  # slots to grow by in one step: Dask tries every placeholder on a new worker
_LONGEST = 2**16  # seconds for a placeholder
_TOLERANCE = 1.25  # so that a whole sweep costs a few times its first set of placeholders


class Work(NamedTuple):
    tasks: int
    seconds: float | None


def placeholders(work: Iterable[Work], slots: int) -> tuple[int, int]:
    """How many stand for this work, and the seconds of each, a power of two."""
    tasks, seconds = 0, 0.0
    for part in work:
        guess = min(part.tasks * _UNMEASURED_SECONDS, MAX_ON_A_GUESS)
        tasks += part.tasks
        seconds += guess if part.seconds is None else part.seconds
    most = min(tasks - slots, MAX_AT_ONCE)
    if most <= 0:
        return 0, 1
    each = 2 ** int(math.log2(min(max(seconds / most, 1), _LONGEST)))
    return min(most, max(1, math.ceil(seconds / each))), each


class Demand:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._count, self._each = 0, 1
        self._anchor: Any = None  # a future that depends on all placeholders, and so keeps them

    async def show(self, work: Iterable[Work], slots: int) -> None:
        count, each = placeholders(work, slots)
        old = self._anchor
        near = count / _TOLERANCE <= self._count <= count * _TOLERANCE
        near &= self._each in (each, 2 * each)  # an estimate may hover around a power of two
        if near and not (old and old.done()):  # a scheduler may cancel them, or time them out
            return
        self._anchor = await self._submit(count, each) if count else None
        self._count, self._each = count, each
        if old:
            old.release()

    async def _submit(self, count: int, each: int) -> Any:
        kind = f"sweep_backlog_{each}s"
        setting = {f"distributed.scheduler.default-task-durations.{kind}": f"{each}s"}
        try:
            await self._client.run_on_scheduler(dask.config.set, setting)
        except OSError:
            raise
        except Exception:  # a scheduler that refuses takes each for 0.5 s, and grows less
            pass
        token = uuid.uuid4().hex
        graph: dict[Any, Any] = {(f"{kind}-{token}", index): (int,) for index in range(count)}
        anchor = f"sweep_backlog-{token}"
        graph[anchor] = (len, list(graph))
        return self._client.get(graph, anchor, sync=False, workers=[_NOWHERE])
