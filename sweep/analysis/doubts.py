"""When a mean convergence time is doubtful, and why. Replicas lie along the last axis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import jams
from model.graph import Graph
from model.rules import USES, Rules
from model.scope import GIVEN, outside
from model.student import student
from sweep.analysis import caveats
from sweep.analysis.intervals import FEWEST_RUNS, OF_TIME, mean_interval
from sweep.analysis.regimes import FROZEN_UNHAPPY
from sweep.analysis.statistics import mean_and_sem
from sweep.spec.grid import AXES, DEFAULT_RULES

REASONS = (
    "",
    caveats.JAMS,
    caveats.THAWS,
    caveats.UNMEASURED_JAMS,
    caveats.FEW_RUNS,
    caveats.LONG_RUNS,
    caveats.UNKNOWN_JAMS,
)
"""The reasons to doubt a mean time, the gravest first. A *doubt* is a position in this list."""
NONE, JAMS, THAWS, UNMEASURED_JAMS, FEW_RUNS, LONG_RUNS, UNKNOWN_JAMS = range(len(REASONS))
NEEDS = ("completed", "convergence_time", "unhappy_fraction", "jam_doubt")


def jam_doubt(crowded: Any, unmeasured: Any) -> Any:
    """Return the doubt that follows from the settings alone, as `jams.is_crowded` may raise it.

    That says nothing where the rules are ``unmeasured``, which is to be outside `jams.SCOPE`.
    """
    return unmeasured * UNMEASURED_JAMS + (crowded & ~unmeasured) * JAMS


def jam_doubt_of(graph: Graph, rules: Rules) -> int:
    """Return the `jam_doubt` of one point."""
    if outside(rules, jams.SCOPE):
        return UNMEASURED_JAMS
    return JAMS if jams.is_crowded(vars(rules), graph.size, jams.is_irregular(graph)) else NONE


def unmeasured_by_setting(setting: Callable[[str], Any]) -> Iterator[Any]:
    """Mark, for each setting of a grid in turn, the points that it puts outside `jams.SCOPE`.

    This is `model.scope.outside` for the arrays that ``setting`` gives, in which None is NaN.
    """
    for name in *AXES, *DEFAULT_RULES:
        values, supported = setting(name), jams.SCOPE.get(name, ())
        is_given = values == values
        if supported is GIVEN:
            is_outside = ~is_given & (name in AXES)  # which have no default to fall back on
        else:
            assert isinstance(supported, tuple)
            is_outside = is_given
            for value in getattr(Rules, name), *supported:
                is_outside = is_outside & (values != value)
        use = USES.get(name)
        yield is_outside & use.holds(setting(use.setting)) if use else is_outside


def time_doubt(runs: Mapping[str, NDArray[Any]]) -> NDArray[np.intp]:
    """Return the gravest doubt of each point, or `NONE` where it has no mean time.

    ``runs`` has `NEEDS`: the end states, and the `jam_doubt` of their point, which is
    `UNKNOWN_JAMS` if its settings are unknown.
    """
    completed = runs["completed"]
    count = completed.sum(-1)
    time = mean_interval(runs["convergence_time"], completed, student(count - 1), OF_TIME)
    unhappy, _ = mean_and_sem(runs["unhappy_fraction"], completed)
    doubts = {
        NONE: np.isnan(time.mean),
        JAMS: (runs["jam_doubt"] == JAMS).any(-1),
        THAWS: unhappy >= FROZEN_UNHAPPY,
        UNMEASURED_JAMS: (runs["jam_doubt"] == UNMEASURED_JAMS).any(-1),
        FEW_RUNS: (count < FEWEST_RUNS) & (time.mean > 0),
        LONG_RUNS: jams.is_vague(time.mean, time.high),
        UNKNOWN_JAMS: (runs["jam_doubt"] == UNKNOWN_JAMS).any(-1),
    }
    return np.select(list(doubts.values()), list(doubts), NONE)


def counted(doubts: NDArray[Any]) -> dict[str, int]:
    """Count the points that have each reason for doubt, and leave out reasons that none has."""
    counts = {why: np.count_nonzero(doubts == k) for k, why in enumerate(REASONS) if k != NONE}
    return {why: int(count) for why, count in counts.items() if count}


def about_times(doubts: NDArray[Any]) -> str:
    """Say at how many points the mean time is doubtful and why, or return ""."""
    return ". ".join(
        f"convergence_time is doubtful at {count:,} of these points: {why}"
        for why, count in counted(doubts).items()
    )
