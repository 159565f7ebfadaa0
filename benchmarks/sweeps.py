"""Whole sweeps, from the command to the saved file."""

from __future__ import annotations

import functools
import sys

from benchmarks import xyzpy_sweep
from benchmarks.measure import BIN, PAPER, ROOT, best_of, in_turns, process_seconds, seconds, spread
from model.rules import Rules
from model.simulator import Layout, Simulator, warm_up
from sweep.readers.specfile import load_spec

# Runs from 50 microseconds to over a second, a few of them cut off.
MIXED = {"epsilon": "0.255,0.26,0.28,0.3:0.8:0.05", "max_steps": 100_000}


def sweep_seconds(arguments: str) -> float:
    return process_seconds(BIN / "sweep", "run", *arguments.split())


def tiny_runs(count: int, max_steps: int = xyzpy_sweep.MAX_STEPS) -> str:
    epsilons = xyzpy_sweep.EPSILONS
    return (
        f"--epsilon {','.join(map(str, epsilons))} --replicas {count // len(epsilons)} "
        f"--topology ring:{xyzpy_sweep.NODES} --L {xyzpy_sweep.L} "
        f"--max-steps {max_steps}"
    )


def two_workers() -> None:
    """A sweep of mixed cost, whole process: median and range over rounds."""
    warm_up()
    mixed = "--epsilon {epsilon} --max-steps {max_steps} --replicas 90".format_map(MIXED)
    local = (functools.partial(sweep_seconds, f"{mixed} --workers {n}") for n in (1, 2))
    # No round this long escapes other load, so ratios are taken within each round.
    one, two = in_turns(5, *local)
    print(f"seconds on 1 process {spread(one, '.1f')}, on 2 processes {spread(two, '.1f')}")
    print(f"2 processes against 1: {spread(one / two, '.2f')}")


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
    spec = load_spec(PAPER, {})

    def kernels() -> None:
        layout = Layout(spec.graph, spec.settings["fitness"])
        for epsilon in spec.epsilon:
            simulator = Simulator(
                layout, Rules(epsilon, spec.rho[0], spec.L[0]), spec.seed, spec.times
            )
            for replica in range(spec.replicas):
                simulator.run(replica, spec.max_steps)

    whole, kernel, imports = best_of(
        7,
        lambda: process_seconds(BIN / "sweep", "run", PAPER, "--workers", "2"),
        lambda: seconds(kernels),
        lambda: process_seconds(sys.executable, "-c", "import numba, xarray, netCDF4"),
    )
    print(
        f"whole {whole:.2f} s, kernel {kernel:.2f} s, import numba, xarray, netCDF4 {imports:.2f} s"
    )
    print(f"whole = kernel / 2 + {(whole - kernel / 2) / imports:.2f} x import")
