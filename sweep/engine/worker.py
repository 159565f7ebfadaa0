"""The one function that workers run."""

from __future__ import annotations

import threading
import time

import numpy as np

from model.rules import Rules, Run
from model.simulator import Layout, Simulator, warm_up
from sweep.engine.batch import VERSION, Batch, Outcome
from sweep.runs import Runs

__all__ = ["VERSION", "run_batch"]

_thread = threading.local()


def run_batch(batch: Batch) -> Outcome:
    warm_up()
    states: dict[tuple[float, ...], Run] = {}
    for saved in batch.states:
        for key, run in zip(saved.heads["key"].tolist(), saved.unpack(), strict=True):
            if key not in states or run.steps > states[key].steps:
                states[key] = run

    max_steps = int(batch.times[-1])
    runs, errors, clock = [], {}, [time.monotonic()]
    deadline = clock[0] + batch.seconds
    point = simulator = None
    for position, key in enumerate(batch.keys.tolist()):
        try:
            if simulator is None or key[:3] != point:
                point, simulator = key[:3], None  # frees the old arrays first
                rules = Rules(*point, **batch.variant)
                simulator = Simulator(_layout(batch), rules, batch.seed, batch.times)
            runs.append(simulator.run(key[3], max_steps, states.get(key), deadline))
        except Exception as error:
            errors[position] = f"{type(error).__name__}: {error}"
        clock.append(time.monotonic())
        if clock[-1] > deadline:
            break
    del simulator  # makes room for the packed copy
    keys = np.delete(batch.keys[: len(clock) - 1], list(errors))
    return Outcome(np.diff(clock), Runs.of(keys, runs) if runs else None, errors)


def _layout(batch: Batch) -> Layout:
    """Each thread keeps its last layout, which for a large graph takes a while to build."""
    wanted = batch.graph, batch.variant["fitness"]
    if getattr(_thread, "key", None) != wanted:
        _thread.key = _thread.layout = None
        _thread.layout, _thread.key = Layout(*wanted), wanted
    layout: Layout = _thread.layout
    return layout
