"""The replays that one task makes, and the function with which a worker makes them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from model.graph import Graph
from model.rules import OBSERVABLES, Rules
from sweep.analysis.replay.functions import Meter, Parcel
from sweep.errors import SweepError

VERSION = f"stream version {STREAM_VERSION} and replay format 1"


class Replay(NamedTuple):
    replica: int
    times: list[int]  # to measure at, in order
    witness: int  # a step, not before those, whose magnetization is stored
    magnetization: float


class Replays(NamedTuple):
    """Runs of one point."""

    graph: Graph
    rules: Rules
    seed: int
    functions: Parcel
    runs: list[Replay]


def replay_and_measure(task: Replays) -> list[NDArray[np.float64]]:
    """For each run, a row for each time and a column for each function."""
    from model.simulator import Simulator
    from sweep.engine import cities

    layout = cities.layout(task.graph, task.rules.fitness)
    simulator = Simulator(layout, task.rules, task.seed, np.empty(0, np.int64))
    meter, measured = Meter(task.functions.open(), task.graph.edges()), []
    for replay in task.runs:
        run, rows = None, []
        for step in replay.times:
            run = simulator.run(replay.replica, step, run)
            rows.append(meter(run.counts))
        run = simulator.run(replay.replica, replay.witness, run)
        found = run.series[-1, OBSERVABLES.index("magnetization")]
        if run.steps != replay.witness or not math.isclose(found, replay.magnetization):
            raise SweepError(
                f"replica {replay.replica} did not replay as it is stored. Joined results keep the "
                "seed and rules of their first part only: measure each sweep before joining them"
            )
        measured.append(np.array(rows))
    return measured
