"""Dask clusters on loopback.

``python -m benchmarks.clusters SCHEDULER_FILE WORKERS THREADS`` runs many workers in one process.
"""

from __future__ import annotations

import asyncio
import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import dask.config
import psutil
from distributed import Client, Worker

from benchmarks.measure import BIN, ROOT, scratch

Command = Sequence[str | Path]

_FILE = "scheduler.json"
_PLACE = f"--scheduler-file {_FILE} --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
_SCHEDULER: Command = [BIN / "dask", "scheduler", "--port", "0", *_PLACE.split()]
WORKER: Command = [BIN / "dask", "worker", "--nthreads", "1", "--no-nanny", *_PLACE.split()]
_UNWATCHED = {  # a crowd has no core to spare for watching itself
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
}


class Cluster(NamedTuple):
    address: str
    scheduler: psutil.Process


@contextlib.contextmanager
def dask_cluster(commands: Sequence[Command], workers: int, **env: str) -> Iterator[Cluster]:
    """A scheduler, once the commands have brought it so many workers."""
    with scratch() as folder, contextlib.ExitStack() as stack:

        def start(command: Command) -> int:
            environment = os.environ | {"PYTHONPATH": str(ROOT)} | env
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process.pid

        scheduler, *_ = map(start, [_SCHEDULER, *commands])
        with Client(scheduler_file=folder / _FILE) as client:
            client.wait_for_workers(workers, timeout=60 + workers)
            address = client.scheduler.address
        yield Cluster(address, psutil.Process(scheduler))


def crowd(workers: int, threads: int) -> Command:
    """One process with many workers, each with its own connections and heartbeats."""
    return [sys.executable, "-m", "benchmarks.clusters", _FILE, str(workers), str(threads)]


async def _serve(file: str, workers: int, threads: int) -> None:
    with dask.config.set(_UNWATCHED):
        for _ in range(workers):
            worker = await Worker(
                scheduler_file=file,
                nthreads=threads,
                memory_limit=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                local_directory=".",
            )
        await worker.finished()


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1], *map(int, sys.argv[2:])))
