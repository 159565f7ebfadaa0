"""The function with which a worker replays runs and measures their states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from sweep.analysis.replay.functions import Meter, Parcel
from sweep.analysis.replay.rerun import Evidence, Origin, Replayer

VERSION = f"stream version {STREAM_VERSION} and replay format 2"


class Replays(NamedTuple):
    """Some runs of one point, each with the steps at which to measure it."""

    origin: Origin
    functions: Parcel
    evidence: list[Evidence]
    steps: list[list[int]]


def replay_and_measure(task: Replays) -> list[NDArray[np.float64]]:
    """Return an array for each run, with a row for each step and a column for each function."""
    replayer = Replayer(task.origin, task.evidence)
    meter = Meter(task.functions.open(), task.origin.graph.edges())
    return [
        np.array([meter(run.counts) for run in replayer.states(evidence, steps)])
        for evidence, steps in zip(task.evidence, task.steps, strict=True)
    ]
