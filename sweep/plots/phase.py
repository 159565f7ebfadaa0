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

from sweep.analysis.queries import end_state
from sweep.analysis.regimes import REGIMES, regime_index
from sweep.plots import style
from sweep.plots.curves import LABELS

_COLOURS = [style.GREY, "#332288", style.SKY, style.YELLOW]  # they differ in lightness too


def phase_diagram(results: xr.Dataset, observable: str | None) -> Figure:
    """The regime, or an observable's final mean, with a panel per value of the third axis."""
    rows, apart = ("L", "rho") if results.sizes["L"] > results.sizes["rho"] else ("rho", "L")
    if observable is None:
        values = regime_index(results).compute()
        colouring: dict[str, Any] = {"cmap": ListedColormap(_COLOURS), "vmin": -0.5, "vmax": 3.5}
    else:
        values = end_state(results)[observable].sel(statistic="mean").compute()
        colouring = {"cmap": "viridis", "vmin": values.min().item(), "vmax": values.max().item()}
    figure, axes = style.panels(results.sizes[apart], 3.8, 3)
    for k, ax in enumerate(axes):
        panel = values.isel({apart: k}).transpose(rows, "epsilon")
        borders = _borders(panel["epsilon"].values), np.arange(panel.sizes[rows] + 1) - 0.5
        mesh = ax.pcolormesh(*borders, panel.values, rasterized=panel.size > 2000, **colouring)
        ax.set(xlabel=style.EPSILON, title=style.point_label(panel, [apart]))
        _label_rows(ax, panel[rows])
    if observable is None:
        patches = [Patch(color=c, label=name) for c, name in zip(_COLOURS, REGIMES, strict=True)]
        figure.legend(handles=patches, loc="outside right center")
    else:
        figure.colorbar(mesh, ax=axes, label=LABELS[observable])
    return figure


def _label_rows(ax: Axes, axis: xr.DataArray) -> None:
    """Rows are evenly spaced, as values of L often are not."""
    shown = np.arange(0, axis.size, 1 + axis.size // 12)
    ax.set_yticks(shown, [f"{value:.10g}" for value in axis.values[shown]])
    ax.set_ylabel(r"vacancy share $\rho$" if axis.name == "rho" else "capacity $L$")


def _borders(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(centres) == 1:
        return centres + np.array([-0.025, 0.025])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - middles[:1], middles, 2 * centres[-1:] - middles[-1:]])
