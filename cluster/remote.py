"""Workers of a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import math
import threading
import time
import uuid
from concurrent.futures import Future, InvalidStateError
from typing import Any

from distributed import Client, KilledWorker, Security
from distributed.client import FutureCancelledError
from distributed.comm.core import connect

from cluster import dask_log
from cluster.envelope import opener, seal, unseal
from cluster.executor import ClusterError, Executor, Task, WorkerLost

_POLL_SECONDS = 0.5
_FIRST_CONTACT_SECONDS = 10  # a mistyped address should not take a minute to report
_SILENCE_SECONDS = 10  # a scheduler that takes longer to answer counts as out of reach


class DaskExecutor(Executor):
    """Runs tasks through a caller's client, or through its own connection to an address.

    One thread watches the scheduler, so no method blocks. With an address it reconnects
    for up to ``reconnect`` seconds; a caller's client gets that long to do so itself.
    """

    def __init__(self, scheduler: str | Client, reconnect: float) -> None:
        self._owned = isinstance(scheduler, str)
        self._client = None if isinstance(scheduler, str) else scheduler
        self._address = scheduler if isinstance(scheduler, str) else _address_of(scheduler)
        self._reconnect = reconnect
        self._slots = 0
        self._trouble = ""
        self._failure = ""
        self._run = opener()
        self._futures: set[Future[Any]] = set()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def slots(self) -> int:
        if self._failure:
            raise ClusterError(self._failure)
        return self._slots

    def trouble(self) -> str:
        return self._trouble

    def submit(self, task: Task) -> Future[Any]:
        client = self._client
        future: Future[Any] = Future()
        self._futures.add(future)
        future.add_done_callback(self._futures.discard)
        if client is None or client.status != "running":
            self._slots = 0
            _settle(future, error=WorkerLost("the scheduler was lost"))
        else:
            job = asyncio.run_coroutine_threadsafe(self._call(client, task, future), _loop(client))
            future.add_done_callback(lambda _: _abandon(job))
        return future

    def close(self) -> None:
        self._closing.set()
        for future in list(self._futures):
            future.cancel()
        self._watcher.join(timeout=1)

    async def _call(self, client: Client, task: Task, future: Future[Any]) -> None:
        if self._owned:
            dask_log.quieten()
        remote = None
        try:
            key = f"{task.function}-{uuid.uuid4().hex}"
            remote = client.submit(self._run, *seal(task), key=key, priority=int(task.urgent))
            _settle(future, unseal(await remote))
        except (KilledWorker, FutureCancelledError, OSError) as error:
            _settle(future, error=WorkerLost(str(error) or type(error).__name__))
        except Exception as error:
            lost = client.status != "running"
            _settle(future, error=WorkerLost("the scheduler was lost") if lost else error)
        finally:
            _settle(future, error=WorkerLost("the task was cancelled"))
            if remote is not None:
                remote.release()

    def _watch(self) -> None:
        if self._owned:
            dask_log.quieten()
        patience = self._reconnect
        lost_at: float | None = time.monotonic()
        if math.isfinite(patience):
            patience = min(patience, _FIRST_CONTACT_SECONDS)
        while not self._closing.is_set():
            try:
                self._slots = self._count_threads()
            except Exception as error:
                self._lose_scheduler()
                if lost_at is None:  # not since the last answer: a silence takes long to notice
                    lost_at = time.monotonic()
                problem = f"cannot reach the scheduler at {self._address}"
                if time.monotonic() - lost_at >= patience or isinstance(error, TypeError):
                    self._failure = f"{problem} ({_reason(error)})"
                    return
                limit = f" for up to {patience:g} s" if math.isfinite(patience) else ""
                self._trouble = f"{problem}; trying again{limit}"
            else:
                self._trouble = "" if self._slots else super().trouble()
                patience, lost_at = self._reconnect, None
            self._closing.wait(_POLL_SECONDS)
        self._lose_scheduler()

    def _count_threads(self) -> int:
        if self._client is None:
            # A Client that fails to connect leaves a thread behind, so knock first.
            asyncio.run(_knock(self._address))
            self._client = Client(self._address, timeout=_SILENCE_SECONDS, set_as_default=False)
        client: Any = self._client
        if client.status != "running":
            raise ConnectionError(f"the Dask client is {client.status}")
        threads = client.sync(client.scheduler.ncores, callback_timeout=_SILENCE_SECONDS)
        return int(sum(threads.values()))

    def _lose_scheduler(self) -> None:
        self._slots = 0
        for future in list(self._futures):
            _settle(future, error=WorkerLost("the scheduler was lost"))
        if self._owned and self._client is not None:
            client, self._client = self._client, None
            with contextlib.suppress(Exception):
                _hang_up(client)


async def _knock(address: str) -> None:
    # Dask's timeout leaves out the handshake, which a frozen or foreign server never ends.
    async with asyncio.timeout(_SILENCE_SECONDS):
        comm = await connect(address, timeout=2, **Security().get_connection_args("client"))
        await comm.close()


def _hang_up(client: Any) -> None:
    """Close a client without waiting for its scheduler, which forgets its tasks anyway.

    A close that timed out would be tried again by the garbage collector, in whichever
    thread it runs, and can deadlock there with the start of the next client.
    """
    client.status = "closing"  # or it would reconnect
    if (unsent := client.scheduler_comm) is not None:
        client.loop.add_callback(unsent.abort)
    client.close(timeout=_SILENCE_SECONDS)


def _reason(error: Exception) -> str:
    if isinstance(error, TypeError):  # Dask's complaint about missing TLS settings
        return str(error)
    return str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"


def _address_of(client: Client) -> str:
    return str(client.scheduler.address) if client.scheduler else "the client's address"


def _loop(client: Any) -> asyncio.AbstractEventLoop:
    loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop
    return loop


def _abandon(job: Future[None]) -> None:
    with contextlib.suppress(RuntimeError):  # the client's loop has closed already
        job.cancel()


def _settle(future: Future[Any], result: Any = None, error: Exception | None = None) -> None:
    """The first of a result, a loss and a cancellation wins."""
    with contextlib.suppress(InvalidStateError):
        future.set_exception(error) if error else future.set_result(result)
