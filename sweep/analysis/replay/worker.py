"""The function with which a worker replays runs and measures their states."""

from __future__ import annotations

from typing import NamedTuple

from model import STREAM_VERSION
from sweep.analysis.replay.functions import Parcel
from sweep.analysis.replay.meter import Focus, Measured, meters
from sweep.analysis.replay.rerun import Evidence, Origin, Replayer

VERSION = f"stream version {STREAM_VERSION} and replay format 4"


class Replays(NamedTuple):
    """Some runs of one point, each with the steps at which to measure it."""

    origin: Origin
    functions: Parcel
    focus: Focus
    evidence: list[Evidence]
    steps: list[list[int]]


def replay_and_measure(task: Replays) -> list[list[Measured]]:
    """Return what was measured, by run and step."""
    (graph, rules, seed), measured = task.origin, []
    replayer = Replayer(task.origin, task.evidence)
    meter_on = meters(task.functions.open(), task.focus, lambda: rules)
    for evidence, steps in zip(task.evidence, task.steps, strict=True):
        meter, runs = (
            meter_on(graph.of_replica(seed, evidence.replica)),
            replayer.states(evidence, steps),
        )
        measured.append([meter(run.counts, run.steps) for run in runs])
    return measured
