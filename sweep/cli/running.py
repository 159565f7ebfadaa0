"""The commands that compute: run, escape, paper, compile and serve."""

from __future__ import annotations

import contextlib
import math
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sweep import progress
from sweep.cli import options
from sweep.cli.results import print_summary
from sweep.cli.wording import say
from sweep.errors import InputError
from sweep.executors import RECONNECT_SECONDS, choose_executor
from sweep.spec.sentence import rule_in_words
from sweep.spec.spec import Spec
from sweep.spec.sweep_types import ESCAPE, RUNS, SweepType
from sweep.storage import atomic
from sweep.streams import Courtesy


def add_commands(commands: options.Commands) -> None:
    parser = options.add_command(commands, run, "[SPEC] [settings] [options]")
    _add_running(parser, "sweep.nc", RUNS)

    parser = options.add_command(commands, escape, "[SPEC] [settings] [options]")
    _add_running(parser, "escape.nc", ESCAPE)

    parser = options.add_command(commands, paper, "-o DIR [options]")
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="folder for figures and data"
    )
    parser.add_argument(
        "--replicas", default=100, metavar="N", help="runs per point (default: %(default)s)"
    )
    options.add_executor(parser)

    parser = options.add_command(commands, compile, "[--workers N]")
    parser.add_argument("--workers", metavar="N", help="processes (default: one per CPU, up to 8)")

    parser = options.add_command(commands, serve, "--data DIR [options]")
    parser.add_argument(
        "--data", required=True, metavar="DIR", help="folder for the service's record"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="any but loopback needs SWEEP_TOKEN (default: %(default)s)",
    )
    parser.add_argument(
        "--port", type=int, default=8000, help="0 picks a free one (default: %(default)s)"
    )
    options.add_executor(parser)


def _add_running(parser: ArgumentParser, output: str, sweep_type: SweepType) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default=output,
        metavar="FILE",
        help="netCDF file (default: %(default)s)",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the output instead of extending it"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="show the runs to do, their size and their rule"
    )
    options.add_spec(parser, sweep_type)
    options.add_executor(parser).add_argument(
        "--reconnect",
        type=float,
        default=RECONNECT_SECONDS,
        metavar="SECONDS",
        help="how long to wait for a lost scheduler (default: %(default)g)",
    )
    options.add_reading(parser)


def run(arguments: Namespace) -> None:
    """Run a sweep, or what is missing of it, and print its summary.

    Example:

        sweep run --epsilon 0.3:0.7:0.1 --replicas 20 -o out.nc
    """
    from sweep.engine.driver import run_sweep
    from sweep.readers.specfile import load_spec

    spec = load_spec(arguments.spec, options.settings_from(arguments), say)
    if not arguments.reconnect >= 0:
        raise InputError(f"reconnect = {arguments.reconnect:g}: must be 0 or more seconds")
    output = atomic.writable(arguments.output)
    if arguments.dry_run:
        _dry_run(spec, output, arguments.overwrite)
        return
    with (
        choose_executor(arguments.workers, arguments.scheduler, arguments.reconnect) as executor,
        progress.reporter() as reporter,
    ):
        shortfall = run_sweep(spec, output, executor, reporter, arguments.overwrite)
    say(f"saved {arguments.output}")
    with contextlib.redirect_stdout(Courtesy(sys.stdout)):  # the result is the file
        print_summary(output, {}, "table", most_rows=100)
    if shortfall:
        say("warning: " + shortfall)


def escape(arguments: Namespace) -> None:
    """Estimate mean convergence times, also those that no plain run can reach.

    Example:

        sweep escape --epsilon 0.26,0.3 --replicas 10 -o times.nc

    A replica is an independent repeat of the estimate, and max_steps is the budget of each.
    """
    run(arguments)


def _dry_run(request: Spec, output: Path, overwrite: bool) -> None:
    from sweep.engine.account import describe
    from sweep.engine.output import open_output

    with open_output(output, request, overwrite) as opened:
        print("\n".join(describe(opened)))
        spec = opened.file_spec()
    grid = " x ".join(f"{size:,} {name}" for name, size in spec.sizes.items())
    heading = "output so far" if request.goal else "output"
    times = f"{len(spec.times):,} times, " if spec.sweep_type.lies_along("time") else ""
    print(f"{heading}: {grid} x {spec.replicas:,} replicas, {times}{spec.cities}")
    print(f"size: {spec.output_bytes / 1e6:,.2f} MB before compression")
    print(f"rule: {rule_in_words(request)}")


def paper(arguments: Namespace) -> None:
    """Redraw every figure of the paper from fresh sweeps, and check its claims.

    Example:

        sweep paper -o paper --replicas 10
    """
    from sweep.paper.build import build

    with choose_executor(arguments.workers, arguments.scheduler, RECONNECT_SECONDS) as executor:
        claims = build(Path(arguments.output).expanduser(), arguments.replicas, executor)
    with contextlib.redirect_stdout(Courtesy(sys.stdout)):
        options.print_table(claims, align="<")


def compile(arguments: Namespace) -> None:
    """Compile the model for every rule now, so that no sweep has to wait for that.

    Example:

        sweep compile
    """
    from cluster.system.cpus import usable_cpus
    from sweep.engine.compiling import MOST_PROCESSES, fill_cache
    from sweep.spec.messages import checked_integer

    given = min(usable_cpus(), MOST_PROCESSES) if arguments.workers is None else arguments.workers
    processes = checked_integer("workers", given, 1, 64)
    say("compiling the model; this takes up to a minute")
    say(f"the kernels are in {fill_cache(processes)}")


def serve(arguments: Namespace) -> None:
    """Start the service, which runs the sweeps that are submitted to it.

    Example:

        sweep serve --data sweeps --port 8000
    """
    from sweep.service.server import main

    with choose_executor(arguments.workers, arguments.scheduler, math.inf) as executor:
        main.serve(Path(arguments.data).expanduser(), arguments.host, arguments.port, executor)
