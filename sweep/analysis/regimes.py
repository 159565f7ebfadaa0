"""The regime of some runs, and whether more of them might change it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.statistics import Floats, Mask, mean_and_sem

REGIMES = ("not converged", "hard", "soft", "mixed")
"""The regimes, in the order in which they appear as epsilon rises."""
HARD_MAGNETIZATION = 0.99
SOFT_CLUSTERS = 0.5
NEEDS = ("magnetization", "largest_cluster", "second_cluster")
_SURE = 3.0  # standard errors from a threshold
_FEWEST_RUNS = 8


class Verdict(NamedTuple):
    regime: str
    sure: bool


def classify(ends: Mapping[str, NDArray[Any]], completed: Mask, ended: Mask) -> Floats:
    """Return positions in `REGIMES`, or NaN where there is no run or an end state is unknown.

    Replicas lie along the last axis. ``ended`` marks the runs whose last state counts as their end.
    """
    magnetization, clusters = (mean_and_sem(values, ended)[0] for values in _statistics(ends))
    return np.select(
        [
            ~completed.any(-1),
            2 * ended.sum(-1) < completed.sum(-1),
            np.isnan(magnetization + clusters),
            magnetization >= HARD_MAGNETIZATION,
            clusters >= SOFT_CLUSTERS,
        ],
        [np.nan, REGIMES.index("not converged"), np.nan, *map(REGIMES.index, ["hard", "soft"])],
        REGIMES.index("mixed"),
    )


def verdict(ends: Mapping[str, NDArray[Any]], ended: Mask) -> Verdict:
    """Classify the runs of one point, and say whether each mean that decided it is clear."""
    index = int(classify(ends, np.ones_like(ended), ended))
    magnetization, clusters = (values[ended] for values in _statistics(ends))
    tests = (ended, 0.5), (magnetization, HARD_MAGNETIZATION), (clusters, SOFT_CLUSTERS)
    return Verdict(REGIMES[index], all(_is_clear(*test) for test in tests[: index + 1]))


def _statistics(ends: Mapping[str, NDArray[Any]]) -> tuple[Floats, Floats]:
    return ends["magnetization"], ends["largest_cluster"] + ends["second_cluster"]


def _is_clear(sample: NDArray[Any], threshold: float) -> bool:
    if len(sample) < _FEWEST_RUNS:
        return False
    return bool(
        abs(sample.mean() - threshold) > _SURE * sample.std(ddof=1) / math.sqrt(len(sample))
    )
