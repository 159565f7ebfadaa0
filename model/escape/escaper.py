"""The repeats of one parameter point, each within a budget and a deadline."""

from __future__ import annotations

import functools
import math
import time

import numpy as np

from model.escape.checkpoint import load, save
from model.escape.pilot import Pilot
from model.escape.results import Repeat, blank_values
from model.escape.score import Weights
from model.escape.stage import Ended, Stage
from model.escape.walkers import Trail, new_crowd
from model.escape.workspace import Workspace
from model.graph import Graph
from model.kernel.escape_score import look
from model.kernel.escape_trials import Ladder, climb, gather
from model.rules import Rules
from model.simulator import Layout


class Escaper:
    """Makes repeats, each of which depends only on the seed, the point and its number."""

    def __init__(
        self, layout: Layout, rules: Rules, seed: int, weights: Weights | None = None
    ) -> None:
        self._space = Workspace(layout, rules, seed, weights)

    def run(
        self, repeat: int, budget: int, state: bytes | None = None, deadline: float = math.inf
    ) -> Repeat:
        """Work until the repeat ends, has used ``budget`` steps, or pauses after ``deadline``.

        The deadline is on the clock of `time.monotonic`. To go on, pass the state of the pause.
        """
        space = self._space
        stage: Stage = load(state) if state else Pilot.begin(space, repeat)
        while stage.steps(space) < budget:
            following = stage.work(space, budget)
            if isinstance(following, Ended):
                if following.steps > budget:
                    break
                return Repeat(following.steps, True, blank_values() | following.values, b"")
            stage = following
            if time.monotonic() > deadline and stage.steps(space) < budget:
                values = blank_values() | stage.values()
                return Repeat(stage.steps(space), False, values, save(stage))
        return Repeat(budget, False, blank_values() | stage.values(), b"")


@functools.cache
def warm_up() -> None:
    """Load the kernels, or compile them, so that the first repeat takes no longer than others."""
    space = Workspace(Layout(Graph((3,)), "neighborhood"), Rules(0.5, 0.5, 4), 0)
    look(space.city, space.score, np.zeros(2 * space.city.nodes, np.int64))
    crowd, ladder = new_crowd(space, 1), Ladder(0, np.ones(1, np.int64))
    with Trail.begin(space, 0, ladder).walking(space) as (walk, _):
        gather(walk, crowd, 0, 0)
        climb(walk, crowd, np.zeros(0, np.int64), crowd, 0)
