"""Curves over replicas, each drawn on given axes from results that vary along one axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from model.population import census_dissimilarity
from sweep.analysis.counts import group_labels
from sweep.analysis.queries import convergence_quantiles, over_replicas
from sweep.analysis.selection.cities import cities_of, start_dissimilarity
from sweep.analysis.selection.sorting import final_with
from sweep.analysis.selection.unknowns import censored
from sweep.analysis.similarity import AT_THE_END
from sweep.plots.points import axis_of
from sweep.plots.style import (
    CONVERGENCE_TIME,
    GREY,
    MARKERS,
    label_x,
    ordered_colours,
    point_label,
    value_label,
)
from sweep.spec.messages import listed
from sweep.spec.spec import UNNAMED

_MOST_GROUPS_NAMED = 4  # along an axis


def series(ax: Axes, results: xr.Dataset, observable: str) -> None:
    """The mean against time with its 95% band, a line per point."""
    # Nothing changes after the last run has ended.
    end = max(10, 2 * float(results["steps"].fillna(0).max().compute()))
    shown = results.isel(time=slice(int(np.searchsorted(results["time"], end)) + 1))
    means = over_replicas(shown, observable).compute()
    time, axis = means["time"].values, axis_of(results)
    for k, colour in enumerate(ordered_colours(means.sizes[axis])):
        line = means.isel({axis: k})
        mean, low, high = (line.sel(statistic=name).values for name in ("mean", "low", "high"))
        if np.isnan(mean).all():
            continue
        marks: Any = {
            "marker": MARKERS[k % len(MARKERS)],
            "markevery": 0.15 if len(time) > 9 else 1,
        }
        ax.plot(time, mean, color=colour, label=point_label(line, [axis]), **marks)
        ax.fill_between(time, low, high, color=colour, alpha=0.25, linewidth=0)
    time_axis(ax)
    ax.set_ylabel(AT_THE_END[observable].label)


def time_axis(ax: Axes) -> None:
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.set(xlabel="time (steps)", xlim=(0, None))


def end_state(
    ax: Axes, results: xr.Dataset, observable: str, marker: str = "o", **style: Any
) -> None:
    """The final mean along the axis with its 95% interval; hollow where runs were cut off."""
    end = final_with(results, observable)[
        [observable, "completed", "converged", "city_size"]
    ].compute()
    axis = axis_of(end)
    end = end.isel({axis: end["completed"].any("replica")})
    means = over_replicas(end, observable).rename(observable)
    _means(ax, means, censored(end).any("replica").values, marker, style)


def stationary(
    ax: Axes, found: xr.Dataset, observable: str, marker: str = "o", **style: Any
) -> None:
    """Draw what `sweep.stationary` has found along one axis; hollow where the runs drift."""
    found = found.isel({found["runs"].dims[0]: found["runs"] > 0})
    _means(ax, found[observable], found["drifting"].values, marker, style)


def _means(ax: Axes, means: xr.DataArray, is_hollow: Any, marker: str, style: Any) -> None:
    (axis,) = (dim for dim in means.dims if dim != "statistic")
    x = means[axis].values
    mean, low, high = (means.sel(statistic=name).values for name in ("mean", "low", "high"))
    bars = ax.errorbar(x, mean, abs(np.array([low, high]) - mean), marker=marker, **style)
    if is_hollow.any():
        hollow: Any = {"color": bars[0].get_color(), "marker": marker, "mfc": "white"}
        ax.plot(x[is_hollow], mean[is_hollow], linestyle="", markersize=5.5, zorder=3, **hollow)
    label_x(ax, means[axis])
    ax.set_ylabel(AT_THE_END[str(means.name)].label)


def mark_real_city(ax: Axes, groups: Sequence[xr.Dataset]) -> None:
    """Draw the dissimilarity at the start and in the census, across a panel of end states."""
    cities = {city for city in _cities(groups) if city and city.residents}
    starts = {float(start) for group in groups for start in start_dissimilarity(group).values.flat}
    levels = {"start": ("--", starts), "census": (":", set(map(census_dissimilarity, cities)))}
    keys = {}
    for name, (dashes, values) in levels.items():
        for value in filter(math.isfinite, values):
            keys[name] = ax.axhline(value, color=GREY, linestyle=dashes, linewidth=1)
    ax.legend(keys.values(), keys, fontsize=7, frameon=False)
    name_groups(ax, groups)


def name_groups(ax: Axes, groups: Sequence[xr.Dataset]) -> None:
    """Say on the axis of a dissimilarity whom it is between."""
    if all(cities := _cities(groups)) and (names := group_labels(groups[0], cities)) != UNNAMED:
        among = listed(names) if len(names) <= _MOST_GROUPS_NAMED else f"{len(names)} groups"
        ax.set_ylabel(f"{ax.get_ylabel()}\n{value_label(among, 44)}")


def _cities(groups: Sequence[xr.Dataset]) -> list[Any]:
    return [city for group in groups for city in cities_of(group).values.flat]


def convergence(ax: Axes, results: xr.Dataset, marker: str = "o", **style: Any) -> None:
    """The median convergence time with its quartiles; a triangle where it is beyond the cut."""
    axis = axis_of(results)
    results = results.isel({axis: results["completed"].any("replica").compute()})
    low, median, high = convergence_quantiles(results).transpose("quantile", ...).values
    x, cut = results[axis].values, results["steps"].max("replica").values
    colour = ax.plot(x, median, marker=marker, **style)[0].get_color()
    ax.fill_between(
        x, low, np.where(np.isnan(high), cut, high), color=colour, alpha=0.25, linewidth=0
    )
    beyond = np.isnan(median)
    ax.plot(x[beyond], cut[beyond], "^", color=colour, mfc="white", markersize=6)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    label_x(ax, results[axis])
    ax.set(ylabel=CONVERGENCE_TIME, ylim=(0, 1.6 * max(1, ax.dataLim.y1)))


def distribution(ax: Axes, shares: xr.DataArray) -> None:
    """A population or cluster-size distribution, a set of marks per point."""
    axis, dim = map(str, shares.dims)
    for k, colour in enumerate(ordered_colours(shares.sizes[axis])):
        line = shares.isel({axis: k})
        seen = line.values > 0
        marks: Any = {"marker": MARKERS[k % len(MARKERS)], "markersize": 2.5, "linestyle": ""}
        ax.plot(
            line[dim].values[seen],
            line.values[seen],
            color=colour,
            label=point_label(line, [axis]),
            **marks,
        )
    label = "node population" if dim == "population" else "cluster size (nodes)"
    ax.set(xlabel=label, ylabel=shares.attrs["long_name"])
    if (shares > 0).any():
        ax.set(xscale="linear" if dim == "population" else "log", yscale="log")
