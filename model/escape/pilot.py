"""The choice between plain runs and splitting, and of the levels.

Every repeat makes the same pilot runs, with the same random numbers. So the repeats of a point
agree on the method and the levels without meeting, and the choice is independent of what they
then measure.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.escape.endless import is_endless
from model.escape.plain import Plain
from model.escape.probe import PROBE_WALKERS, ProbeFlux
from model.escape.results import LEVELS
from model.escape.stage import Ended, Stage
from model.escape.workspace import PILOT, PlainRuns, Workspace
from model.kernel.escape_score import look
from model.kernel.escape_trials import CONVERGED, Ladder

_RUNS = 4  # if so many converge within the horizon, plain runs are cheap
_HORIZON = 1000
_WINDOW = 200  # the last steps before the horizon, in which the city is looked at


@dataclass
class Pilot:
    repeat: int
    runs: PlainRuns
    scores: NDArray[np.int64]  # (_WINDOW,) of the city
    happy: NDArray[np.int64]  # (2 * nodes,) at how many of those steps each site was happy

    @classmethod
    def begin(cls, space: Workspace, repeat: int) -> Pilot:
        sites = 2 * space.city.nodes
        return cls(repeat, PlainRuns(PILOT), np.zeros(_WINDOW, np.int64), np.zeros(sites, np.int64))

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        runs, opening = self.runs, _HORIZON - _WINDOW
        until = min(max(opening, runs.step + 1), runs.step + budget - runs.steps)
        if not math.isnan(runs.advance(space, until)):
            self.happy[:] = 0
            return self if runs.number < _RUNS else Plain(runs.steps, PlainRuns(self.repeat))
        if runs.step > opening:
            self.scores[runs.step - opening - 1] = look(space.city, space.score, self.happy)
        if runs.step < _HORIZON:
            return self
        if is_endless(space.city):
            return Ended(runs.steps, {"endless": 1})
        if self._is_mixed() and space.most_walkers >= PROBE_WALKERS:
            return ProbeFlux.begin(space, self.repeat, runs.steps, self._ladder(space))
        return Plain(runs.steps, PlainRuns(self.repeat))

    def steps(self, space: Workspace) -> int:
        return self.runs.steps

    def values(self) -> dict[str, Any]:
        return {}

    def _is_mixed(self) -> bool:
        """Whether the city keeps forgetting its past. One with a standing tower does not."""
        return bool(self.happy.max() < _WINDOW / 2 and np.ptp(self.scores) > 0)

    def _ladder(self, space: Workspace) -> Ladder:
        basin, high = np.quantile(self.scores, [0.75, 0.95], method="lower").tolist()
        # About half the trials should pass a level. Drawing by node lets populations swing more
        # widely, without making a tower likelier. Higher up, chances grow and so gaps can.
        gap = (0.15 if space.city.by_node else 0.4) * self.scores.std()
        gaps = np.rint(gap * (1 + np.arange(LEVELS - 1) / 32)).clip(min=1)
        levels = max(high, basin + 1) + np.append(0, gaps.cumsum()).astype(np.int64)
        return Ladder(basin, np.append(levels, CONVERGED))
