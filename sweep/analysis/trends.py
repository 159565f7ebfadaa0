"""How a mean follows one setting, whatever the other settings are."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.statistics import Floats

_MOST_GROUPS = 25


def trend(x: NDArray[Any], y: Floats) -> tuple[Floats, Floats]:
    """Return the means of x and y in groups of points that are close in x."""
    groups = _groups(x)
    counts = np.bincount(groups)
    return np.bincount(groups, x) / counts, np.bincount(groups, y) / counts


def explained(x: NDArray[Any], y: Floats) -> float:
    """Return the share of the variance of y that its trend has, beyond what chance would give."""
    if len(y) < 2 or not y.var():
        return 0.0
    groups = _groups(x)
    within = ((y - trend(x, y)[1][groups]) ** 2).sum() / max(1, len(y) - int(groups.max()) - 1)
    return float(1 - within / y.var(ddof=1))


def _groups(x: NDArray[Any]) -> NDArray[np.intp]:
    """A value that comes back often, as in a grid, is a group. Others go into equal groups."""
    distinct, places = np.unique(x, return_inverse=True)
    if len(distinct) <= min(_MOST_GROUPS, max(3, len(x) // 2)):
        return places
    count = min(_MOST_GROUPS, max(2, round(len(x) ** 0.5 / 1.5)))
    return np.asarray(places * count // len(distinct))
