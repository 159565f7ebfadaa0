"""The phase diagram over epsilon and one other axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.analysis.queries import end_state
from sweep.analysis.regimes import REGIMES
from sweep.analysis.transitions import regime_index
from sweep.plots import points, style

_COLOURS = [style.GREY, "#332288", style.SKY, style.YELLOW]  # they differ in lightness too
_HEADINGS = {"rho": r"vacancy share $\rho$", "L": "capacity $L$"}


def row_axis(results: xr.Dataset) -> str | None:
    """The longest axis besides epsilon. Of equally long ones, the first that holds numbers."""
    return max(
        points.other_axes(results),
        key=lambda name: (results.sizes[name], results[name].dtype.kind in "fi"),
        default=None,
    )


def phase_diagram(results: xr.Dataset, observable: str | None) -> Figure:
    """The regime, or an observable's final mean, with a panel per point of the other axes."""
    rows = row_axis(results)
    apart = [name for name in points.other_axes(results) if name != rows]
    places = points.with_runs(results, apart)
    if observable is None:
        values = regime_index(results).compute()
        colouring: dict[str, Any] = {"cmap": ListedColormap(_COLOURS), "vmin": -0.5, "vmax": 3.5}
    else:
        values = end_state(results)[observable].sel(statistic="mean").compute()
        colouring = {"cmap": "viridis", "vmin": values.min().item(), "vmax": values.max().item()}
    figure, axes = style.panels(len(places), 3.8, 3)
    panels = [values.isel(place) for place in places]
    for ax, panel in zip(axes, panels, strict=True):
        cells = np.atleast_2d(panel.transpose(..., "epsilon").values)
        borders = _borders(panel["epsilon"].values), np.arange(len(cells) + 1) - 0.5
        mesh = ax.pcolormesh(*borders, cells, rasterized=cells.size > 2000, **colouring)
        ax.set(xlabel=style.EPSILON, yticks=[])
        if rows:
            _label_rows(ax, panel[rows])
    points.name_panels(figure, axes, panels, width=40)
    if observable is None:
        patches = [Patch(color=c, label=name) for c, name in zip(_COLOURS, REGIMES, strict=True)]
        figure.legend(handles=patches, loc="outside right center")
    else:
        figure.colorbar(mesh, ax=axes, label=OBSERVABLES[observable].label)
    return figure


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
