"""Tasks out to a scheduler and results back, for the life of one connection.

Dask's cost is mostly per message, so tasks are submitted, and results fetched, in bundles.
Results come through the scheduler unless Dask is set to go direct: workers are often out of
the client's reach, and the driver's process is spared a connection to each of them.
"""

from __future__ import annotations

import asyncio
import contextlib
import operator
import time
import uuid
from collections.abc import Coroutine, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from dataclasses import dataclass, field
from typing import Any

import dask.config
from distributed import Client, KilledWorker
from distributed.scheduler import NoValidWorkerError, NoWorkerError

from cluster.executor import ClusterError, WorkerLost
from cluster.payload import Payload, self_contained, unpack
from cluster.remote.workers import memory_limit

_PAUSE_PER_SLOT = 1e-4  # seconds in which a bundle fills; a small cluster cannot spare them
_LONGEST_PAUSE = 0.1
_STUCK_SECONDS = 5.0
# Dask advises loading large arguments on the workers, but ours come from the driver's disk.
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 PB"}


@dataclass(eq=False)
class Order:
    """A task that somebody waits for."""

    payload: Payload
    urgent: bool
    future: Future[Any] = field(default_factory=Future)
    attempts: list[Any] = field(default_factory=list)  # Dask's futures

    def settle(self, result: Any = None, error: Exception | None = None) -> None:
        """The first of a result, a loss and a cancellation wins."""
        with contextlib.suppress(InvalidStateError):
            self.future.set_exception(error) if error else self.future.set_result(result)


class Dispatcher:
    """Belongs to the client's event loop."""

    def __init__(self, client: Client) -> None:
        self.slots = 0
        self.results = 0
        self.allowed: list[str] | None = None  # the workers to use, if not all
        self._client = client
        self._unsent: list[Order] = []
        self._sent: dict[Any, Order] = {}  # by the key of each attempt
        self._ready: list[Any] = []
        self._fetching: dict[Any, float] = {}  # since when, by key
        self._keys = self._new_keys()
        self._next_flush: asyncio.TimerHandle | None = None
        self._waiting_since: float | None = None  # as `waited` saw it
        self._waits: set[asyncio.Task[None]] = set()

    def waited(self) -> float:
        """Return the seconds for which tasks have been out without a result. Ask this regularly."""
        now = time.monotonic()
        if self._waiting_since is None or not self._sent:
            self._waiting_since = now
        return now - self._waiting_since

    def is_stuck(self) -> bool:
        """Return whether a result that is ready has been on its way for long."""
        now = time.monotonic()
        return now - min(self._fetching.values(), default=now) > _STUCK_SECONDS

    def add(self, order: Order) -> None:
        self._unsent.append(order)
        self._flush_soon()

    def forget(self, order: Order) -> None:
        """Let the scheduler drop what it holds for an order that is settled."""
        while order.attempts:
            attempt = order.attempts.pop()
            self._sent.pop(attempt.key, None)
            self._fetching.pop(attempt.key, None)
            attempt.release()

    async def rescue(self, stalled: list[str], unreachable: list[str]) -> None:
        """Send again what waits on workers that take no tasks, or cannot be collected from them.

        The first attempt stays, because it may be the running task that fills the memory.
        """
        with contextlib.suppress(KeyError):  # one of them has just left
            waiting = await self._client.processing(stalled)
            held = await self._client.has_what(unreachable) if unreachable else {}
            for key in {key for keys in (*waiting.values(), *held.values()) for key in keys}:
                if (order := self._sent.get(key)) and order.attempts[-1].key == key:
                    self.add(order)

    def close(self) -> None:
        """Call before the client closes, which wakes every wait as if its result were ready."""
        if self._next_flush:
            self._next_flush.cancel()
        for wait in self._waits:
            wait.cancel()

    def _new_keys(self) -> Iterator[tuple[str, int]]:
        # The scheduler keeps a record of every group of keys for good, so keys share groups.
        # It would queue a group larger than the cluster, and then misjudge the demand.
        while True:
            group = f"sweep-{uuid.uuid4().hex}"
            yield from ((group, index) for index in range(max(1, self.slots)))

    def _flush_soon(self) -> None:
        if self._next_flush is None:
            pause = min(self.slots * _PAUSE_PER_SLOT, _LONGEST_PAUSE)
            self._next_flush = asyncio.get_running_loop().call_later(pause, self._flush)

    def _flush(self) -> None:
        self._next_flush = None
        unsent, ready, self._unsent, self._ready = self._unsent, self._ready, [], []
        for urgent in True, False:
            if orders := [o for o in unsent if o.urgent == urgent and not o.future.done()]:
                self._send(orders, priority=int(urgent))
        if ready:
            self._start(self._fetch(ready))

    def _send(self, orders: list[Order], priority: int) -> None:
        calls = [self_contained(order.payload) for order in orders]
        keys = [next(self._keys) for _ in orders]
        try:
            with dask.config.set(_NO_SIZE_WARNING):
                attempts = self._client.map(
                    operator.call,
                    calls,
                    key=keys,
                    priority=priority,
                    pure=False,
                    workers=self.allowed,
                )
        except Exception as error:
            for order in orders:
                order.settle(error=self._explain(error))
            return
        for order, attempt in zip(orders, attempts, strict=True):
            order.attempts.append(attempt)
            self._sent[attempt.key] = order
            self._start(self._await(attempt))

    async def _await(self, attempt: Any) -> None:
        try:
            error = await attempt.exception()
        except Exception as raised:
            error = raised
        if error:
            self._fail(attempt, error)
        elif attempt.key in self._sent:
            self._ready.append(attempt)
            self._fetching[attempt.key] = time.monotonic()
            self._flush_soon()

    async def _fetch(self, attempts: list[Any]) -> None:
        attempts = [attempt for attempt in attempts if attempt.key in self._sent]
        try:
            replies = await self._client.gather(attempts)
        except Exception as error:
            if len(attempts) == 1:
                self._fail(attempts[0], error)
            else:  # find out whose it is
                for attempt in attempts:
                    self._start(self._fetch([attempt]))
            return
        self._waiting_since = None
        self.results += len(replies)
        for attempt, reply in zip(attempts, replies, strict=True):
            if order := self._sent.get(attempt.key):
                try:
                    order.settle(unpack(reply))
                except Exception as error:
                    order.settle(error=error)

    def _fail(self, attempt: Any, error: BaseException) -> None:
        if order := self._sent.get(attempt.key):
            order.settle(error=self._explain(error))

    def _explain(self, error: BaseException) -> Exception:
        """A task's own errors come back as replies, so this one is the cluster's."""
        if isinstance(error, KilledWorker):
            last = error.last_worker
            return WorkerLost(f"worker {last.name} died{memory_limit(last.memory_limit)}")
        if self._client.status != "running":
            return WorkerLost("the scheduler was lost")
        if isinstance(error, CancelledError | NoWorkerError | NoValidWorkerError | OSError):
            return WorkerLost(str(error) or type(error).__name__)
        return ClusterError(
            f"Dask could not run a task ({type(error).__name__}: {' '.join(str(error).split())}); "
            "check that the scheduler and the workers have the same version of Dask as this process"
        )

    def _start(self, wait: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(wait)
        self._waits.add(task)  # the loop holds its tasks only weakly
        task.add_done_callback(self._waits.discard)
