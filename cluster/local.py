"""Worker processes on this machine, with no server and no port.

Each worker has pipes of its own. The pools of loky and multiprocessing share one result
pipe, and wait for ever if a worker is killed while writing to it; here a death is an end
of file, and costs only the task that was running.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future
from typing import Any

from cluster.executor import Executor, Task, WorkerLost
from cluster.payload import Payload, pack, unpack
from cluster.system import processes
from cluster.system.cpus import usable_cpus

_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from cluster.local_worker import serve; serve()"
)
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2 << 20),  # or glibc keeps freed arrays of up to 32 MB each
}


class LocalExecutor(Executor):
    """Keeps up to ``workers`` processes, each started when it is needed and again if it dies."""

    def __init__(self, workers: int | None = None) -> None:
        processes.fill_closed_streams()
        self._workers = workers or usable_cpus()
        self._waiting: queue.PriorityQueue[tuple[int, int, Any]] = queue.PriorityQueue()
        self._order = itertools.count()
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False
        for _ in range(self._workers):
            threading.Thread(target=self._feed, daemon=True).start()

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Task) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.put((1 if task.urgent else 2, next(self._order), (pack(task), future)))
        return future

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in list(self._processes):
            process.kill()
        for process in list(self._processes):
            process.wait()
        for _ in range(self._workers):
            self._waiting.put((0, next(self._order), None))

    def _feed(self) -> None:
        """Keep one worker busy until the executor closes."""
        process = None
        while (item := self._waiting.get()[2]) is not None:
            payload, future = item
            if not future.set_running_or_notify_cancel():
                continue
            try:
                if process is None or process.poll() is not None:
                    self._retire(process)
                    process = self._start()
                future.set_result(_call(process, payload))
            except Exception as error:
                future.set_exception(error)
        self._retire(process)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerLost("the executor is closed")
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, json.dumps([str(p) for p in sys.path])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ENVIRONMENT},
                # Ctrl-C is for the driver alone, which saves its work and then stops the workers.
                **processes.out_of_reach_of_ctrl_c(),
            )
            self._processes.add(process)
            return process

    def _retire(self, process: subprocess.Popen[bytes] | None) -> None:
        if process is not None:
            with contextlib.suppress(OSError), process:  # closes its pipes
                self._processes.discard(process)


def _call(process: subprocess.Popen[bytes], payload: Payload) -> Any:
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        pickle.dump(payload, process.stdin)
        process.stdin.flush()
        reply = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        raise WorkerLost(f"a worker process ended with status {process.wait()}") from None
    return unpack(reply)
