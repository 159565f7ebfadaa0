"""The regimes of a dataset's points, and the values of epsilon at which they change."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import regimes
from sweep.analysis.regimes import TRANSITIONS, Assessment, Bracket
from sweep.analysis.selection.datasets import along, check_layout, require_grid, total
from sweep.analysis.selection.sorting import ends_for_regimes
from sweep.analysis.selection.sparse import without_padding
from sweep.analysis.selection.unknowns import ending_caveat, possible
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import Floats
from sweep.errors import InputError, warn
from sweep.threads import synchronized

_NEEDS = (
    "completed",
    "converged",
    "endless",
    "unknown_ending",
    *regimes.STORED,
    *regimes.Sortedness._fields,
)


@synchronized
def assessed(results: xr.Dataset) -> xr.Dataset:
    """Return the fields of `regimes.Assessment` at each point."""
    return without_padding(results, _assessed, needs_counts=True)


def _assessed(results: xr.Dataset) -> xr.Dataset:
    end = ends_for_regimes(results)

    def assess(nodes: Floats, *arrays: NDArray[Any]) -> Assessment:
        return regimes.assess(dict(zip(_NEEDS, arrays, strict=True)), nodes[..., 0])

    completed = end["completed"]
    arrays = (end[name].broadcast_like(completed) for name in ("city_size", *_NEEDS))
    found = along(["replica"], assess, *arrays, outputs=len(Assessment._fields))
    points = xr.Dataset(dict(zip(Assessment._fields, found, strict=True)))
    return points.where(total(end["pending"]) == 0)


@synchronized
def regime(results: xr.Dataset) -> xr.DataArray:
    """Name the regime of each point, from means over the runs that ended.

    It is the first of these that applies:

    - "not converged": fewer than half of its runs converged.
    - "frozen": nobody can move, yet at least a tenth of the agents are unhappy.
    - "mixed": the city is little more sorted than chance, under 0.3 of the way from it.
    - "hard": the kinds hardly meet in nodes, for the dissimilarity is at least 0.99.
    - "soft": any other.

    With noise or logit moves a run never ends, and counts as converged in its last state.
    `summary` says whether more replicas might change a name.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.

    Returns
    -------
    xarray.DataArray
        The names. One is "" if the point has no runs, if some await their continuation to a
        raised ``max_steps``, or if nodes that it needs are not in the selection.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> sweep.regime(results).squeeze().values.tolist()
    ['hard', 'mixed']
    """
    positions, dtype = assessed(results)["regime"], regimes.names_of(np.empty(0)).dtype
    if caveat := ending_caveat(results):
        warn(caveat, stacklevel=3)
    named = xr.apply_ufunc(regimes.names_of, positions, dask="parallelized", output_dtypes=[dtype])
    return xr.DataArray(named, name="regime", attrs={"long_name": "segregation regime"})


@synchronized
def transitions(results: xr.Dataset) -> xr.Dataset:
    """Find the epsilon at which the regime changes, for each value of the other dimensions.

    Where the interval is wider than the grid, more replicas narrow it and a finer grid does not.
    If a regime is skipped, the transitions into it and out of it coincide.

    Parameters
    ----------
    results : xarray.Dataset
        Results on a grid that has the dimension epsilon. Points that leave it out do not count.

    Returns
    -------
    xarray.Dataset
        Along the dimension ``transition``, ``confidence_low`` and ``confidence_high`` are the 95%
        interval, or NaN on a side where the noise of the runs reaches past the grid. ``low`` and
        ``high`` are only the two values of the grid around it, and ``epsilon`` is their midpoint.
        All are NaN where the grid does not bracket the change.

    Examples
    --------
    >>> results = sweep.run(epsilon="0.4:0.7:0.1", replicas=30)
    >>> change = sweep.transitions(results).sel(transition="hard/soft")
    >>> change.confidence_low.item(), change.confidence_high.item()
    (0.5, 0.6)
    """
    check_layout(results)
    require_grid(results, "transitions")
    check_layout(results, "epsilon")
    if "epsilon" not in results.coords:
        raise InputError("this selection has dropped the values of epsilon")
    if not (is_given := results["epsilon"].notnull().values).any():
        raise InputError(
            "transitions lie along epsilon, which these runs leave out; see their regimes"
        )
    points = assessed(results).isel(epsilon=is_given)
    if caveat := ending_caveat(results):
        warn(caveat, stacklevel=3)
    return transitions_among(points, _can_freeze(results, points))


def transitions_among(points: xr.Dataset, can_freeze: bool = True) -> xr.Dataset:
    """Find the transitions among points that `assessed` has classified."""
    below = {name: k for name, k in TRANSITIONS.items() if can_freeze or k != regimes.FROZEN}
    positions = xr.DataArray(list(below.values()), {"transition": list(below)})
    arrays = xr.broadcast(*(points[name] for name in Assessment._fields), positions)
    search = functools.partial(_bracket, points["epsilon"].values)
    ends = along(["epsilon"], search, *arrays, outputs=len(Bracket._fields))
    low, high, *sure = (end.assign_attrs(long_name=_ABOUT[k]) for k, end in enumerate(ends))
    found = xr.Dataset({"low": low, "high": high})
    found["epsilon"] = ((low + high) / 2).round(12).drop_attrs(deep=False).variable
    return found.assign(confidence_low=sure[0].variable, confidence_high=sure[1].variable)


_ABOUT = (
    "value of the grid below the transition, which is no error bar",
    "value of the grid above the transition, which is no error bar",
    "low end of the 95% interval",
    "high end of the 95% interval",
)


def _can_freeze(results: xr.Dataset, points: xr.Dataset) -> bool:
    """Return whether runs can end with many unhappy agents. If that is unknown, whether any did.

    Agents that accept any destination, anywhere, stay unhappy only if their own node has every
    vacancy. That holds whatever makes them unhappy.
    """
    accept_any, go_anywhere = (
        possible(results, "move") == "any",
        possible(results, "reach").isnull(),
    )
    for name, keep_moving in ("move", accept_any), ("reach", go_anywhere):
        if not (keep_moving.all() if name in results.coords else keep_moving.any()):
            return True
    if accept_any.all() and go_anywhere.all():
        return False
    return bool((loaded(points.variables["regime"])[0] == regimes.FROZEN).any())


def _bracket(epsilon: Floats, *arrays: Floats) -> Bracket:
    points, below = Assessment(*arrays[:-1]), arrays[-1]
    last = np.where(points.regime <= below, epsilon, -np.inf).max(-1, keepdims=True)
    if (disputed := (points.regime > below) & (epsilon == last)).any():
        raise InputError(
            f"epsilon = {epsilon[np.nonzero(disputed)[-1][0]]} is there twice, in different "
            'regimes; keep one with drop_duplicates("epsilon"), or join along replica'
        )
    return regimes.bracket(epsilon, points, below)
