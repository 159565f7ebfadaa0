"""When a mean convergence time is doubtful, and why. Replicas lie along the last axis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import jams
from model.student import student
from sweep.analysis import caveats
from sweep.analysis.intervals import FEWEST_RUNS, OF_TIME, mean_interval
from sweep.analysis.regimes import FROZEN_UNHAPPY
from sweep.analysis.statistics import mean_and_sem

REASONS = (
    "",
    caveats.JAMS,
    caveats.THAWS,
    caveats.FEW_RUNS,
    caveats.LONG_RUNS,
    caveats.UNKNOWN_JAMS,
)
"""The reasons to doubt a mean time, the gravest first. A *doubt* is a position in this list."""
NONE, JAMS, THAWS, FEW_RUNS, LONG_RUNS, UNKNOWN_JAMS = range(len(REASONS))
NEEDS = ("completed", "convergence_time", "unhappy_fraction", "crowded")


def time_doubt(runs: Mapping[str, NDArray[Any]]) -> NDArray[np.intp]:
    """Return the gravest doubt of each point, or `NONE` where it has no mean time.

    ``runs`` has `NEEDS`: the end states, and whether `jams.is_crowded` holds for their point,
    which is NaN if that is unknown.
    """
    completed = runs["completed"]
    count = completed.sum(-1)
    time = mean_interval(runs["convergence_time"], completed, student(count - 1), OF_TIME)
    unhappy, _ = mean_and_sem(runs["unhappy_fraction"], completed)
    doubts = {
        NONE: np.isnan(time.mean),
        JAMS: jams.may_jam((runs["crowded"] == 1).any(-1), time.mean),
        THAWS: unhappy >= FROZEN_UNHAPPY,
        FEW_RUNS: (count < FEWEST_RUNS) & (time.mean > 0),
        LONG_RUNS: jams.is_vague(time.mean, time.high),
        UNKNOWN_JAMS: np.isnan(runs["crowded"]).any(-1),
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
