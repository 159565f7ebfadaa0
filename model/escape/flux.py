"""The first stage of splitting: how often the mixed state crosses the first level, and in what way.

The crossings come from several starts. Some of those may converge before they ever settle in the
mixed state, as with a large delta, and the estimate allows for that share.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from model.escape.climb import Climb, Start
from model.escape.stage import Ended, Stage
from model.escape.walkers import Trail, new_crowd
from model.escape.workspace import PlainRuns, Workspace
from model.kernel.escape_trials import Crowd, Ladder, gather

_CROSSINGS = 128  # from each start
_PLACED, _SETTLING, _GATHERING = range(3)


def _steps_to_forget(space: Workspace) -> int:
    """The burn-in of a start. Drawing by node empties a node only one at a time."""
    city = space.city
    return max(50, 20 * city.agents // city.nodes if city.by_node else 0)


@dataclass
class Flux:
    spent: int  # steps before this stage
    runs: PlainRuns  # the starts
    trail: Trail
    crowd: Crowd
    phase: int = _PLACED  # of the start under way
    wanted: int = 0  # crossings kept, when this start has given its part
    settled: int = 0  # starts
    settling: int = 0  # attempts after the burn-in, until each start's first crossing
    inside: int = 0  # attempts from the basin to the crossings that were kept

    @classmethod
    def begin(cls, space: Workspace, repeat: int, spent: int, ladder: Ladder, walkers: int) -> Flux:
        trail = Trail.begin(space, repeat, ladder)
        return cls(spent, PlainRuns(repeat), trail, new_crowd(space, walkers))

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        if self.phase == _PLACED:
            self._burn_in(space)
        elif self.phase == _SETTLING:
            self._settle(space)
        else:
            self._gather(space)
        full = self.trail.tally["kept"] == len(self.crowd.walkers)
        return self._next_stage(space) if full else self

    def steps(self, space: Workspace) -> int:
        return self.spent + self.runs.steps + self.trail.steps(space)

    def values(self) -> dict[str, Any]:
        return {"splitting": 1}

    def _burn_in(self, space: Workspace) -> None:
        steps = _steps_to_forget(space)
        if math.isnan(self.runs.advance(space, steps)) and self.runs.step == steps:
            self.runs.begin_another()
            self.trail.take_over(space)
            self.phase = _SETTLING

    def _settle(self, space: Workspace) -> None:
        """Walk to the first crossing, which is not kept: it began no whole cycle ago."""
        tally = self.trail.tally
        kept, before = int(tally["kept"]), int(tally["attempts"])
        with self.trail.walking(space) as (walk, legs):
            gather(walk, self.crowd, kept + 1, legs)
        self.settling += int(tally["attempts"]) - before
        if self.trail.converged:
            self.phase = _PLACED
        elif tally["kept"] > kept:
            self.settled += 1
            self.phase = _GATHERING
            self.wanted = min(kept + _CROSSINGS, len(self.crowd.walkers))
        tally["kept"] = kept

    def _gather(self, space: Workspace) -> None:
        tally = self.trail.tally
        before = int(tally["inside"])
        with self.trail.walking(space) as (walk, legs):
            gather(walk, self.crowd, self.wanted, legs)
        self.inside += int(tally["inside"]) - before
        if self.trail.converged or tally["kept"] == self.wanted:
            self.phase = _PLACED

    def _next_stage(self, space: Workspace) -> Climb:
        agents, starts = space.city.agents, self.runs.number
        start = Start(
            settling_time=(self.runs.steps + self.settling / agents) / starts,
            settled_share=self.settled / starts,
            inside_time=self.inside / agents / len(self.crowd.walkers),
        )
        return Climb.begin(space, self.spent + self.runs.steps, start, self.trail, self.crowd)
