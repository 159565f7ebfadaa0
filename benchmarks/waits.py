"""Waits outside the kernel: the first run, many points, tables, sparse results, reports."""

from __future__ import annotations

import functools
import itertools
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sweep
from benchmarks.measure import (
    BIN,
    PAPER,
    ROOT,
    best_of,
    in_turns,
    process_cpu,
    scratch,
    spread,
    watch,
)
from benchmarks.sweeps import tiny_runs
from model.simulator import warm_up

_RELEASED = "7576a96"  # which needs filelock


def compilation() -> None:
    """CPU time of the paper's sweep with an empty cache and a full one: median and range."""

    def cold_and_warm() -> tuple[float, float]:
        with scratch() as cache:
            run = functools.partial(
                process_cpu, BIN / "sweep", "run", PAPER, NUMBA_CACHE_DIR=str(cache)
            )
            return run(), run()

    cold, warm = in_turns(5, cold_and_warm)[:, 0]
    print(f"empty {spread(cold, '.1f')} s, full {spread(warm, '.1f')} s")
    print(f"empty against full: {spread(cold / warm, '.1f')}")
    with scratch() as cache:
        seconds = process_cpu(BIN / "sweep", "compile", NUMBA_CACHE_DIR=str(cache))
    print(f"sweep compile: {seconds:.0f} s")


def many_points() -> None:
    """CPU time of 20,000 runs on the paper's lattice, at one point, in a grid and in a table."""
    warm_up()
    epsilon, rho = 0.7 + np.arange(200) * 1e-6, 0.9 + np.arange(100) * 1e-7
    grid = "--epsilon=0.7:0.700199:0.000001", "--rho=0.9:0.9000099:0.0000001"
    with scratch() as folder:
        rows = pd.DataFrame(itertools.product(epsilon, rho), columns=["epsilon", "rho"])
        rows.to_csv(folder / "rows.csv")
        sweeps = [
            ("--epsilon=0.7001", "--replicas=20000"),
            (*grid, "--replicas=1"),
            (f"--points={folder / 'rows.csv'}", "--replicas=1"),
        ]
        rivals = (functools.partial(process_cpu, BIN / "sweep", "run", *flags) for flags in sweeps)
        one, many, table = in_turns(5, *rivals)
    print(f"one point {spread(one, '.1f')} s; 20,000 points {spread(many / one, '.2f')} times that")
    print(f"20,000 rows against that grid: {spread(table / many, '.2f')}")


def million_rows() -> None:
    """The driver's peak memory for a table of a million rows of seven settings."""
    warm_up()
    random, count = np.random.default_rng(0), 1_000_000
    ranges = {"epsilon": (0, 1), "epsilon_b": (0, 1), "rho": (0.4, 0.7), "share_b": (0.3, 0.5)}
    ranges |= {"noise": (0, 0.01), "delta": (0, 0.05)}
    rows = pd.DataFrame({name: random.uniform(*ends, count) for name, ends in ranges.items()})
    rows["L"] = random.integers(10, 20, count)
    rest = {"topology": "ring:4", "replicas": 1, "max_steps": 1}
    with scratch() as folder:
        rows.to_csv(folder / "rows.csv", index=False)
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in rest.items())
        run = watch(folder, BIN / "sweep", "run", "--points=rows.csv", *flags)
    print(
        f"{run.seconds:.0f} s, first result after {run.first_result:.0f} s, "
        f"driver {run.driver_mb:.0f} MB"
    )


def reordered_rows() -> None:
    """A saved table of 50,000 rows in another order, against the same table with one more row."""
    warm_up()
    random, count = np.random.default_rng(0), 50_000
    ranges = {"epsilon": (0.4, 0.9), "rho": (0.8, 0.9)}
    rows = pd.DataFrame({name: random.uniform(*ends, count + 1) for name, ends in ranges.items()})
    tables = {"saved": rows[:count], "longer": rows, "shuffled": rows[:count].sample(frac=1)}
    cities = {"a small city": "--topology=torus:5x5 --L=20 --max-steps=20", "the paper's": ""}

    def cost(folder: Path, table: str, city: str) -> tuple[float, float]:
        if table != "saved":
            shutil.copy(folder / "saved.nc", folder / f"{table}.nc")
        flags = f"--points={folder / table}.csv", f"--output={folder / table}.nc", *city.split()
        start = time.perf_counter()
        cpu = process_cpu(BIN / "sweep", "run", "--replicas=1", *flags)
        return time.perf_counter() - start, cpu

    for name, city in cities.items():
        with scratch() as folder:
            for table, frame in tables.items():
                frame.to_csv(folder / f"{table}.csv", index=False)
            cost(folder, "saved", city)
            rivals = (functools.partial(cost, folder, t, city) for t in ("longer", "shuffled"))
            wall, cpu = (shuffled / longer for longer, shuffled in in_turns(5, *rivals))
        print(f"{name}: {spread(wall, '.1f')} times the wait, {spread(cpu, '.1f')} times the CPU")


def sparse_result() -> None:
    """CPU time of opening a result and its `end_state`, with a goal and with as many even runs."""
    run = functools.partial(sweep.run, epsilon="0.36:0.75:0.01", progress=False)

    def end_state(path: Path) -> float:
        start = time.process_time()
        sweep.end_state(sweep.open(path)).compute()
        return time.process_time() - start

    with scratch() as folder:
        paths = folder / "sparse.nc", folder / "dense.nc"
        cells = run(output=paths[0], replicas=20, precision={"magnetization": 0.001}).completed
        runs = int(cells.sum())
        run(output=paths[1], replicas=runs // cells.sizes["epsilon"])
        sparse, dense = best_of(5, *(functools.partial(end_state, path) for path in paths))
    print(
        f"{runs:,} runs in {cells.size:,} cells: "
        f"{sparse:.2f} s, dense {dense:.2f} s ({sparse / dense:.2f}x)"
    )


def report() -> None:
    """CPU time and size of the report of a million runs, against that of release 0.1.0."""
    warm_up()
    with scratch() as folder:
        archive = subprocess.check_output(["git", "archive", _RELEASED], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        results, page = folder / "sweep.nc", folder / "page.html"
        process_cpu(BIN / "sweep", "run", *tiny_runs(1_000_000).split(), "-o", results)
        command = sys.executable, "-m", "sweep", "report", results, "-o", page
        released = process_cpu(*command, PYTHONPATH=str(folder))
        own, size = process_cpu(*command), page.stat().st_size / 1e6
        print(
            f"{own:.1f} s for {size:.1f} MB; release 0.1.0 {released:.1f} s ({own / released:.2f}x)"
        )
        process_cpu(BIN / "sweep", "run", PAPER, "-o", results, "--overwrite")
        own, size = process_cpu(*command), page.stat().st_size / 1e6
        print(f"the paper's sweep: {own:.1f} s for {size:.1f} MB")
