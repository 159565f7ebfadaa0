"""Which workers can take tasks, or why none can.

A worker's full description takes a kilobyte, so those are read only when something is amiss.
"""

from __future__ import annotations

import time
from typing import Any, NamedTuple

from dask.utils import format_bytes

from cluster.remote.callbacks import Callbacks

_SILENCE_SECONDS = 15.0  # Dask itself waits five minutes for a worker
_SILENCE_SECONDS_PER_WORKER = 0.01  # heartbeats grow rarer at half this rate
_DEATHS_TO_MENTION = 2
_WORKERS_TO_NAME = 3


class WorkerStatus(NamedTuple):
    threads: dict[str, int]  # of each worker that takes tasks
    stalled: list[str]  # the others: paused for memory, silent, starting or retiring
    trouble: str  # why none takes tasks, if the scheduler knows
    unreachable: dict[str, str]  # those of the stalled that admit no calls, with their names


class WorkerMonitor:
    """Follows the workers of an asynchronous client."""

    def __init__(self, client: Any) -> None:
        self._client, self._scheduler = client, client.scheduler
        self._has_shortcut = True
        self._id: str | None = None
        self._everyone: set[str] = set()
        self._results = 0
        self._proven: set[str] = set()  # those that were there when the last result came
        self._deaths = 0  # of others, since then
        self._heard: dict[str, tuple[float, float]] = {}  # a heartbeat, and when we learnt of it
        self._silent: set[str] = set()
        self._callbacks = Callbacks(client)

    async def poll(self, waited: float, results: int, is_stuck: bool) -> WorkerStatus:
        """``waited`` is for how many seconds tasks have been out since the last of ``results``.

        ``is_stuck`` says that some result is taking long to collect.
        """
        # A shortcut outside Dask's public interface. A scheduler without it answers None.
        threads: Any = await self._scheduler.ncores_running() if self._has_shortcut else None
        self._has_shortcut = threads is not None
        await self._callbacks.review(threads or self._heard, is_stuck)
        unanswered = set(self._callbacks.unanswered)
        in_full = not threads or self._silent or unanswered or waited > _SILENCE_SECONDS / 3
        identity = await self._scheduler.identity(n_workers=-1 if in_full else 0)
        if self._id not in (None, identity["id"]):
            raise ConnectionError("it was restarted")
        self._id, workers = identity["id"], identity["workers"]
        self._listen(workers)
        if in_full:
            threads = {
                address: worker["nthreads"]
                for address, worker in workers.items()
                if worker["status"] == "running" and address not in self._silent
            }
        everyone = {*threads, *workers}
        if identity["n_workers"] > len(everyone):
            everyone.update(await self._client.nthreads())
        self._count_deaths(everyone, waited, results)
        unreachable = {a: str(workers[a]["name"]) for a in unanswered & threads.keys()}
        threads = {
            address: count for address, count in threads.items() if address not in unanswered
        }
        trouble = "" if threads else no_calls(unreachable) or self._diagnose(workers)
        return WorkerStatus(threads, list(everyone - threads.keys()), trouble, unreachable)

    def _count_deaths(self, everyone: set[str], waited: float, results: int) -> None:
        """Workers that have worked may well end together, as at the walltime of their job."""
        if results > self._results:
            self._results, self._proven = results, everyone
        gone = self._everyone - everyone - self._proven
        self._deaths = self._deaths + len(gone) if waited else 0
        self._everyone = everyone

    def _listen(self, workers: dict[str, Any]) -> None:
        """Heartbeats bear the scheduler's time, so they are compared only with each other."""
        now, earlier, self._heard = time.monotonic(), self._heard, {}
        for address, worker in workers.items():
            beat, since = earlier.get(address, (None, now))
            self._heard[address] = (
                worker["last_seen"],
                since if worker["last_seen"] == beat else now,
            )
        limit = _SILENCE_SECONDS + _SILENCE_SECONDS_PER_WORKER * len(workers)
        self._silent = {worker for worker, (_, since) in self._heard.items() if now - since > limit}

    def _diagnose(self, workers: dict[str, Any]) -> str:
        for address, worker in workers.items():
            if address in self._silent:
                return (
                    f"no worker takes tasks: {worker['name']} has stopped answering, and may be "
                    "suspended or cut off; waiting for it or another worker"
                )
            if worker["status"] == "paused":
                return (
                    f"no worker takes tasks: {worker['name']} is paused for lack of memory"
                    f"{memory_limit(worker['memory_limit'])}; waiting for memory or another worker"
                )
        if any(worker["status"].startswith("closing") for worker in workers.values()):
            return "the workers are retiring; waiting for new ones"
        if self._deaths >= _DEATHS_TO_MENTION and not workers:
            return (
                "workers keep ending before they finish a task; their logs will tell whether "
                "they lack memory (--memory-limit) or time. Waiting for another"
            )
        return ""


def no_calls(workers: dict[str, str]) -> str:
    """Say that some workers, given by address and name, admit no calls. "" if there are none."""
    if not workers:
        return ""
    named = [f"{name} at {a}" if name != a else a for a, name in sorted(workers.items())]
    others = len(named) - _WORKERS_TO_NAME
    return (
        f"the scheduler cannot call worker {', '.join(named[:_WORKERS_TO_NAME])}"
        f"{f' and {others:,} more' if others > 0 else ''}, and so cannot collect results there. "
        "If that host is up, open the port in its firewall (--worker-port fixes it), or give a "
        "--contact-address that the scheduler can reach"
    )


def memory_limit(limit: int | None) -> str:
    return f" (its --memory-limit is {format_bytes(limit)})" if limit else ""
