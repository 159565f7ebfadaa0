"""A repeat of plain runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from model.escape.stage import Ended, Stage
from model.escape.workspace import PlainRuns, Workspace

_RUNS = 64
_ALLOWANCE = 20_000  # steps, after which no run is begun: about what a repeat of splitting takes


@dataclass
class Plain:
    """Runs are begun by what earlier ones cost and never cut short, so their mean is fair."""

    spent: int  # steps before this stage
    runs: PlainRuns
    time: float = 0.0  # summed over the runs that converged

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        runs = self.runs
        time = runs.advance(space, runs.step + budget - self.steps(space))
        if math.isnan(time):
            return self
        self.time += time
        if runs.number < _RUNS and runs.steps < _ALLOWANCE:
            return self
        rate = runs.number / self.time if self.time else math.inf
        return Ended(self.steps(space), self.values() | {"rate": rate})

    def steps(self, space: Workspace) -> int:
        return self.spent + self.runs.steps

    def values(self) -> dict[str, Any]:
        runs = self.runs
        return {"plain_runs": runs.number + (runs.step > 0), "plain_time": self.time + runs.step}
