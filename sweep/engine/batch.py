"""What the driver and a worker send each other."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from model.graph import Graph
from sweep.runs import Runs

VERSION = f"stream version {STREAM_VERSION} and task format 1"
"""Driver and workers must agree on this. Raise the task format when the classes here change."""


class Batch(NamedTuple):
    graph: Graph
    variant: dict[str, Any]
    seed: int
    times: NDArray[np.int64]  # ends with max_steps
    keys: NDArray[np.void]  # the runs to do, in order
    states: list[Runs]  # from which some of them continue
    seconds: float  # after which the worker pauses and returns what it has


class Outcome(NamedTuple):
    """The fate of the first ``len(seconds)`` runs of a batch. The others were not begun."""

    seconds: NDArray[np.float64]
    runs: Runs | None  # all that did not fail; the last may be paused
    errors: dict[int, str]  # by position in the batch
