"""What a cell of a sweep stands for: a run of the model, or a repeat of the escape estimate."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from model.escape.results import VALUES, Repeat
from model.graph import Graph
from model.rules import Rules, Run, observables
from model.simulator import layout_for
from model.simulators import simulator_for
from sweep.engine.batch import Batch
from sweep.spec.grid import Cells
from sweep.spec.sweep_types import ESCAPE, RUNS, SweepType
from sweep.spec.variables import BY_KIND, OF_TWO_KINDS
from sweep.storage.chunks.table import RunTable, furthest

_Result = TypeVar("_Result")
_State = TypeVar("_State")


class Unit(Protocol[_Result, _State]):
    def at_point(
        self, graph: Graph, rules: Rules, seed: int
    ) -> Callable[[int, _State | None, float], _Result]:
        """Load the kernels, and return a function of a replica, a state and a deadline."""

    def is_paused(self, result: _Result) -> bool: ...

    def share_done(self, paused: _Result) -> float:
        """A guess above 0, which gives a point's cost until one of its results is finished."""

    def table(self, cells: Cells, results: Sequence[_Result]) -> RunTable:
        """Lay out finished results, or one that is paused."""

    def states(self, cut_short: list[RunTable], paused: list[RunTable]) -> dict[int, _State]:
        """Return the state to go on from in each cell, given cut-off results and paused ones."""


class Runs:
    def __init__(self, batch: Batch) -> None:
        self._times, self._max_steps = batch.times, int(batch.times[-1])
        utility, kinds = batch.common_rules["utility"], batch.common_rules["kinds"]
        self._observables = observables(utility, kinds)
        self._counts = BY_KIND if kinds else OF_TWO_KINDS

    def at_point(
        self, graph: Graph, rules: Rules, seed: int
    ) -> Callable[[int, Run | None, float], Run]:
        run = simulator_for(graph, rules, seed, self._times).run
        return lambda replica, state, deadline: run(replica, self._max_steps, state, deadline)

    def is_paused(self, result: Run) -> bool:
        return result.steps < self._max_steps and math.isnan(result.convergence_time)

    def share_done(self, paused: Run) -> float:
        """A slow run mostly goes on to max_steps."""
        return max(1, paused.steps) / self._max_steps

    def table(self, cells: Cells, results: Sequence[Run]) -> RunTable:
        return RunTable.of(cells, results, self._observables, self._counts)

    def states(self, cut_short: list[RunTable], paused: list[RunTable]) -> dict[int, Run]:
        if not (cut_short or paused):
            return {}
        table = furthest(cut_short + paused)
        return {cell: table.run(row, self._times) for row, cell in enumerate(table.cells.tolist())}


class Repeats:
    """A repeat's state is too large for the file, so one that was cut off starts again."""

    def __init__(self, batch: Batch) -> None:
        self._budget = int(batch.times[-1])

    def at_point(
        self, graph: Graph, rules: Rules, seed: int
    ) -> Callable[[int, bytes | None, float], Repeat]:
        from model.escape import escaper

        escaper.warm_up()
        run = escaper.Escaper(layout_for(graph, rules.fitness), rules.in_effect(), seed).run
        return lambda repeat, state, deadline: run(repeat, self._budget, state, deadline)

    def is_paused(self, result: Repeat) -> bool:
        return bool(result.state)

    def share_done(self, paused: Repeat) -> float:
        """A repeat mostly ends long before its budget, so it is given as long again as it took."""
        return max(paused.steps / self._budget, 0.5)

    def table(self, cells: Cells, results: Sequence[Repeat]) -> RunTable:
        columns = {
            "completed": np.ones(len(results), bool),
            "converged": np.array([result.ended for result in results], bool),
            "steps": np.array([result.steps for result in results], np.int64),
        }
        if state := results[0].state:
            return RunTable(cells, columns | {"state": np.frombuffer(state, np.uint8)[None]})
        for name, (dtype, *_) in VALUES.items():
            columns[name] = np.array([result.values[name] for result in results], dtype)
        return RunTable(cells, columns)

    def states(self, cut_short: list[RunTable], paused: list[RunTable]) -> dict[int, bytes]:
        return {int(table.cells[0]): table.columns["state"][0].tobytes() for table in paused}


UNITS: dict[SweepType, Callable[[Batch], Unit[Any, Any]]] = {RUNS: Runs, ESCAPE: Repeats}
