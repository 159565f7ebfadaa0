"""Statistics over replicas, which lie along the last axis. Plain NumPy, quick to import."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# Generic in recent versions of xarray, and not in the last one for Python 3.11.
XrVariable: TypeAlias = "xr.Variable[Any, Any, Any]"  # type: ignore[type-arg, unused-ignore]


def is_pending(completed: Any, converged: Any, steps: Any, max_steps: int) -> Any:
    """Mark the runs that await their continuation to a raised ``max_steps``."""
    return completed & ~converged & (steps < max_steps)


def converged_share(converged: Mask, completed: Mask, pending: Mask) -> Floats:
    """Return the share of runs that converged. It is NaN while a pending run may yet do so."""
    return np.where(pending.any(-1), np.nan, mean_and_sem(converged, completed)[0])


def mean_and_sem(values: NDArray[Any], present: Mask) -> tuple[Floats, Floats]:
    """The mean of the values present, and its standard error.

    A NaN that is present makes both NaN: it is a run that has not yet reached that time,
    and leaving out the slow runs would bias the mean.
    """
    count = present.sum(-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(present, values, 0).sum(-1) / count
        squares = (np.where(present, values - mean[..., None], 0) ** 2).sum(-1)
        return mean, np.sqrt(squares / (count - 1) / count)


def censored_quantile(time: Floats, steps: NDArray[Any], completed: Mask, q: float) -> Floats:
    """The least time by which a share q of runs had converged, or NaN if that is not known.

    A run that was cut off counts as later than its ``steps``, so the quantile is known
    exactly when it falls before the earliest cut.
    """
    converged = ~np.isnan(time)
    rank = np.ceil(q * completed.sum(-1) - 1e-9).astype(int).clip(min=1) - 1
    ordered = np.sort(np.where(converged, time, np.inf), axis=-1)
    value = np.take_along_axis(ordered, rank[..., None], axis=-1)[..., 0]
    cut = np.where(completed & ~converged, steps, np.inf).min(-1)
    return np.where(np.isfinite(value) & (value <= cut), value, np.nan)
