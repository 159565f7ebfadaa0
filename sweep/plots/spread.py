"""The figure of how the runs of each point are distributed, which a mean cannot show."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sweep.analysis.regimes import REGIMES
from sweep.analysis.selection.sorting import final_with
from sweep.analysis.similarity import AT_THE_END
from sweep.analysis.statistics import Floats
from sweep.analysis.transitions import assessed
from sweep.plots import points, style

_BINS = 40
_MOST_TICKS = 12


def distribution_of_runs(groups: list[xr.Dataset], observable: str) -> Figure:
    """Draw a histogram of the end states at each point, on its side and in its regime's colour."""
    ends = [final_with(group, observable)[observable].compute() for group in groups]
    known = np.concatenate([end.values[np.isfinite(end.values)] for end in ends])
    borders = np.histogram_bin_edges(known, _BINS)
    figure, axes = style.panels(len(groups), 4.8, 3.2, sharey=True)
    colours, seen = [*style.REGIME_COLOURS, "white"], set()
    for ax, group, end in zip(axes, groups, ends, strict=True):
        axis = points.axis_of(group)
        regimes = assessed(group)["regime"].fillna(len(REGIMES)).values.astype(int)
        for k, values in enumerate(end.transpose(axis, "replica").values):
            if len(values := values[np.isfinite(values)]):
                _draw_histogram(ax, k, values, borders, colours[regimes[k]])
                seen.add(regimes[k])
        ticks = points.spread(group.sizes[axis], _MOST_TICKS)
        ax.set_xticks(ticks, [f"{value:.4g}" for value in group[axis].values[ticks]])
        ax.set(xlabel=style.axis_label(axis), xlim=(-0.6, group.sizes[axis] - 0.4))
    axes[0].set_ylabel(AT_THE_END[observable].label)
    points.name_panels(figure, axes, groups, width=50)
    keys = [Patch(color=colours[k], label=name) for k, name in enumerate(REGIMES) if k in seen]
    figure.legend(handles=keys, loc="outside right center")
    figure.supxlabel(
        "the last state of each run; a bar's width is its share of a point's runs", fontsize=8
    )
    return figure


def _draw_histogram(ax: Axes, place: int, values: Floats, borders: Floats, colour: str) -> None:
    shares = np.histogram(values, borders)[0] / len(values)
    bottoms, widths = borders[:-1][shares > 0], 0.9 * shares[shares > 0]
    height, left = borders[1] - borders[0], place - widths / 2
    ax.barh(
        bottoms,
        widths,
        height,
        left,
        align="edge",
        color=colour,
        edgecolor="#444444",
        linewidth=0.3,
    )
