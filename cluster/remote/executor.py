"""A thread that keeps a connection to a scheduler, and what other threads see of it."""

from __future__ import annotations

import asyncio
import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from dask.base import get_annotations
from distributed import Client
from tornado.ioloop import IOLoop

from cluster.executor import ClusterError, Executor, Task, WorkerLost
from cluster.payload import pack
from cluster.remote import contact, log
from cluster.remote.demand import Demand, Work
from cluster.remote.dispatch import Dispatcher, Order
from cluster.remote.jobs import Jobs
from cluster.remote.link import Link
from cluster.remote.workers import WorkerMonitor, WorkerStatus, no_calls

_POLL_SECONDS = 0.5
_POLL_SECONDS_PER_WORKER = 0.0005  # which keeps a census to a fixed share of a core
_FIRST_CONTACT_SECONDS = 10  # a mistyped address should not take a minute to report
_CLOSE_SECONDS = 1
_UNREACHABLE_SECONDS = 40  # a worker that is cut off has been told apart by then


class DaskExecutor(Executor):
    """Runs tasks on the scheduler of an address, a scheduler file or a caller's client.

    No method waits for the network. A lost scheduler is sought for ``reconnect`` seconds.
    Each connection has an event loop of its own, which takes all that is left of it along.
    """

    def __init__(self, scheduler: object, reconnect: float) -> None:
        self._contact = contact.contact_for(scheduler)
        self._jobs = Jobs(self._contact.cluster)
        self._reconnect = reconnect
        self._slots = 0
        self._trouble = ""
        self._warning = ""
        self._failure = ""
        self._upload_rate = math.inf
        self._all_unreachable_since = math.inf
        self._answered = False  # on the present connection
        self._work: dict[object, Work] = {}
        self._orders: set[Order] = set()
        self._lock = threading.Lock()  # for the two above, and for posting to a loop that may end
        self._loop: asyncio.AbstractEventLoop | None = None
        self._session: asyncio.Task[None] | None = None
        self._dispatcher: Dispatcher | None = None
        self._closing = threading.Event()
        # In the caller's context, so that `dask.annotate` applies to our tasks.
        context = contextvars.copy_context()
        self._thread = threading.Thread(target=context.run, args=(self._persist,), daemon=True)
        self._thread.start()

    def slots(self) -> int:
        if self._failure:
            raise ClusterError(self._failure)
        return self._slots

    def trouble(self) -> str:
        return self._trouble

    def warning(self) -> str:
        return self._warning

    def upload_rate(self) -> float:
        return self._upload_rate

    def expect(self, owner: object, tasks: int, seconds: float | None) -> None:
        with self._lock:
            if tasks:
                self._work[owner] = Work(tasks, seconds)
            else:
                self._work.pop(owner, None)

    def submit(self, task: Task) -> Future[Any]:
        order = Order(pack(task), task.urgent)
        future = order.future
        with self._lock:
            if self._dispatcher:
                self._orders.add(order)
                self._post(self._dispatcher.add, order)
            else:
                order.settle(error=WorkerLost("the scheduler was lost"))
        # A future keeps its callbacks, and a cycle would keep the result until a collection.
        held = [order]
        future.add_done_callback(lambda _: self._forget(held.pop()))
        return future

    def close(self) -> None:
        with self._lock:
            if self._session and not self._closing.is_set():
                self._post(self._session.cancel)
            self._closing.set()
        self._thread.join(_CLOSE_SECONDS)

    def _forget(self, order: Order) -> None:
        with self._lock:
            self._orders.discard(order)
            if self._dispatcher:
                self._post(self._dispatcher.forget, order)

    def _post(self, function: Callable[..., object], *arguments: object) -> None:
        assert self._loop
        self._loop.call_soon_threadsafe(function, *arguments, context=self._context)

    # All that follows runs in the executor's own thread.

    def _persist(self) -> None:
        """Connect again and again, until closed or out of patience."""
        log.quieten()
        self._context = contextvars.copy_context()  # now quiet, for what other threads post
        patience, lost_at = self._reconnect, time.monotonic()
        if math.isfinite(patience):
            patience = min(patience, _FIRST_CONTACT_SECONDS)
        while not self._closing.is_set():
            try:
                self._run_loop()
            except Exception as error:
                if self._answered:  # counted from now, because a silence takes long to notice
                    patience, lost_at, self._answered = self._reconnect, time.monotonic(), False
                problem = f"cannot reach {self._contact} ({_reason(error)})"
                # A TypeError is Dask's complaint about missing TLS settings.
                hopeless = isinstance(error, contact.Unusable | TypeError)
                if math.isinf(patience):
                    self._trouble = f"{problem}; trying again"
                elif hopeless or time.monotonic() - lost_at >= patience:
                    self._failure = problem
                    return
                else:
                    self._trouble = f"{problem}; trying again for up to {patience:g} s"
            self._closing.wait(_POLL_SECONDS)

    def _run_loop(self) -> None:
        loop = IOLoop(make_current=False)
        try:
            loop.run_sync(self._run_session)
        finally:
            loop.close(all_fds=True)

    async def _run_session(self) -> None:
        with self._lock:
            if self._closing.is_set():
                return
            self._loop = asyncio.get_running_loop()
            self._session = session = asyncio.create_task(self._serve())
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await session
        finally:
            with self._lock:
                self._loop = self._session = None
            if leftovers := asyncio.all_tasks() - {asyncio.current_task()}:
                for task in leftovers:
                    task.cancel()
                await asyncio.wait(leftovers, timeout=_CLOSE_SECONDS)

    async def _serve(self) -> None:
        async with self._contact.connect() as client:
            self._dispatcher = dispatcher = Dispatcher(client)
            try:
                await self._watch(client, dispatcher)
            finally:
                dispatcher.close()
                with self._lock:
                    self._slots, self._dispatcher = 0, None
                    orders = list(self._orders)
                for order in orders:
                    order.settle(error=WorkerLost("the scheduler was lost"))

    async def _watch(self, client: Client, dispatcher: Dispatcher) -> None:
        """Follow the workers and the work, until the scheduler is lost."""
        demand, workers, link = Demand(client), WorkerMonitor(client), Link(client)
        while client.status == "running":
            async with asyncio.timeout(contact.SILENCE_SECONDS):
                await link.measure()
                self._answered, self._upload_rate = True, link.upload_rate
                status = await workers.poll(
                    dispatcher.waited(), dispatcher.results, dispatcher.is_stuck()
                )
                dispatcher.allowed = _allowed(status)
                self._publish(status)
                dispatcher.slots = self._slots
                if status.stalled and status.threads:
                    await dispatcher.rescue(status.stalled, list(status.unreachable))
                with self._lock:
                    work = list(self._work.values())
                await demand.show(work, self._slots)
            self._jobs.review()
            await asyncio.sleep(_POLL_SECONDS + _POLL_SECONDS_PER_WORKER * len(status.threads))
        raise ConnectionError("the connection was closed")

    def _publish(self, status: WorkerStatus) -> None:
        """Let other threads see the workers. Give up if none has admitted a call for long."""
        absence = "" if status.threads else self._jobs.explain_absence()
        self._trouble = status.trouble or absence
        self._warning = no_calls(status.unreachable) if status.threads else ""
        self._slots = sum(status.threads.values())
        now, are_all_unreachable = time.monotonic(), status.unreachable and not status.threads
        since = min(self._all_unreachable_since, now) if are_all_unreachable else math.inf
        self._all_unreachable_since = since
        if now - since > _UNREACHABLE_SECONDS and math.isfinite(self._reconnect):
            self._failure = status.trouble


def _allowed(status: WorkerStatus) -> list[str] | None:
    """List the workers to which tasks are confined while others admit no calls."""
    if not (status.unreachable and status.threads):
        return None
    barred = {*status.unreachable, *status.unreachable.values()}
    chosen = get_annotations().get("workers")  # by the caller
    chosen = chosen if isinstance(chosen, list | tuple | set) else [chosen] if chosen else []
    return [worker for worker in chosen if str(worker) not in barred] or list(status.threads)


def _reason(error: Exception) -> str:
    if isinstance(error, contact.Unusable | TypeError):
        return str(error)
    return str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
