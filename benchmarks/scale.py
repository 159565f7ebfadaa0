"""Time and memory as sweeps grow."""

from __future__ import annotations

import itertools
import os
import shutil
import sys
from pathlib import Path

from benchmarks.measure import (
    BIN,
    PAPER,
    in_turns,
    run_until_saved,
    scratch,
    seconds,
    spread,
    watch,
)
from benchmarks.sleepers import Sleepers
from benchmarks.sweeps import tiny_runs
from cluster.local import LocalExecutor
from model.simulator import warm_up
from sweep.engine.driver import run_sweep
from sweep.progress import Reporter
from sweep.readers.specfile import load_spec
from sweep.spec.parsing import parse_spec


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


def ten_million() -> None:
    """The driver's peak memory, from the command to the end of the summary."""
    warm_up()
    with scratch() as folder:
        run = watch(folder, BIN / "sweep", "run", *tiny_runs(10_000_000, max_steps=1).split())
    print(
        f"10,000,000 runs: {run.seconds:.0f} s, "
        f"first result after {run.first_result:.1f} s, driver {run.driver_mb:.0f} MB"
    )


def extension(rounds: int = 3) -> None:
    """Adding 1% more replicas to 1 GB of the paper's sweep: median and range over rounds."""
    warm_up()
    spec = load_spec(PAPER, {"replicas": 58_000})
    step = spec.replicas // 100
    totals = itertools.count(spec.replicas + step, step)
    with scratch() as folder, LocalExecutor() as executor:
        file, sleepers = folder / "sweep.nc", Sleepers(executor, spec, 1e-6, folder)

        def with_instant_runs(replicas: int) -> float:
            larger = spec.changed(replicas=replicas)
            return seconds(lambda: run_sweep(larger, file, sleepers, Reporter()))

        with_instant_runs(spec.replicas)
        print(f"{spec.grid.size:,} runs in {file.stat().st_size / 1e9:.2f} GB")
        copy, instant, real = in_turns(
            rounds,
            lambda: _copy_seconds(file),
            lambda: with_instant_runs(next(totals)),
            lambda: run_until_saved(folder, PAPER, f"--replicas={next(totals)}").seconds,
        )
    print(f"copy and sync: {spread(copy, '.2f')} s")
    for name, times in {"new runs that take no time": instant, "the whole command": real}.items():
        print(f"{name}: {spread(times, '.2f')} s, {spread(times / copy, '.1f')} times the copy")


def _copy_seconds(file: Path) -> float:
    copy = file.with_name("copy")

    def copy_and_sync() -> None:
        with shutil.copyfile(file, copy).open("r+b") as written:
            os.fsync(written.fileno())

    try:
        return seconds(copy_and_sync)
    finally:
        copy.unlink(missing_ok=True)
