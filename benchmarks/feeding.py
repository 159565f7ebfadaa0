"""What it costs to keep workers busy."""

from __future__ import annotations

import functools
import signal
import subprocess
import time
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.clusters import WORKER, crowd, dask_cluster
from benchmarks.measure import (
    BIN,
    PAPER,
    Relay,
    in_turns,
    peak_mb,
    run_until_saved,
    scratch,
    spread,
    wait_for_exit,
)
from benchmarks.sleepers import Sleepers
from benchmarks.sweeps import MIXED
from cluster.executor import Executor
from cluster.local import LocalExecutor
from cluster.remote import DaskExecutor
from model.simulator import warm_up
from sweep.engine.driver import run_sweep
from sweep.progress import Progress, Reporter
from sweep.readers.specfile import load_spec
from sweep.spec.parsing import parse_spec
from sweep.spec.spec import Spec

QUIET_DASK = {  # as the manual recommends
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}
_RUN_SECONDS = 0.1


def driver_share() -> None:
    """CPU time of the paper's sweep with 100,008 runs, from the command to the saved file."""
    warm_up()
    with scratch() as folder:
        run = run_until_saved(folder, PAPER, "--replicas", "8334", "--workers", "2")
    print(f"workers {run.worker_cpu:.1f} s, driver {run.driver_cpu:.2f} s")
    print(f"workers over driver: {run.worker_cpu / run.driver_cpu:.0f}")
    whole = run.driver_cpu + run.summary_cpu
    print(
        f"with {run.summary_cpu:.2f} s for the summary and the exit: {run.worker_cpu / whole:.0f}"
    )


class _Meters(NamedTuple):
    seconds: float
    worker_seconds: float
    driver_cpu: float
    scheduler_cpu: float
    tasks: float
    bytes_in: float
    bytes_out: float


class _Readings(Reporter):
    """The meters at each report of progress."""

    def __init__(self, sleepers: Sleepers, scheduler: psutil.Process) -> None:
        self._sleepers, self._scheduler = sleepers, scheduler
        self._rows = [(0.0, self._read())]

    def update(self, progress: Progress) -> None:
        self._rows.append((progress.done / progress.total, self._read()))

    def between(self, start: float, stop: float) -> _Meters:
        """From one share of the runs to another."""
        first, last = (next(m for share, m in self._rows if share >= s) for s in (start, stop))
        return _Meters(*np.subtract(last, first))

    def so_far(self) -> _Meters:
        return _Meters(*np.subtract(self._read(), self._rows[0][1]))

    def _read(self) -> _Meters:
        sleepers = self._sleepers
        return _Meters(
            time.perf_counter(),
            sleepers.worker_seconds,
            time.process_time(),
            sum(self._scheduler.cpu_times()[:2]),
            sleepers.tasks,
            sleepers.bytes_in,
            sleepers.bytes_out,
        )


