"""One legend for all panels of a figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.plots import points, style

Look = dict[str, Any]
MAX_NUMBERS = 14
_DASHES = "-", "--", ":", "-."
_WIDTH = 46


def of_lines(figure: Figure, axes: Sequence[Axes], results: xr.Dataset) -> None:
    """Add the legend for a line per value of `points.line_axis`. Of many, it names a spread."""
    if not (axis := points.line_axis(results)):  # a row of a table has a panel of its own
        return
    drawn: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        drawn |= zip(labels, handles, strict=True)
    in_order = (style.point_label({axis: value}, [axis]) for value in results[axis].values)
    _add(figure, _thinned({label: drawn[label] for label in in_order if label in drawn}))


def of_groups(
    figure: Figure, groups: Sequence[xr.Dataset], with_markers: bool = True
) -> list[Look]:
    """A look for each line: a colour by the longest axis, and dashes and a marker by the rest."""
    names = points.name_figure(figure, groups)
    longest = sorted(names, key=lambda name: -len(points.distinct(groups, name)))[:1]
    rest = [name for name in names if name not in longest]
    firsts = [style.point_label(group, longest, _WIDTH) for group in groups]
    seconds = [style.point_label(group, rest, _WIDTH) for group in groups]

    def marker(number: int) -> str:
        return style.MARKERS[number % len(style.MARKERS)] if with_markers else ""

    in_order = list(dict.fromkeys(firsts))
    palette = style.ordered_colours(len(in_order))
    colours: dict[str, Look] = {
        label: {"color": palette[k], "marker": "" if rest else marker(k)}
        for k, label in enumerate(in_order)
    }
    strokes: dict[str, Look] = {
        label: {"linestyle": _DASHES[k % len(_DASHES)], "marker": marker(k)} if rest else {}
        for k, label in enumerate(dict.fromkeys(seconds))
    }
    if names:
        entries: dict[str, Artist] = {n: Line2D([], [], **look) for n, look in colours.items()}
        if groups[0][longest[0]].dtype.kind in "fi":
            entries = _thinned(entries)
        entries |= {n: Line2D([], [], color="black", **look) for n, look in strokes.items() if look}
        _add(figure, entries)
    return [colours[first] | strokes[second] for first, second in zip(firsts, seconds, strict=True)]


def _thinned(entries: dict[str, Artist]) -> dict[str, Artist]:
    labels = list(entries)
    return {labels[k]: entries[labels[k]] for k in points.spread(len(labels), MAX_NUMBERS)}


def _add(figure: Figure, entries: dict[str, Artist]) -> None:
    """The figure grows to hold it; `style.panels` leaves one inch."""
    legend = figure.legend(entries.values(), entries, loc="outside right center", handlelength=2.8)
    width, height = (pixels / figure.dpi for pixels in legend.get_window_extent().size)
    figure.set_size_inches(
        figure.get_figwidth() + max(0, width - 1), max(figure.get_figheight(), height + 0.8)
    )
