"""The regime of some runs, and whether more of them might change it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

REGIMES = ("not converged", "hard", "soft", "mixed")
"""In the order in which they appear as epsilon rises."""
HARD_MAGNETIZATION = 0.99
SOFT_CLUSTERS = 0.5
NEEDS = ("magnetization", "largest_cluster", "second_cluster")
_SURE = 3.0  # standard errors from a threshold
_FEWEST_RUNS = 8


class Verdict(NamedTuple):
    regime: str
    sure: bool


def verdict(ends: Mapping[str, NDArray[Any]], ended: NDArray[np.bool_]) -> Verdict:
    """``ended`` marks the runs whose last state counts as their end."""
    sure = _is_clear(ended.astype(float), 0.5)
    if 2 * ended.sum() < len(ended):
        return Verdict("not converged", sure)
    magnetization = ends["magnetization"][ended]
    sure &= _is_clear(magnetization, HARD_MAGNETIZATION)
    if magnetization.mean() >= HARD_MAGNETIZATION:
        return Verdict("hard", sure)
    clusters = (ends["largest_cluster"] + ends["second_cluster"])[ended]
    sure &= _is_clear(clusters, SOFT_CLUSTERS)
    return Verdict("soft" if clusters.mean() >= SOFT_CLUSTERS else "mixed", sure)


def _is_clear(sample: NDArray[np.float64], threshold: float) -> bool:
    if len(sample) < _FEWEST_RUNS:
        return False
    return bool(
        abs(sample.mean() - threshold) > _SURE * sample.std(ddof=1) / math.sqrt(len(sample))
    )