def simulated_cluster(workers: int = 100, threads: int = 10, seconds: int = 60) -> None:
    """A simulation: the real driver and scheduler, and workers that sleep for 100 ms a run."""
    slots = workers * threads
    points = len(load_spec(PAPER, {}).epsilon)
    spec = load_spec(PAPER, {"replicas": round(slots * seconds / _RUN_SECONDS / points)})
    with (
        scratch() as folder,
        dask_cluster([crowd(workers // 4, threads)] * 4, workers) as cluster,
        DaskExecutor(cluster.address, 60) as executor,
    ):
        sleepers = Sleepers(executor, spec, _RUN_SECONDS, folder)
        readings = _Readings(sleepers, cluster.scheduler)
        run_sweep(spec, folder / "out.nc", sleepers, readings)
        whole, memory = readings.so_far(), peak_mb(cluster.scheduler.pid)
    print(f"{spec.grid.size:,} runs on {slots:,} slots of {workers:,} workers")
    print(f"the scheduler's peak memory: {memory:.0f} MB")
    _describe("at full pace, from 20% to 60% of the runs", readings.between(0.2, 0.6), slots)
    _describe("from the start to the saved file", whole, slots)


def _describe(title: str, used: _Meters, slots: int) -> None:
    work = used.worker_seconds
    print(f"{title}: {used.seconds:.0f} s, slots {work / slots / used.seconds:.0%} busy")
    print(f"  {used.tasks / work:.3f} tasks a worker-second")
    print(f"  MB/s to the driver {used.bytes_in / used.seconds / 1e6:.1f}", end=", ")
    print(f"from it {used.bytes_out / used.seconds / 1e6:.1f}")
    for name, cpu in {"driver": used.driver_cpu, "scheduler": used.scheduler_cpu}.items():
        print(f"  {name}: {1e3 * cpu / work:.3f} ms a worker-second, a core for {work / cpu:,.0f}")


def dask_against_local(rounds: int = 4) -> None:
    """A sweep of mixed cost on 2 warm workers, to the saved file: median and range over rounds."""
    spec = parse_spec(MIXED | {"replicas": 24})

    def locally() -> tuple[float, float]:
        with LocalExecutor(2) as executor:
            return _share_and_seconds(spec, executor)

    def on_dask(**env: str) -> tuple[float, float]:
        with (
            dask_cluster([WORKER] * 2, 2, **env) as cluster,
            DaskExecutor(cluster.address, 60) as e,
        ):
            return _share_and_seconds(spec, e)

    rivals = locally, on_dask, functools.partial(on_dask, **QUIET_DASK)
    shares, times = in_turns(rounds, *rivals)
    print(f"local: {spread(shares[0], '.1%')} of the time in tasks, {spread(times[0], '.1f')} s")
    for k, name in enumerate(["default Dask", "quiet Dask"], 1):
        print(f"{name}: {spread(shares[k], '.1%')} of the time in tasks")
        print(f"  that share against local {spread(shares[k] / shares[0] - 1, '+.1%')}")
        print(f"  wall time against local {spread(times[k] / times[0] - 1, '+.1%')}")


def _share_and_seconds(spec: Spec, executor: Executor) -> tuple[float, float]:
    """The share of the wall time that workers spend on running and packing, and that time."""
    relay = Relay(executor)
    with scratch() as folder:
        run_sweep(spec.changed(replicas=1, max_steps=1), folder / "warm.nc", executor, Reporter())
        start = time.perf_counter()
        run_sweep(spec, folder / "out.nc", relay, Reporter())
        seconds = time.perf_counter() - start
    return relay.worker_seconds / executor.slots() / seconds, seconds


def responsiveness() -> None:
    """The wait for the first saved run, and for the exit after Ctrl-C, in a large sweep."""
    warm_up()
    _interrupt("local")
    with dask_cluster([WORKER] * 2, 2) as cluster:
        _interrupt("Dask", f"--scheduler={cluster.address}")


def _interrupt(name: str, *options: str) -> None:
    command = [str(BIN / "sweep"), "run", str(PAPER), "--replicas=100000", *options]
    start = time.perf_counter()
    with scratch() as folder, psutil.Popen(command, cwd=folder, stderr=subprocess.PIPE) as run:
        journal = folder / "sweep.nc.journal" / "pieces"
        while not (journal.exists() and journal.stat().st_size):
            if run.poll() is not None:
                raise subprocess.CalledProcessError(run.returncode, command)
            time.sleep(0.02)
        first = time.perf_counter() - start
        time.sleep(3)
        start, before = time.perf_counter(), sum(run.cpu_times()[:2])
        run.send_signal(signal.SIGINT)
        wait_for_exit(run)
        wait, cpu = time.perf_counter() - start, sum(run.cpu_times()[:2]) - before
    print(f"{name}: first result after {first:.1f} s, Ctrl-C {wait:.2f} s with {cpu:.2f} s of CPU")
