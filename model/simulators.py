"""Choosing the simulator for a point."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.point import PointSimulator
from model.rules import Rules, Run
from model.schedule import at_step
from model.scheduled import Scheduled
from model.scope import TUNED, outside
from model.simulator import Simulator, layout_for


class Runner(Protocol):
    def run(
        self, replica: int, until: int, resume: Run | None = None, deadline: float = math.inf
    ) -> Run:
        """See `PointSimulator.run`."""


def simulator_for(graph: Graph, rules: Rules, seed: int, times: NDArray[np.int64]) -> Runner:
    """Return a simulator that records at ``times``. One thread may use it at a time."""
    return (_OnRandomGraphs if graph.family else _on_one_graph)(graph, rules, seed, times)


def _on_one_graph(
    graph: Graph, rules: Rules, seed: int, times: NDArray[np.int64]
) -> PointSimulator:
    if rules.schedule:
        return Scheduled(_on_one_graph(graph, at_step(rules, 0), seed, times), rules, seed, times)
    rules = rules.in_effect()
    if not outside(rules, TUNED):
        return Simulator(layout_for(graph, rules.fitness), rules, seed, times)
    from model.general import layout, simulator  # which a sweep of the paper's rule does without

    return simulator.GeneralSimulator(layout.layout_for(graph), rules, seed, times)


class _OnRandomGraphs:
    """Gives each replica a simulator on its own graph."""

    def __init__(self, graph: Graph, rules: Rules, seed: int, times: NDArray[np.int64]) -> None:
        self._graph, self._point, self._seed = graph, (rules, seed, times), seed
        self._latest: dict[int, PointSimulator] = {}  # for a replay, which runs it step by step

    def run(
        self, replica: int, until: int, resume: Run | None = None, deadline: float = math.inf
    ) -> Run:
        if replica not in self._latest:
            self._latest.clear()  # which frees the old arrays first
            graph = self._graph.of_replica(self._seed, replica)
            self._latest[replica] = _on_one_graph(graph, *self._point)
        return self._latest[replica].run(replica, until, resume, deadline)
