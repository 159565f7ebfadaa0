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
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from numpy.typing import NDArray

BIN = Path(sys.executable).parent


def in_turns(rounds: int, *rivals: Callable[[], float]) -> NDArray[np.float64]:
    """The costs that the rivals report, shape (rivals, rounds)."""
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


class Watched(NamedTuple):
    seconds: float
    first_result: float  # seconds until the journal held a run
    driver_mb: float  # peak resident memory
    worker_mb: float


def watch(folder: Path, *command: str | Path) -> Watched:
    """Run a command to its end. Needs Linux, which keeps each process's peak memory."""
    journal, peaks, first = folder / "sweep.nc.journal" / "pieces", {}, float("nan")
    start = time.perf_counter()
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with contextlib.suppress(OSError, IndexError, psutil.Error):
            for member in process, *process.children():
                status = Path(f"/proc/{member.pid}/status").read_text()
                peaks[member.pid] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
            if math.isnan(first) and journal.stat().st_size:
                first = time.perf_counter() - start
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    driver = peaks.pop(process.pid)
    return Watched(time.perf_counter() - start, first, driver, max(peaks.values(), default=0))
