"""Choosing the simulator for a point."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.point import PointSimulator
from model.rules import Rules
from model.scope import TUNED, outside
from model.simulator import Simulator, layout_for


def simulator_for(
    graph: Graph, rules: Rules, seed: int, times: NDArray[np.int64]
) -> PointSimulator:
    """Return a simulator that records at ``times``. One thread may use it at a time."""
    rules = rules.in_effect()
    if not outside(rules, TUNED):
        return Simulator(layout_for(graph, rules.fitness), rules, seed, times)
    from model.general import layout, simulator  # which a sweep of the paper's rule does without

    return simulator.GeneralSimulator(layout.layout_for(graph), rules, seed, times)
