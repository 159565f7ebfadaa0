"""What the driver and a worker send each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from model.graph import Graph
from sweep.spec.grid import Cells, Grid
from sweep.spec.sweep_types import SweepType
from sweep.storage.chunks.blocks import Chunking
from sweep.storage.chunks.encoded import EncodedRuns

VERSION = f"stream version {STREAM_VERSION} and task format 7"
"""Driver and workers must agree on this. Raise the task format when the classes here change."""


class Job(NamedTuple):
    """Work on one block. A job without runs to do only encodes the block's chunks."""

    subgrid: Grid
    cells: Cells  # of the subgrid: the runs to do, in order
    saved: list[EncodedRuns]  # the block's other runs, and these as a lower max_steps left them
    completes_block: bool  # with these runs and the saved ones
    paused: Sequence[EncodedRuns] = ()  # the latest states of these runs


class Batch(NamedTuple):
    jobs: list[Job]
    graphs: dict[str, Graph | None]  # by digest; None if the worker has probably seen it
    seed: int  # unless the rows of a table have their own
    common_rules: Mapping[str, Any]
    times: NDArray[np.int64]  # ends with max_steps
    chunking: Chunking
    seconds: float  # after which the worker pauses and returns what it has
    sweep_type: SweepType


class Pause(NamedTuple):
    """A run in which a task's time ran out."""

    encoded: EncodedRuns
    share_done: float  # of its work, as a guess


class Outcome(NamedTuple):
    """The fate of the first ``len(seconds)`` runs of a batch. The others were not begun."""

    seconds: NDArray[np.float64]
    finished: list[EncodedRuns]
    paused: Pause | None  # in the last run
    errors: dict[int, str]  # by position in the batch
    lacks: tuple[str, ...] = ()  # graphs, for want of which nothing was begun
