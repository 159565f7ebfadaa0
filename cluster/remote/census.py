"""Which workers can take tasks, or why none can."""

from __future__ import annotations

from typing import Any, NamedTuple

from dask.utils import format_bytes

from cluster.executor import NO_WORKERS

_SAMPLE = 20  # workers described in full, which takes a kilobyte each


class Census(NamedTuple):
    scheduler: str  # another after a restart
    threads: dict[str, int]  # of each worker that takes tasks
    stalled: list[str]  # the others: paused for memory, starting or retiring
    trouble: str  # if none takes tasks

    def everyone(self) -> set[str]:
        return {*self.threads, *self.stalled}


async def take_census(scheduler: Any) -> Census:
    """Ask a client's ``scheduler``."""
    threads = await scheduler.ncores_running()
    identity = await scheduler.identity(n_workers=0 if threads else _SAMPLE)
    stalled = []
    if identity["n_workers"] > len(threads):
        stalled = list((await scheduler.ncores()).keys() - threads.keys())
    trouble = "" if threads else _diagnose(list(identity["workers"].values()))
    return Census(identity["id"], threads, stalled, trouble)


def _diagnose(workers: list[dict[str, Any]]) -> str:
    for worker in workers:
        if worker["status"] == "paused":
            return (
                f"no worker takes tasks: {worker['name']} is paused for lack of memory"
                f"{memory_limit(worker['memory_limit'])}; waiting for memory or another worker"
            )
    if any(worker["status"].startswith("closing") for worker in workers):
        return "the workers are retiring; waiting for new ones"
    return NO_WORKERS


def memory_limit(limit: int | None) -> str:
    return f" (its --memory-limit is {format_bytes(limit)})" if limit else ""
