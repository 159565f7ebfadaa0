"""Runs sweeps slowly and in small steps, for record_io.c to watch.

The argument is JSON, with the settings for each output. Besides the calls, the log gets a line
"promise" whenever the driver has had its second in which to make some more runs safe.
"""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cluster.executor import Executor
from model import point, simulator
from sweep.engine.driver import run_sweep
from sweep.engine.worker import run_batch
from sweep.progress import Reporter
from sweep.readers.specfile import load_spec

SAFE_AFTER_SECONDS = 1.0
TASK_SECONDS = 0.6
SLICE = 3_000_000  # attempts, so that the longer runs pause a few times


class Slow(Executor):
    """Each task does one run, or one slice of it."""

    def __init__(self):
        self._thread = ThreadPoolExecutor(1)

    def slots(self):
        return 1

    def submit(self, task):
        return self._thread.submit(self._run, task.argument._replace(seconds=0))

    def close(self):
        self._thread.shutdown()

    def _run(self, batch):
        time.sleep(TASK_SECONDS)
        return run_batch(batch)


class Promises(Reporter):
    def __init__(self, output):
        self._output, self._reports = output, []

    def update(self, progress):
        # The driver has been round its loop since its last report, which is what counts.
        due = self._reports[-1][0] - SAFE_AFTER_SECONDS if self._reports else 0
        if left := [left for when, left in self._reports if when < due]:
            with Path(os.environ["IO_LOG"]).open("a") as log:
                log.write(f"promise\t{self._output}\t{left[-1]}\t\n")
        self._reports.append((time.monotonic(), progress.total - progress.done))


def _run(output, settings):
    overwrite = settings.pop("overwrite", False)
    with Slow() as executor:
        run_sweep(load_spec(None, settings), Path(output), executor, Promises(output), overwrite)


if __name__ == "__main__":
    simulator.warm_up()
    assert point._SLICE > SLICE
    point._SLICE = SLICE
    sweeps = json.loads(sys.argv[1])
    with ThreadPoolExecutor(len(sweeps)) as threads:
        list(threads.map(_run, sweeps, sweeps.values()))
