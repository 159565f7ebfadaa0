"""The choice of how many walkers a repeat takes, from a small climb that all repeats share.

A repeat's variance is about the depth of the barrier, -ln(chance), times a loss to the score's
faults that grows faster still, over the walkers. So these go with the cube of the depth.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from model.escape.climb import Climb
from model.escape.flux import Flux
from model.escape.results import LEAST_CHANCE
from model.escape.stage import Ended, Stage
from model.escape.workspace import PILOT, Workspace
from model.kernel.escape_trials import Ladder

PROBE_WALKERS = 64
_WALKERS = 1024  # for any depth up to _DEPTH
_DEPTH = 19  # at the paper's size, epsilon = 0.2 has 25
_DEEPEST = -math.log(LEAST_CHANCE)
_PAST_THE_BARRIER = 0.1  # a hazard


@dataclass
class ProbeFlux:
    repeat: int
    flux: Flux

    @classmethod
    def begin(cls, space: Workspace, repeat: int, spent: int, ladder: Ladder) -> ProbeFlux:
        return cls(repeat, Flux.begin(space, PILOT, spent, ladder, PROBE_WALKERS))

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        following = self.flux.work(space, budget)
        return ProbeClimb(self.repeat, following) if isinstance(following, Climb) else self

    def steps(self, space: Workspace) -> int:
        return self.flux.steps(space)

    def values(self) -> dict[str, Any]:
        return {"splitting": 1}


@dataclass
class ProbeClimb:
    repeat: int
    climb: Climb

    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        climb = self.climb
        if climb.work(space, budget) is climb and climb.hazard > _PAST_THE_BARRIER:
            return self
        depth = -math.log(climb.chance) if climb.chance else math.inf
        wanted = _WALKERS * (min(max(depth, _DEPTH), _DEEPEST) / _DEPTH) ** 3
        walkers = min(round(wanted), space.most_walkers)
        return Flux.begin(space, self.repeat, self.steps(space), climb.trail.ladder, walkers)

    def steps(self, space: Workspace) -> int:
        return self.climb.steps(space)

    def values(self) -> dict[str, Any]:
        return {"splitting": 1}
