"""Confidence intervals for a mean over replicas, which lie along the last axis.

Student's interval covers too seldom where a quantity is skewed, or nearly always has one value, as
a magnetization of 1 does. So it is widened in these cases, and is Student's in all others:

- A skewness beyond what small samples show by chance moves the end on its side outwards, by the
  first term of the Edgeworth expansion of Student's statistic.
- Where all but a few runs agree, three more are taken to have departed from them by one *quantum*.
- The interval of a time leaves room for one run that lasts ten steps longer than the others.

Last, it is cut to the values that are possible, which cannot lower its coverage.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.similarity import AT_THE_END
from sweep.analysis.statistics import Floats, Mask, mean_and_sem
from sweep.analysis.steady import AVERAGE
from sweep.errors import InputError

UNSEEN_RUNS = 3
Z_95 = 1.959964
_USUAL_SKEWNESS = 0.75
_HARMLESS_SKEWNESS = 0.1  # of the mean itself, which is that of the runs over their root
_MANY_DEPARTURES = 20
FEWEST_RUNS = 10  # below which skewness and rare outcomes go unseen
FEWEST_ENDLESS_RUNS = 30  # of which 95% of samples show an outcome that a tenth of all runs have


class Interval(NamedTuple):
    mean: Floats
    sem: Floats
    low: Floats
    high: Floats


class Scale(NamedTuple):
    """What is known of a quantity before any run."""

    quantum: Any  # a typical small departure
    maximum: float | None = None  # with which values lie from 0 to that
    outlier: float = 0.0  # by which one unseen run may exceed the others
    has_unit: bool = True  # or else the quantum is a share of any mean beyond 1 or -1

    def quantum_at(self, mean: Any) -> Any:
        return self.quantum if self.has_unit else self.quantum * np.maximum(abs(mean), 1)


OF_TIME = Scale(1.0, math.inf, outlier=10.0)  # a rare first move can set a whole city moving


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"confidence = {confidence}: must be between 0 and 1, such as 0.95")


def scale_of(quantity: str, nodes: Any) -> Scale:
    """The quantum is one node's worth of a share or a utility, or one agent or step."""
    if (quantity := quantity.removesuffix(AVERAGE)) not in AT_THE_END:
        return OF_TIME
    declared = AT_THE_END[quantity]
    if declared.minimum < 0:
        return Scale(1 / nodes, has_unit=False)
    return Scale(1 / nodes if declared.maximum == 1 else 1.0, declared.maximum)


def mean_interval(values: NDArray[Any], present: Mask, critical: Any, scale: Scale) -> Interval:
    """``critical`` is Student's quantile."""
    mean, sem = mean_and_sem(values, present)
    quantum = scale.quantum_at(mean)
    with np.errstate(invalid="ignore", divide="ignore"):
        count = present.sum(-1)
        deviations = np.where(present, values - mean[..., None], 0)
        squares = deviations * deviations
        skewness = (squares * deviations).sum(-1) * np.sqrt(count) / squares.sum(-1) ** 1.5
        skewness = np.where(sem > 1e-12, skewness, 0)
        per_skewness = (2 * critical**2 + 1) / (6 * np.sqrt(count))
        harmless = np.maximum(_USUAL_SKEWNESS, _HARMLESS_SKEWNESS * np.sqrt(count))
        unseen = critical * math.sqrt(UNSEEN_RUNS) * _departure(values, present, quantum) / count
        below, above = (
            np.hypot(sem * (critical + per_skewness * np.maximum(side - harmless, 0)), unseen)
            for side in (-skewness, skewness)
        )
        low, high = mean - below, mean + np.maximum(above, scale.outlier / count)
    if scale.maximum is not None:
        low, high = np.maximum(low, 0), np.minimum(high, scale.maximum)
    return Interval(mean, sem, low, high)


def _departure(values: NDArray[Any], present: Mask, quantum: Any) -> Any:
    """Return how far an unseen run may depart where all but a few agree, and 0 elsewhere."""
    count = present.sum(-1, keepdims=True)
    ordered = np.sort(np.where(present, values, np.inf), axis=-1)
    median, last = (np.take_along_axis(ordered, k, -1) for k in (count // 2, (count - 1).clip(0)))
    departures = (present & (abs(values - median) > 1e-12)).sum(-1)
    seen = last[..., 0] - ordered[..., 0]
    size = np.where(departures >= UNSEEN_RUNS, np.minimum(quantum, seen), quantum)
    return np.where(departures < np.minimum(count[..., 0] / 2, _MANY_DEPARTURES), size, 0)
