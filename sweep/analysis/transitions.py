"""The regimes of a dataset's points, and the values of a setting at which they change."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import caveats, regimes
from sweep.analysis.regimes import TRANSITIONS, Assessment, Bracket
from sweep.analysis.selection.datasets import check_axis, check_layout, reduced, require_grid, total
from sweep.analysis.selection.sorting import ends_for_regimes
from sweep.analysis.selection.sparse import without_padding
from sweep.analysis.selection.unknowns import ending_caveat, possible
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import Floats
from sweep.errors import InputError, warn
from sweep.remedies import Option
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
    found = reduced(["replica"], assess, *arrays, outputs=len(Assessment._fields))
    points = xr.Dataset(dict(zip(Assessment._fields, found, strict=True)))
    return points.where(total(end["pending"]) == 0)


@synchronized
def regime(results: xr.Dataset) -> xr.DataArray:
    """Name the regime of each point, from means over the runs that ended.

    It is the first of these that applies:

    - "not converged": fewer than half of its runs converged.
    - "frozen": nobody can move, yet at least a tenth of the agents are unhappy.
    - "split": a tenth of its runs or more are hard, and as many are mixed, so that their mean
      describes none of them. `summary` has the two shares.
    - "mixed": the city is little more sorted than chance, under 0.3 of the way from it.
    - "hard": the groups hardly meet in nodes, for the dissimilarity is at least 0.99.
    - "soft": any other.

    With noise, logit or a schedule a run never ends, and counts as converged in its last state.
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
def transitions(results: xr.Dataset, *, along: str = "epsilon") -> xr.Dataset:
    """Find where the regime changes along a setting, for each value of the other dimensions.

    Where the interval is wider than the grid, more replicas narrow it and a finer grid does not.
    If a regime is skipped, the transitions into it and out of it coincide. A split point stands
    where a soft one would. The regimes may come in either order.

    Parameters
    ----------
    results : xarray.Dataset
        Results on a grid.
    along : str
        A dimension that holds numbers: a setting or a parameter. Points that leave it out do not
        count.

    Returns
    -------
    xarray.Dataset
        Along the dimension ``transition``, ``confidence_low`` and ``confidence_high`` are the 95%
        interval, or NaN on a side where the noise of the runs reaches past the grid. ``low`` and
        ``high`` are only the two values of the grid around it, and the variable that is named
        after the axis is their midpoint. All are NaN where the grid does not bracket the change.
        If a change surely occurs more than once, it is the last, and a warning says so.

    Examples
    --------
    >>> results = sweep.run(epsilon="0.4:0.7:0.1", replicas=30)
    >>> change = sweep.transitions(results).sel(transition="hard/soft")
    >>> change.confidence_low.item(), change.confidence_high.item()
    (0.5, 0.6)
    """
    check_layout(results)
    require_grid(results, "transitions")
    check_axis(results, along)
    if not (is_given := results[along].notnull().values).any():
        raise InputError(
            f"transitions lie along {along}, which these runs leave out; see their regimes, or "
            "choose another axis with " + Option("along")
        )
    points = assessed(results).isel({along: is_given})
    for caveat in filter(None, [ending_caveat(results), _about_repeats(points, along)]):
        warn(caveat, stacklevel=3)
    return transitions_among(points, along, _can_freeze(results, points))


def transitions_among(points: xr.Dataset, axis: str, can_freeze: bool = True) -> xr.Dataset:
    """Find the transitions among points that `assessed` has classified."""
    search = functools.partial(_bracket, axis, points[axis].values.astype(float))
    ends = reduced([axis], search, *_for_each_transition(points, can_freeze), outputs=4)
    low, high, *sure = (end.assign_attrs(long_name=_ABOUT[k]) for k, end in enumerate(ends))
    found = xr.Dataset({"low": low, "high": high})
    found[axis] = ((low + high) / 2).round(12).drop_attrs(deep=False).variable
    return found.assign(confidence_low=sure[0].variable, confidence_high=sure[1].variable)


def _for_each_transition(points: xr.Dataset, can_freeze: bool) -> tuple[xr.DataArray, ...]:
    below = {name: k for name, k in TRANSITIONS.items() if can_freeze or k != regimes.FROZEN}
    positions = xr.DataArray(list(below.values()), {"transition": list(below)})
    return xr.broadcast(*(points[name] for name in Assessment._fields), positions)


def _about_repeats(points: xr.Dataset, axis: str) -> str:
    arrays = (each.variable.transpose(..., axis) for each in _for_each_transition(points, True))
    *places, below = (variable.values for variable in loaded(*arrays))
    changes = regimes.sure_changes(points[axis].values, Assessment(*places), below)
    return caveats.repeated_change(axis) if (changes > 1).any() else ""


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


def _bracket(name: str, axis: Floats, *arrays: Floats) -> Bracket:
    points, below = Assessment(*arrays[:-1]), arrays[-1]
    early, late = points.regime <= below, points.regime > below
    values, times = np.unique(axis, return_counts=True)
    for value in values[times > 1]:
        if (early[..., axis == value].any(-1) & late[..., axis == value].any(-1)).any():
            raise InputError(
                f"{name} = {value} is there twice, in different regimes; keep one with "
                f'drop_duplicates("{name}"), or join along replica'
            )
    return regimes.bracket(axis, points, below)
