"""Figures of statistics over replicas, from groups of points that each vary along one axis."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.distributions import cluster_size_distribution, population_distribution
from sweep.analysis.selection.cities import has_residents
from sweep.analysis.selection.datasets import check_layout
from sweep.analysis.selection.unknowns import (
    censored,
    endless,
)
from sweep.analysis.stationary import settling_caveat, stationary
from sweep.plots import (
    curves,
    legends,
    points,
    schedules,
    style,
)


def series_figure(groups: list[xr.Dataset], observable: str) -> Figure:
    check_layout(groups[0], "time")
    figure, axes = style.panels(len(groups), 4.4, 3.2)
    for ax, group in zip(axes, groups, strict=True):
        curves.series(ax, points.as_line(group), observable)
        if schedules.has_schedule(group):
            schedules.beside_series(ax, points.as_line(group))
        if observable == "dissimilarity" and has_residents(group):
            curves.name_groups(ax, [group])
    points.name_panels(figure, axes, groups, width=50)
    legends.of_lines(figure, axes, groups[0])
    figure.supxlabel("mean over replicas, with its 95% band", fontsize=8)
    return figure


def distributions_figure(groups: list[xr.Dataset]) -> Figure:
    figure, axes = style.panels(2 * len(groups), 3.5, 3, columns=2 if len(groups) < 6 else 4)
    panels = list(itertools.product(groups, [population_distribution, cluster_size_distribution]))
    for ax, (group, query) in zip(axes, panels, strict=True):
        curves.distribution(ax, query(points.as_line(group)))
    points.name_panels(figure, axes, [group for group, _ in panels], width=40)
    legends.of_lines(figure, axes, groups[0])
    return figure


def _panels_of_means(
    groups: list[xr.Dataset], drawn: list[xr.Dataset], names: list[str], curve: Callable[..., None]
) -> Figure:
    """Give each quantity a panel, with a curve for each group from what is ``drawn`` of it."""
    size = (2.7, 2.4) if len(names) > 1 else (4.6, 3.2)
    figure, axes = style.panels(len(names), *size, columns=3 if len(names) <= 6 else 4)
    for line, look in zip(drawn, legends.of_groups(figure, groups), strict=True):
        for ax, name in zip(axes, names, strict=True):
            curve(ax, line, name, **look)
    if names[0] == "dissimilarity" and has_residents(groups[0]):
        curves.mark_real_city(axes[0], groups)
    return figure


def stationary_figure(
    results: xr.Dataset, groups: list[xr.Dataset], names: list[str], burn_in: float | None
) -> Figure:
    found = [stationary(group, burn_in=burn_in).compute() for group in groups]
    figure = _panels_of_means(groups, found, names, curves.stationary)
    hollow = "; hollow: still drifting" * any(line["drifting"].any() for line in found)
    figure.supxlabel(f"mean over time and replicas, with its 95% interval{hollow}", fontsize=8)
    style.add_footnote(figure, settling_caveat(results, found[0].attrs["window_start"]))
    return figure


def end_state_figure(groups: list[xr.Dataset], names: list[str]) -> Figure:
    figure = _panels_of_means(groups, groups, names, curves.end_state)
    notes = ["mean over replicas, with its 95% interval"]
    if any(censored(group).any() for group in groups):
        notes.append("hollow: some runs were cut off")
    if any(endless(group).any() for group in groups):
        notes.append("runs that never end: the last state")
    figure.supxlabel("; ".join(notes), fontsize=8)
    return figure


def convergence_figure(groups: list[xr.Dataset]) -> Figure:
    lines = (group.isel({points.axis_of(group): _ending_points(group)}) for group in groups)
    ending = [line for line in lines if line["completed"].size]
    figure, (ax,) = style.panels(1, 4.6, 3.2)
    for group, look in zip(ending, legends.of_groups(figure, ending), strict=True):
        curves.convergence(ax, group, **look)
    notes = ["median and quartiles"]
    if any(censored(group).any() for group in ending):
        notes.append("hollow: the median lies beyond max_steps")
    if any(endless(group).any() for group in groups):
        notes.append("runs that never end are left out")
    figure.supxlabel("; ".join(notes), fontsize=8)
    return figure


def _ending_points(line: xr.Dataset) -> Any:
    return (line["completed"] & ~endless(line)).any("replica").values
