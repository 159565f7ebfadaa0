"""Choosing the simulator for a point."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.rules import Rules, Run
from model.simulator import Simulator, layout_for


class PointSimulator(Protocol):
    """Runs the replicas of one point."""

    def run(
        self, replica: int, until: int, resume: Run | None = None, deadline: float = math.inf
    ) -> Run:
        """Run to step ``until``, to convergence, or to the first pause after ``deadline``.

        The deadline is on the clock of `time.monotonic`. Pauses do not change the run.
        """


def simulator_for(
    graph: Graph, rules: Rules, seed: int, times: NDArray[np.int64]
) -> PointSimulator:
    """Return a simulator that records at ``times``. One thread may use it at a time."""
    return Simulator(layout_for(graph, rules.fitness), rules.in_effect(), seed, times)
