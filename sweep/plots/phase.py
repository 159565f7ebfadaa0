"""The phase diagram over two axes."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from sweep.analysis.queries import over_replicas
from sweep.analysis.regimes import REGIMES, Bracket, is_limited_by_noise
from sweep.analysis.selection.origin import spec_of
from sweep.analysis.selection.sorting import final_with
from sweep.analysis.similarity import AT_THE_END
from sweep.analysis.transitions import assessed, transitions_among
from sweep.plots import points, style

_INK: dict[str, Any] = {
    "color": "black",
    "path_effects": [withStroke(linewidth=2.2, foreground="white")],
}
_HEADINGS = {"rho": r"vacancy share $\rho$", "L": "capacity $L$"}


def row_axis(results: xr.Dataset) -> str | None:
    """The longest of the other axes. Of equally long ones, the first that holds numbers."""
    return max(
        points.other_axes(results),
        key=lambda name: (results.sizes[name], results[name].dtype.kind in "fi"),
        default=None,
    )


def phase_diagram(results: xr.Dataset, observable: str | None) -> Figure:
    """The regime, or an observable's final mean, with a panel per point of the other axes."""
    rows, axis = row_axis(results), str(points.line_axis(results))
    apart = [name for name in points.other_axes(results) if name != rows]
    places = points.with_runs(results, apart)
    if observable is None:
        assessment = assessed(results).compute()
        values, limits = assessment["regime"], {"vmin": -0.5, "vmax": len(REGIMES) - 0.5}
        colouring: dict[str, Any] = {"cmap": ListedColormap(style.REGIME_COLOURS), **limits}
    else:
        values = (
            over_replicas(final_with(results, observable), observable)
            .sel(statistic="mean")
            .compute()
        )
        colouring = {"cmap": "viridis", "vmin": values.min().item(), "vmax": values.max().item()}
    figure, axes = style.panels(len(places), 3.8, 3)
    goal = spec_of(results).goal if "spec" in results.attrs else None
    is_refined = axis == "epsilon" and goal is not None and goal.resolution is not None
    panels = [values.isel(place) for place in places]
    for ax, panel in zip(axes, panels, strict=True):
        cells = np.atleast_2d(panel.transpose(..., axis).values)
        if is_refined:
            cells = np.array([_widened(panel[axis].values, row) for row in cells])
        borders = _borders(panel[axis].values), np.arange(len(cells) + 1) - 0.5
        mesh = ax.pcolormesh(*borders, cells, rasterized=cells.size > 2000, **colouring)
        style.label_x(ax, panel[axis])
        ax.set_yticks([])
        if rows:
            _label_rows(ax, panel[rows])
    points.name_panels(figure, axes, panels, width=40)
    if observable is not None:
        figure.colorbar(mesh, ax=axes, label=AT_THE_END[observable].label)
        return figure
    for ax, place in zip(axes, places, strict=True):
        regimes = assessment.isel(place).transpose(..., axis)
        row, column = np.nonzero(np.atleast_2d(regimes["lowest"] < regimes["highest"]))
        ax.plot(regimes[axis].values[column], row, ".", markersize=3, **_INK)
        _mark_transitions(ax, regimes, axis)
    patches = [
        Patch(color=c, label=name) for c, name in zip(style.REGIME_COLOURS, REGIMES, strict=True)
    ]
    figure.legend(handles=patches, loc="outside right center")
    style.add_footnote(figure, _doubts_explained(assessment, axis))
    return figure


def _widened(epsilon: NDArray[np.float64], row: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give the nearest point's value to each epsilon that was added only for other rows."""
    known = np.flatnonzero(~np.isnan(row))
    if not len(known):
        return row
    nearest = known[abs(epsilon[:, None] - epsilon[known]).argmin(1)]
    is_inside = (epsilon >= epsilon[known[0]]) & (epsilon <= epsilon[known[-1]])
    return np.where(is_inside, row[nearest], np.nan)


def _mark_transitions(ax: Axes, panel: xr.Dataset, axis: str) -> None:
    """Draw the 95% interval of each transition along the horizontal axis."""
    found = transitions_among(panel, axis).transpose("transition", ...)
    low, sure_low, sure_high = (
        found[name].values.reshape(found.sizes["transition"], -1)
        for name in ("low", "confidence_low", "confidence_high")
    )
    left, right = _borders(panel[axis].values)[[0, -1]]
    for k, row in np.argwhere(~np.isnan(low)).tolist():
        ends = (
            np.nan_to_num(sure_low[k, row], nan=left),
            np.nan_to_num(sure_high[k, row], nan=right),
        )
        ax.plot(ends, [row - 0.1 * (1 + k)] * 2, linewidth=1, marker="|", markersize=3, **_INK)


def _doubts_explained(assessment: xr.Dataset, axis: str) -> str:
    is_unsure = (assessment["lowest"] < assessment["highest"]).any()
    notes = ["dots: the regime is not sure"] if is_unsure else []
    found = transitions_among(assessment, axis)
    if found["low"].notnull().any():
        notes.insert(0, "bars: 95% interval of a transition")
    if is_limited_by_noise(Bracket(*(found[name].values for name in Bracket._fields))).any():
        notes.append("more replicas, not a finer grid, narrow a bar that spans dots")
    return "; ".join(notes)


def _label_rows(ax: Axes, axis: xr.DataArray) -> None:
    """Rows are evenly spaced, as values of L often are not."""
    shown = np.arange(0, axis.size, 1 + axis.size // 12)
    ax.set_yticks(shown, [style.value_label(value, 20) for value in axis.values[shown].tolist()])
    ax.set_ylabel(_HEADINGS.get(str(axis.name), style.value_label(axis.name)))


def _borders(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(centres) == 1:
        return centres + np.array([-0.025, 0.025])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[:1], middles, 2 * centres[-1:] - middles[-1:]])
