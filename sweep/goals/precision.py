"""Whether the mean of some runs is precise enough.

Stopping as soon as an interval is narrow favours samples that happen to vary too little. Two
guards widen the interval that is tested. The variance is raised by its own standard error,
which is large for a skewed quantity. And it counts three more runs that differ by the least
that a run typically can, for a quantity that has not varied yet.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Z = 1.959964
_UNSEEN_RUNS = 3
_ZERO_RUNS = 1000  # after which a mean that cannot be told from 0 is taken to be 0


class Judgement(NamedTuple):
    settled: bool = True  # more runs are not needed, or would not help
    at_least: float = 0  # runs that will almost surely be needed
    likely: float = 0  # the best guess of that number
    shortfall: str = ""  # what was reached instead, and what to do


def judge(sample: NDArray[np.float64], width: float | str, quantum: float) -> Judgement:
    """A finer ``width`` never settles sooner, and never lowers ``at_least``."""
    runs, mean = len(sample), abs(float(sample.mean()))
    if runs < 2:
        return Judgement(False, shortfall="has no interval from one run; raise max_replicas")
    squares = (sample - sample.mean()) ** 2
    variance = float(squares.sum()) / (runs - 1)
    variance_error = float(squares.std(ddof=1)) / math.sqrt(runs)
    guarded = variance + variance_error + _UNSEEN_RUNS * quantum**2 / runs
    half = student(runs - 1) * math.sqrt(guarded / runs)
    goal = loosest = width
    if isinstance(width, str):
        share = float(width.removesuffix("%")) / 100
        goal, loosest = share * mean, share * (mean + half)
    assert not isinstance(goal, str)
    assert not isinstance(loosest, str)
    if half <= goal:
        return Judgement()
    if isinstance(width, str) and (not mean or (runs >= _ZERO_RUNS and half >= mean)):
        advice = "cannot be told from 0, so a percentage of it means nothing; give a number"
        return Judgement(shortfall=f"is {mean:.2g} +- {half:.2g}, which {advice}")
    least_variance = max(variance - 2 * variance_error, variance / 8)
    unseen = _Z * math.sqrt(_UNSEEN_RUNS) * quantum
    at_least = max(least_variance * (_Z / loosest) ** 2, unseen / loosest)
    likely = max(at_least, runs, (variance + variance_error / 2) * (_Z / goal) ** 2)
    return Judgement(False, at_least, likely, short_of(mean, half, width, likely))


def short_of(mean: float, half: float, width: float | str, likely: float) -> str:
    reached = f"{100 * half / mean:.2g}%" if isinstance(width, str) else f"{half:.2g}"
    return (
        f"is {mean:.4g} +- {reached}, not +- {width}; "
        f"raise max_replicas, to about {float(f'{1.2 * likely:.2g}'):,.0f}"
    )


def student(freedom: int) -> float:
    """The 97.5% quantile of Student's t, by Fisher's series: scipy is slow to import."""
    if freedom < 3:
        return (12.706, 4.303)[freedom - 1]
    terms = (_Z, 2.372272, 2.822499, 2.555850, 1.589534)
    return sum(term / freedom**power for power, term in enumerate(terms))
