"""Whether the mean of some runs is precise enough.

Stopping as soon as an interval is narrow favours samples that happen to vary too little. Two
guards widen the interval that is tested. The variance is raised by its own standard error,
which is large for a skewed quantity. And it counts three more runs that depart from the rest,
for a quantity that has hardly varied yet.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.escape.results import estimate, may_jam
from model.graph import Graph
from model.rules import Rules
from model.student import student
from sweep.analysis.intervals import UNSEEN_RUNS, Z_95, Scale, mean_interval
from sweep.remedies import Extend, Text

_UNRESOLVED_REPEATS = 30  # after which more are unlikely to help
_ZERO_RUNS = 1000  # after which a mean that cannot be told from 0 is taken to be 0


class Judgement(NamedTuple):
    settled: bool = True  # more runs are not needed, or would not help
    at_least: float = 0  # runs that will almost surely be needed
    likely: float = 0  # the best guess of that number
    shortfall: Text = ""  # what was reached instead, and what to do


def judge(
    sample: NDArray[np.float64], width: float | str, quantum: float, scale: Scale | None = None
) -> Judgement:
    """``quantum`` is how far a run may be expected to depart, until some runs have shown it.

    The interval that `end_state` will show, on this ``scale``, must be narrow enough too.
    A finer ``width`` never settles sooner, and never lowers ``at_least``.
    """
    runs, mean = len(sample), float(sample.mean())
    if runs < 2:
        return Judgement(False, shortfall="has no interval from one run; " + Extend("max_replicas"))
    if np.count_nonzero(sample != np.median(sample)) >= UNSEEN_RUNS:
        quantum = min(quantum, float(np.ptp(sample)))
    squares = (sample - sample.mean()) ** 2
    variance = float(squares.sum()) / (runs - 1)
    variance_error = float(squares.std(ddof=1)) / math.sqrt(runs)
    guarded = variance + variance_error + UNSEEN_RUNS * quantum**2 / runs
    critical = float(student(runs - 1))
    shown = mean_interval(sample, np.ones(runs, bool), critical, scale or Scale(quantum))
    half = max(
        critical * math.sqrt(guarded / runs), *map(float, abs(np.array(shown[2:]) - shown.mean))
    )
    if half <= (goal := _absolute(width, mean)):
        return Judgement()
    if isinstance(width, str) and (not mean or (runs >= _ZERO_RUNS and half >= abs(mean))):
        return Judgement(shortfall=_about_zero(mean, half))
    least_variance = max(variance - 2 * variance_error, variance / 8)
    at_least = least_variance * (Z_95 / _absolute(width, abs(mean) + half)) ** 2
    for_unseen = Z_95 * math.sqrt(UNSEEN_RUNS) * quantum / goal
    likely = max(runs, for_unseen, (variance + variance_error / 2) * (Z_95 / goal) ** 2)
    at_least = max(at_least, min(for_unseen, 1.3 * runs))
    return Judgement(False, at_least, likely, _short_of(mean, half, width, likely))


def _absolute(width: float | str, mean: float) -> float:
    return float(width.removesuffix("%")) / 100 * abs(mean) if isinstance(width, str) else width


def judge_escape(
    repeats: Mapping[str, NDArray[Any]], graph: Graph, rules: Rules, width: float | str
) -> Judgement:
    """Do what `judge` does for an escape estimate, whose interval is not symmetric."""
    found, runs = estimate(repeats, graph, rules), len(repeats["steps"])
    if found.unresolved:
        # No further repeat makes up for one that was cut off, and each may use the whole budget.
        final = repeats["endless"].any() or not repeats["converged"].all()
        settled = bool(final) or may_jam(graph, rules, found.low) or runs >= _UNRESOLVED_REPEATS
        return Judgement(settled, shortfall=f"is unresolved: {found.unresolved}")
    half = max(found.high - found.time, found.time - found.low)
    guarded = half * math.sqrt(1 + math.sqrt(2 / runs))
    if guarded <= (goal := _absolute(width, found.time)):
        return Judgement()
    if not goal:
        return Judgement(shortfall=_about_zero(found.time, half))
    likely = runs * min(guarded / goal, 1e4) ** 2
    return Judgement(False, likely / 4, likely, _short_of(found.time, half, width, likely))


def _about_zero(mean: float, half: float) -> str:
    advice = "cannot be told from 0, so a percentage of it means nothing; give a number"
    return f"is {mean:.2g} +- {half:.2g}, which {advice}"


def _short_of(mean: float, half: float, width: float | str, likely: float) -> Text:
    reached = f"{100 * half / abs(mean):.2g}%" if isinstance(width, str) else f"{half:.2g}"
    return (
        f"is {mean:.4g} +- {reached}, not +- {width}; "
        + Extend("max_replicas")
        + f", to about {float(f'{1.2 * likely:.2g}'):,.0f}"
    )
