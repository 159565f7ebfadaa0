"""One escape, from the mixed state to its first tower, for a picture.

A walker that converged and its ancestors are moments of one unbroken run of the model.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.escape.climb import Climb
from model.escape.pilot import Pilot
from model.escape.plain import Plain
from model.escape.results import DEFAULT_BUDGET, refusal
from model.escape.stage import Ended, Stage
from model.escape.workspace import Workspace
from model.kernel.escape_trials import Crowd
from model.rules import Rules
from model.simulator import Layout

_REPEATS = 5  # to try, since one may die out
_GROWN = 0.95  # of the largest population that a node ever has


class Moment(NamedTuple):
    time: float  # steps since the run left the mixed state
    counts: NDArray[np.int32]  # (2, nodes) agents of kinds A and B


def one_escape(layout: Layout, rules: Rules, seed: int, moments: int = 5) -> list[Moment]:
    """Return some evenly spaced moments of an escape, at a point that needs splitting."""
    if reason := refusal(rules, layout.graph):
        raise ValueError(reason)
    space = Workspace(layout, rules, seed)
    line = next(filter(None, (_line(space, repeat) for repeat in range(_REPEATS))), None)
    if line is None:
        raise ValueError(f"splitting found no escape at epsilon = {rules.epsilon:g}")
    heights = np.array([moment.counts.sum(axis=0).max() for moment in line])
    tower = np.argmax(heights >= _GROWN * heights.max())
    times = np.array([moment.time for moment in line[: tower + 1]])
    nearest = abs(times - np.linspace(0, times[-1], moments)[:, None]).argmin(axis=1)
    return [line[index] for index in np.unique(nearest)]


def _line(space: Workspace, repeat: int) -> list[Moment]:
    """The moments at which one walker and its ancestors reached each level, or none."""
    stage: Stage | Ended = Pilot.begin(space, repeat)
    lines: list[list[Moment]] = []
    level = 0
    while not isinstance(stage, Ended) and stage.steps(space) < DEFAULT_BUDGET:
        if isinstance(stage, Plain):
            raise ValueError("runs do not wait in a mixed state here: take a lower epsilon")
        if isinstance(stage, Climb) and stage.trail.tally["level"] > level:
            level += 1
            lines = _extend(space, lines, stage.below, int(stage.parents.max()) + 1)
        last, stage = stage, stage.work(space, DEFAULT_BUDGET)
        if isinstance(stage, Ended) and isinstance(last, Climb) and last.chance > 0:
            return _extend(space, lines, last.above, 1)[0]
    return []


def _extend(
    space: Workspace, lines: list[list[Moment]], crowd: Crowd, rows: int
) -> list[list[Moment]]:
    """The lines of a crowd's first rows, from those of the level before."""
    extended = []
    for words, walker in itertools.islice(zip(*crowd, strict=True), rows):
        a, everyone = words[:-1].view(np.int32).reshape(-1, 2).T
        moment = Moment(float(walker["age"] / space.city.agents), np.array([a, everyone - a]))
        extended.append([*(lines[walker["parent"]] if lines else []), moment])
    return extended
