"""Scheduled settings in figures: beside a series, and as the axis of a hysteresis loop."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from model import formula, schedule
from sweep.analysis.queries import over_replicas
from sweep.analysis.selection.datasets import check_layout
from sweep.analysis.selection.origin import is_joined, setting, spec_of
from sweep.analysis.similarity import AT_THE_END
from sweep.errors import InputError
from sweep.plots import legends, points, style

_SAMPLES = 1000  # steps at which a schedule is drawn
_DASHES = "--", ":", "-."
_ARROWS = 8


def has_schedule(results: xr.Dataset) -> bool:
    """Return whether the runs surely have the schedule of their spec."""
    return not is_joined(results) and bool(spec_of(results).schedule)


def _values(point: xr.Dataset, steps: NDArray[Any]) -> dict[str, NDArray[Any]]:
    plan = spec_of(point).schedule or ()
    used = {name for _, text in plan for name in formula.parse(text).names} - {"step"}
    return schedule.values_at(plan, {name: setting(point, name).item() for name in used}, steps)


def beside_series(ax: Axes, line: xr.Dataset) -> None:
    """Draw what is scheduled on a second axis, in grey unless the points differ in it."""
    axis, last = points.axis_of(line), line["time"].values.max()
    steps = np.unique(np.linspace(0, last, _SAMPLES).round())
    each = [_values(line.isel({axis: k}), steps) for k in range(line.sizes[axis])]
    side, labels = ax.twinx(), []
    for k, name in enumerate(each[0]):
        curves, dashes = [values[name] for values in each], _DASHES[k % len(_DASHES)]
        are_alike = all(np.array_equal(curve, curves[0]) for curve in curves)
        colours = [style.GREY] if are_alike else style.ordered_colours(len(curves))
        for curve, colour in zip(curves, colours, strict=False):
            side.plot(steps, curve, dashes, color=colour, linewidth=1)
        labels.append(f"{style.axis_label(name)} ({('dashed', 'dotted', 'dash-dotted')[k % 3]})")
    side.set_ylabel("scheduled " + ",\n".join(labels))
    side.spines["right"].set_visible(True)
    ax.set(xscale="linear", xlim=(0, last))


def hysteresis(results: xr.Dataset, observable: str) -> Figure:
    """Draw an observable against each scheduled setting, as a path through time for each point."""
    if not has_schedule(results):
        raise InputError("hysteresis needs the runs of one sweep with a schedule")
    check_layout(results, "time")
    axes_of_points = [*points.other_axes(results), *filter(None, [points.line_axis(results)])]
    parts, names = points.split(results, axes_of_points), dict(spec_of(results).schedule or ())
    figure, axes = style.panels(len(names), 4.6, 3.2, sharey=True)
    for part, look in zip(parts, legends.of_groups(figure, parts, with_markers=False), strict=True):
        means = over_replicas(part, observable).compute()
        ends = [means.sel(statistic=name).values for name in ("mean", "low", "high")]
        for ax, values in zip(axes, _values(part, part["time"].values).values(), strict=True):
            _draw_path(ax, values, ends, look)
    for ax, name in zip(axes, names, strict=True):
        ax.set_xlabel(f"scheduled {style.axis_label(name)}")
    axes[0].set_ylabel(AT_THE_END[observable].label)
    figure.supxlabel(
        "mean over replicas at each recorded time, with its 95% interval; arrows follow time",
        fontsize=8,
    )
    return figure


def _draw_path(ax: Axes, x: NDArray[Any], ends: list[NDArray[Any]], look: legends.Look) -> None:
    mean, low, high = ends
    ax.plot(x, mean, **look)
    ax.vlines(x, low, high, color=look["color"], alpha=0.25, linewidth=2)
    # Arrows are evenly spread along the path as it is drawn, and not in time.
    path = np.column_stack([x, mean])[~np.isnan(mean)]
    lengths = (
        np.hypot(*(np.diff(path, axis=0) / np.ptp(path, axis=0).clip(1e-12)).T).cumsum()
        if len(path)
        else path
    )
    if not len(lengths) or not lengths[-1]:
        return
    head = {"arrowstyle": "-|>", "color": look["color"], "linewidth": 0, "mutation_scale": 14}
    for k in np.unique(lengths.searchsorted(lengths[-1] * (np.arange(_ARROWS) + 0.5) / _ARROWS)):
        middle = (path[k] + path[k + 1]) / 2
        ax.annotate("", middle, path[k], arrowprops=head | {"shrinkA": 0, "shrinkB": 0})
