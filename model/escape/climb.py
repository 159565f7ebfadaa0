"""The second stage of splitting: from level to level, until every walker has converged.

Each level's trials start from the walkers that reached the level before, evenly. The product of
the shares that pass is an unbiased estimate of the chance that a crossing ends in convergence. It
stays so when the number of trials depends on what has gone before.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.escape.results import LEVELS
from model.escape.stage import Ended, Stage
from model.escape.walkers import Trail, new_crowd
from model.escape.workspace import Workspace
from model.kernel.escape_trials import CONVERGED, Crowd, climb

_MEMORY = 0.75  # the weight of a level in the hazard, against the next
_LEAST_SHARE = 1 / 40  # of the walkers, that a level's trials can fall to
_FEWEST_TRIALS = 24


class Start(NamedTuple):
    """What `model.escape.flux` measured, with times in steps."""

    settling_time: float
    settled_share: float
    inside_time: float  # from falling back to the next crossing


@dataclass
class Climb:
    spent: int  # steps of plain runs
    start: Start
    trail: Trail
    below: Crowd
    above: Crowd
    parents: NDArray[np.int64]  # for each trial, its row of `below`
    shifts: NDArray[np.uint64]  # (LEVELS,) random words, for sharing out each level's trials
    levels: NDArray[np.float64]  # (3, LEVELS) score, chance of passing, and ancestors
    begun: int = 0  # the tally's attempts before this level
    chance: float = 1.0  # of getting from the first level to `below`
    outside_time: float = 0.0  # that a cycle spends on that way, on average
    lost: float = 0.0  # trials, and
    walked: float = 0.0  # steps, of the last few levels

    @classmethod
    def begin(cls, space: Workspace, spent: int, start: Start, trail: Trail, crowd: Crowd) -> Climb:
        levels = np.full((3, LEVELS), np.nan)
        seeds = np.random.SeedSequence([*space.stream.key.tolist(), trail.replica])
        shifts = seeds.generate_state(LEVELS, np.uint64).astype(np.uint64)
        empty, parents = new_crowd(space, len(crowd.walkers)), np.zeros(0, np.int64)
        stage = cls(spent, start, trail, empty, crowd, parents, shifts, levels)
        trail.tally["level"] = 0
        stage._open_level()
        return stage

    @property
    def hazard(self) -> float:
        """The rate at which trials are being lost. On the first levels it is about 1."""
        return 0.7 * self.start.inside_time * self.lost / self.walked if self.walked else math.inf

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        with self.trail.walking(space) as (walk, legs):
            all_made = climb(walk, self.below, self.parents, self.above, legs)
        if not all_made:
            return self
        passed = self.above.walkers[: self.trail.tally["kept"]]
        ancestors = len(np.unique(passed["ancestor"]))
        self._close_level(space, len(passed), ancestors)
        if np.all(passed["score"] == CONVERGED):  # or none is left
            return Ended(self.steps(space), self._result() | {"ancestors": ancestors})
        self._open_level()
        return self

    def steps(self, space: Workspace) -> int:
        return self.spent + self.trail.steps(space)

    def values(self) -> dict[str, Any]:
        names = "level_score", "pass_chance", "level_ancestors"
        return {
            "splitting": 1,
            "walkers": len(self.above.walkers),
            **dict(zip(names, self.levels.copy(), strict=True)),
        }

    def _open_level(self) -> None:
        """Share out the trials: systematically, which is fair and loses the fewest ancestors."""
        tally, trials = self.trail.tally, self._trials()
        kept = int(tally["kept"])
        shift = int(self.shifts[tally["level"]]) % kept
        self.parents = (np.arange(trials) * kept + shift) // trials
        self.below, self.above = self.above, self.below
        self.begun = int(tally["attempts"])
        self.trail.drop_walker()
        tally["tried"] = tally["kept"] = 0
        tally["level"] += 1

    def _trials(self) -> int:
        """Past the barrier trials are long and seldom lost, and a few say as much as many."""
        share = max(_LEAST_SHARE, math.sqrt(min(1, self.hazard)))
        return max(_FEWEST_TRIALS, round(share * len(self.above.walkers)))

    def _close_level(self, space: Workspace, passed: int, ancestors: int) -> None:
        trials = len(self.parents)
        steps = (int(self.trail.tally["attempts"]) - self.begun) / space.city.agents
        self.outside_time += self.chance * steps / trials
        self.chance *= passed / trials
        self.lost = _MEMORY * self.lost + trials - passed
        self.walked = _MEMORY * self.walked + steps
        level = self.trail.tally["level"]
        score = self.trail.ladder.levels[level] if level < LEVELS else math.nan
        self.levels[:, level - 1] = score, passed / trials, ancestors

    def _result(self) -> dict[str, Any]:
        cycle = self.outside_time + (1 - self.chance) * self.start.inside_time
        return self.values() | {
            "settling_time": self.start.settling_time,
            "settled_share": self.start.settled_share,
            "cycle_time": cycle,
            "escape_chance": self.chance,
            "rate": self.chance / cycle,
        }
