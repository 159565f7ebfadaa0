"""Whole sweeps, from the command to the saved file."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from distributed import Client

from benchmarks import xyzpy_sweep
from benchmarks.measure import BIN, best_of, in_turns, process_seconds, scratch, seconds, spread
from model.rules import Rules
from model.simulator import Layout, Simulator, warm_up
from sweep.readers.specfile import load_spec

ROOT = Path(__file__).parents[1]
# Runs from 50 microseconds to over a second, a few of them cut off.
MIXED = "--epsilon 0.255,0.26,0.28,0.3:0.8:0.05 --replicas 90 --max-steps 100000"
QUIET_DASK = {  # as docs/cluster.md recommends
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}


def sweep_seconds(arguments: str) -> float:
    return process_seconds(BIN / "sweep", "run", *arguments.split())


def tiny_runs(count: int, max_steps: int = xyzpy_sweep.MAX_STEPS) -> str:
    epsilons = xyzpy_sweep.EPSILONS
    return (
        f"--epsilon {','.join(map(str, epsilons))} --replicas {count // len(epsilons)} "
        f"--topology ring:{xyzpy_sweep.NODES} --L {xyzpy_sweep.L} "
        f"--max-steps {max_steps}"
    )


@contextlib.contextmanager
def dask_cluster(workers: int, **env: str) -> Iterator[str]:
    """The address of a running, warm cluster on loopback."""
    with scratch() as folder, contextlib.ExitStack() as stack:
        file = folder / "scheduler.json"
        shared = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        for role in "scheduler --port 0", *["worker --nthreads 1 --no-nanny"] * workers:
            command: list[str | Path] = [
                BIN / "dask",
                *role.split(),
                *shared.split(),
                "--scheduler-file",
                file,
            ]
            process = subprocess.Popen(
                command, cwd=folder, env=os.environ | env, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(workers, timeout=60)
            client.run(warm_up)
        yield json.loads(file.read_text())["address"]


def workers_and_dask() -> None:
    """A sweep of mixed cost, whole process: median and range over rounds."""
    warm_up()

    def on_dask(**env: str) -> float:
        with dask_cluster(2, **env) as address:
            return sweep_seconds(f"{MIXED} --scheduler {address}")

    local = (functools.partial(sweep_seconds, f"{MIXED} --workers {n}") for n in (1, 2))
    # No round this long escapes other load, so ratios are taken within each round.
    one, two, default, quiet = in_turns(9, *local, on_dask, lambda: on_dask(**QUIET_DASK))
    print(f"seconds on 1 process {spread(one, '.1f')}, on 2 processes {spread(two, '.1f')}")
    print(f"2 processes against 1: {spread(one / two, '.2f')}")
    for name, dask in {"default": default, "quiet": quiet}.items():
        print(f"2 {name} Dask workers against 2 processes: {spread(dask / two - 1, '+.1%')}")


def against_xyzpy() -> None:
    """100,000 tiny runs to a saved file, whole process."""
    warm_up()

    def xyzpy(processes: int) -> float:
        command = sys.executable, "-m", "benchmarks.xyzpy_sweep", "10000", str(processes)
        return process_seconds(*command, PYTHONPATH=str(ROOT))

    ours, serial = best_of(
        3, lambda: sweep_seconds(f"{tiny_runs(100_000)} --workers 2"), lambda: xyzpy(1)
    )
    pooled = xyzpy(2)
    print(f"ours on 2 processes {ours:.1f} s")
    print(f"xyzpy on 2 processes {pooled:.1f} s ({pooled / ours:.1f}x)")
    print(f"xyzpy without its pool {serial:.1f} s ({serial / ours:.1f}x)")


def paper_sweep() -> None:
    """The paper's sweep, warm, whole process, on 2 workers."""
    warm_up()
    path = ROOT / "examples" / "paper.toml"
    spec = load_spec(path, {})

    def kernels() -> None:
        layout = Layout(spec.graph, spec.fitness)
        for epsilon in spec.epsilon:
            simulator = Simulator(
                layout, Rules(epsilon, spec.rho[0], spec.L[0]), spec.seed, spec.times
            )
            for replica in range(spec.replicas):
                simulator.run(replica, spec.max_steps)

    whole, kernel, imports = best_of(
        7,
        lambda: process_seconds(BIN / "sweep", "run", path, "--workers", "2"),
        lambda: seconds(kernels),
        lambda: process_seconds(sys.executable, "-c", "import numba, xarray, netCDF4"),
    )
    print(
        f"whole {whole:.2f} s, kernel {kernel:.2f} s, import numba, xarray, netCDF4 {imports:.2f} s"
    )
    print(f"whole = kernel / 2 + {(whole - kernel / 2) / imports:.2f} x import")
