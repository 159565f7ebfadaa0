"""Time and memory as sweeps grow, and what a driver spends to feed its workers."""

from __future__ import annotations

import sys
import time
from concurrent.futures import Future
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.measure import BIN, scratch, watch
from benchmarks.sweeps import dask_cluster, tiny_runs
from cluster.executor import Task
from cluster.remote import DaskExecutor
from model.simulator import warm_up
from sweep.engine import driver, tasks
from sweep.progress import Reporter
from sweep.spec.settings import parse_spec


def many_runs() -> None:
    """Ten times the replicas, and reading the result."""
    warm_up()
    times = []
    for count in 100_000, 1_000_000:
        with scratch() as folder:
            run = watch(folder, BIN / "sweep", "run", *tiny_runs(count).split())
        times.append(run.seconds)
        print(
            f"{count:,} runs: {run.seconds:.1f} s, "
            f"first result after {run.first_result:.1f} s, driver {run.driver_mb:.0f} MB"
        )
    print(f"{times[1] / times[0]:.1f}x the time for 10x the runs")

    with scratch() as folder:
        # Long series of short runs: large in memory, and quick to make.
        arguments = f"{tiny_runs(100_000, 5000)} --time 0:5000:1".split()
        run = watch(folder, BIN / "sweep", "run", *arguments)
        summary = watch(folder, BIN / "sweep", "summary", "sweep.nc")
        query = "import sweep; sweep.end_state(sweep.open('sweep.nc')).compute()"
        lazy = watch(folder, sys.executable, "-c", query)
    size = (
        100_000
        * parse_spec(
            {"epsilon": 0, "max_steps": 5000, "time": "0:5000:1", "topology": "ring:10"}
        ).run_bytes
    )
    print(f"a result of {size / 1e9:.0f} GB:")
    for name, step in {"run": run, "summary": summary, "end_state": lazy}.items():
        print(f"  {name} {step.seconds:.0f} s, {step.driver_mb:.0f} MB")


def large_lattice() -> None:
    """1000x1000 nodes with ten million agents, to convergence at epsilon = 0.5."""
    warm_up()
    with scratch() as folder:
        run = watch(
            folder,
            BIN / "sweep",
            "run",
            "--epsilon=0.5",
            "--replicas=4",
            "--topology=torus:1000x1000",
        )
    print(
        f"4 runs: {run.seconds:.1f} s, worker {run.worker_mb:.0f} MB, driver {run.driver_mb:.0f} MB"
    )


class _Counting(DaskExecutor):
    tasks = 0

    def submit(self, task: Task) -> Future[Any]:
        self.tasks += 1
        return super().submit(task)


def driver_cost() -> None:
    """CPU time of the driver's process on Dask, for runs of the paper's size."""
    costs = []
    with dask_cluster(2) as address:
        for replicas, batch_bytes in (2000, 1), (20_000, tasks.BATCH_BYTES):
            spec = parse_spec({"epsilon": 0.5, "replicas": replicas})
            with (
                scratch() as folder,
                _Counting(address, 60) as executor,
                mock.patch.object(tasks, "BATCH_BYTES", batch_bytes),
            ):
                start = time.process_time()
                driver.run_sweep(spec, folder / "out.nc", executor, Reporter())
                costs.append((executor.tasks, replicas, time.process_time() - start))
    table = np.array(costs)
    per_task, per_run = np.linalg.solve(table[:, :2], table[:, 2])
    print(f"{1e3 * per_task:.2f} ms a task, {1e3 * per_run:.3f} ms a saved run")
