"""Timing and watching. Rivals take turns, so that they meet the same machine."""

from __future__ import annotations

import contextlib
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from numpy.typing import NDArray

from cluster.executor import Executor, Task
from sweep.engine.batch import Outcome

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[1]
PAPER = ROOT / "examples" / "paper.toml"


def in_turns(rounds: int, *rivals: Callable[[], float | tuple[float, ...]]) -> NDArray[np.float64]:
    """The costs that the rivals report, shape (rivals, rounds) or (costs, rivals, rounds)."""
    return np.array([[rival() for rival in rivals] for _ in range(rounds)]).T


def spread(values: NDArray[np.float64], style: str) -> str:
    """The median and the range."""
    return f"{np.median(values):{style}} ({values.min():{style}} to {values.max():{style}})"


def best_of(rounds: int, *rivals: Callable[[], float]) -> list[float]:
    """The least cost that each rival reports. Other load on a machine only ever adds time."""
    return [min(costs) for costs in in_turns(rounds, *rivals)]


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="sweep-bench-") as folder:
        yield Path(folder)


def process_seconds(*command: str | Path, **env: str) -> float:
    """The wall time of a whole process, started in an empty folder."""
    with scratch() as folder:
        return seconds(
            lambda: subprocess.run(
                command, cwd=folder, env=os.environ | env, check=True, capture_output=True
            )
        )


def process_cpu(*command: str | Path, **env: str) -> float:
    """The CPU time of such a process and its workers."""
    before = os.times()
    process_seconds(*command, **env)
    return sum(os.times()[2:4]) - sum(before[2:4])


class Watched(NamedTuple):
    seconds: float
    first_result: float  # seconds until the journal held a run
    driver_mb: float  # peak resident memory
    worker_mb: float


def peak_mb(pid: int) -> float:
    """Needs Linux, which keeps each process's peak memory."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def watch(folder: Path, *command: str | Path) -> Watched:
    """Run a command to its end."""
    journal, peaks, first = folder / "sweep.nc.journal" / "pieces", {}, float("nan")
    start = time.perf_counter()
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(OSError, IndexError, psutil.Error):
            for member in process, *process.children():
                peaks[member.pid] = peak_mb(member.pid)
            if math.isnan(first) and journal.stat().st_size:
                first = time.perf_counter() - start
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    driver = peaks.pop(process.pid)
    return Watched(time.perf_counter() - start, first, driver, max(peaks.values(), default=0))


class Saved(NamedTuple):
    seconds: float  # this and the next two: until the file was saved
    driver_cpu: float
    worker_cpu: float
    summary_cpu: float  # from then to the end of the process


def wait_for_exit(process: psutil.Popen) -> None:
    """Wait without reaping the process, so that its CPU time stays readable."""
    while process.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.001)


def run_until_saved(folder: Path, *arguments: str | Path) -> Saved:
    """Time ``sweep run``, whose local workers have ended when it says that it has saved."""
    start, command = time.perf_counter(), [BIN / "sweep", "run", *arguments]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        if not any(line.startswith(b"saved ") for line in run.stdout):
            raise subprocess.CalledProcessError(run.wait(), command)
        seconds, cpu = time.perf_counter() - start, run.cpu_times()
        run.stdout.read()
        wait_for_exit(run)
        driver, whole = cpu.user + cpu.system, sum(run.cpu_times()[:2])
    return Saved(seconds, driver, cpu.children_user + cpu.children_system, whole - driver)


class Relay(Executor):
    """Passes tasks on to an executor, and adds up the time that its workers report."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self.worker_seconds = executor, 0.0

    def slots(self) -> int:
        return self._executor.slots()

    def expect(self, owner: object, tasks: int, seconds: float | None) -> None:
        self._executor.expect(owner, tasks, seconds)

    def submit(self, task: Task) -> Future[Any]:
        future = self._executor.submit(task)
        future.add_done_callback(self._complete)
        return future

    def close(self) -> None:
        self._executor.close()

    def note(self, outcome: Outcome) -> None:
        self.worker_seconds += outcome.seconds.sum()

    def _complete(self, future: Future[Outcome]) -> None:
        if not future.cancelled() and not future.exception():
            self.note(future.result())
