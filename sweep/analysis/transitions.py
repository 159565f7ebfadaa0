"""Which of the paper's regimes a parameter point is in, and where they meet."""

from __future__ import annotations

import functools
import itertools

import numpy as np
import xarray as xr

from sweep.analysis.regimes import NEEDS, REGIMES, classify
from sweep.analysis.selection.datasets import along, check_layout, total
from sweep.analysis.selection.ends import final
from sweep.analysis.selection.origin import endless
from sweep.analysis.statistics import Floats, Mask
from sweep.errors import InputError
from sweep.threads import synchronized


@synchronized
def regime_index(results: xr.Dataset) -> xr.DataArray:
    """Return positions in `REGIMES`, and NaN at points with no run or an unknown end state."""
    end = final(results)
    ended = end["converged"] | (end["completed"] & endless(results))

    def classified(completed: Mask, ended: Mask, *values: Floats) -> Floats:
        return classify(dict(zip(NEEDS, values, strict=True)), completed, ended)

    index = along(["replica"], classified, end["completed"], ended, *(end[name] for name in NEEDS))
    found: xr.DataArray = index.where(total(end["pending"]) == 0)
    return found.drop_attrs(deep=False)


@synchronized
def regime(results: xr.Dataset) -> xr.DataArray:
    """The regime of each point: the first of these that applies.

    "not converged"  fewer than half of its runs converged
    "hard"           the mean magnetization of those that did is at least 0.99
    "soft"           their two largest clusters cover at least half of the nodes, on average
    "mixed"          otherwise

    With noise a run never ends, and counts as converged in its last state.
    It is "" if the point has no runs, or if some await their continuation to a raised max_steps.
    """
    names = np.array([*REGIMES, ""])
    index = regime_index(results).fillna(len(REGIMES)).astype(int)
    named = xr.apply_ufunc(names.take, index, dask="parallelized", output_dtypes=[names.dtype])
    return xr.DataArray(named, name="regime", attrs={"long_name": "segregation regime"})


@synchronized
def transitions(results: xr.Dataset) -> xr.Dataset:
    """The epsilon at which the regime changes, for each value of the other dimensions.

    Along the dimension ``transition``, ``low`` is the largest epsilon in the lower regime or
    one before it, ``high`` is the next epsilon with runs, and ``epsilon`` is their midpoint.
    All are NaN where the grid does not bracket the change. If a regime is skipped, the
    transitions into it and out of it coincide.
    """
    check_layout(results, "epsilon")
    if "epsilon" not in results.coords:
        raise InputError("this selection has dropped the values of epsilon")
    index = regime_index(results)
    labels = [f"{lower}/{upper}" for lower, upper in itertools.pairwise(REGIMES)]
    lower = xr.DataArray(range(len(labels)), {"transition": labels})
    search = functools.partial(_bracket, index["epsilon"].values)
    low, high = along(["epsilon"], search, *xr.broadcast(index, lower), outputs=2)
    bracket = xr.Dataset({"low": low, "high": high}).where(np.isfinite(high - low))
    middle = (bracket["low"] + bracket["high"]) / 2
    return bracket.assign(epsilon=middle.round(12).variable)


def _bracket(epsilon: Floats, index: Floats, lower: Floats) -> tuple[Floats, Floats]:
    low = np.where(index <= lower, epsilon, -np.inf).max(-1, keepdims=True)
    if (disputed := (index > lower) & (epsilon == low)).any():
        raise InputError(
            f"epsilon = {epsilon[np.nonzero(disputed)[-1][0]]} is there twice, in different "
            'regimes; keep one with drop_duplicates("epsilon"), or join along replica'
        )
    return low[..., 0], np.where(~np.isnan(index) & (epsilon > low), epsilon, np.inf).min(-1)
