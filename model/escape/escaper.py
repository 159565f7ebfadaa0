"""The repeats of one parameter point, each within a budget and a deadline."""

from __future__ import annotations

import functools
import math
import time

import numpy as np

from model import simulator
from model.escape.climb import Climb
from model.escape.flux import Flux
from model.escape.pilot import Pilot
from model.escape.plain import Plain
from model.escape.point import Point
from model.escape.probe import ProbeClimb, ProbeFlux
from model.escape.results import Repeat, blank_values
from model.escape.score import Weights
from model.escape.stage import Ended, Stage, load, save
from model.escape.walkers import Trail, new_crowd
from model.graph import Graph
from model.kernel.escape_score import look
from model.kernel.escape_trials import Ladder, climb, gather
from model.rules import Rules
from model.simulator import Layout

_STAGES = Pilot, Plain, ProbeFlux, ProbeClimb, Flux, Climb


class Escaper:
    """Makes repeats, each of which depends only on the seed, the point and its number."""

    def __init__(
        self, layout: Layout, rules: Rules, seed: int, weights: Weights | None = None
    ) -> None:
        self._point = Point(layout, rules, seed, weights)

    def run(
        self, repeat: int, budget: int, state: bytes | None = None, deadline: float = math.inf
    ) -> Repeat:
        """Work until the repeat ends, has used ``budget`` steps, or pauses after ``deadline``.

        The deadline is on the clock of `time.monotonic`. To go on, pass the state of the pause.
        """
        point = self._point
        stage: Stage = load(state, *_STAGES) if state else Pilot.begin(point, repeat)
        while stage.steps(point) < budget:
            following = stage.work(point, budget)
            if isinstance(following, Ended):
                if following.steps > budget:
                    break
                return Repeat(following.steps, True, blank_values() | following.values, b"")
            stage = following
            if time.monotonic() > deadline and stage.steps(point) < budget:
                values = blank_values() | stage.values()
                return Repeat(stage.steps(point), False, values, save(stage))
        return Repeat(budget, False, blank_values() | stage.values(), b"")


@functools.cache
def warm_up() -> None:
    """Load the kernels, or compile them, so that the first repeat takes no longer than others."""
    simulator.warm_up()
    point = Point(Layout(Graph((3,)), "neighborhood"), Rules(0.5, 0.5, 4), 0)
    look(point.city, point.score, np.zeros(2 * point.city.nodes, np.int64))
    crowd, ladder = new_crowd(point, 1), Ladder(0, np.ones(1, np.int64))
    with Trail.begin(point, 0, ladder).walking(point) as (walk, _):
        gather(walk, crowd, 0, 0)
        climb(walk, crowd, np.zeros(0, np.int64), crowd, 0)
