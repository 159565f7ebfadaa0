"""What splitting costs."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measure import in_turns, spread
from model.escape.escaper import Escaper, warm_up
from model.escape.results import DEFAULT_BUDGET
from model.graph import Graph
from model.rules import Rules
from model.simulator import Layout, Simulator

_TORUS = Graph((20, 20))
_CASES = {
    "20x20": (_TORUS, Rules(0.2, 0.9, 100)),
    '20x20, destination = "vacancy"': (_TORUS, Rules(0.22, 0.9, 100, destination="vacancy")),
    "moore:12x12": (Graph((12, 12), lattice="moore"), Rules(0.29, 0.9, 100)),
}


def _seconds_a_step(work: Callable[[], int]) -> float:
    start = time.process_time()
    steps = work()
    return (time.process_time() - start) / steps


def _compare(graph: Graph, rules: Rules) -> str:
    layout = Layout(graph, rules.fitness)
    escaper, simulator = Escaper(layout, rules, 0), Simulator(layout, rules, 0, np.zeros(0, int))
    costs = in_turns(
        3,
        partial(_seconds_a_step, lambda: escaper.run(0, DEFAULT_BUDGET).steps),
        partial(_seconds_a_step, lambda: simulator.run(0, 10_000).steps),
    )
    split, plain = np.median(costs, axis=1) * 1e9 / simulator.city.agents
    return f"{split:.1f} ns against {plain:.1f} ns, ratio {spread(costs[0] / costs[1], '.2f')}"


def attempt_cost() -> None:
    """CPU time for an attempt in a whole repeat of splitting, against one in a plain run."""
    warm_up()
    for name, (graph, rules) in _CASES.items():
        print(f"{name}: {_compare(graph, rules)}", flush=True)
