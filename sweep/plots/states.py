"""Pictures of one state: agents of kinds A and B per node."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sweep.plots.style import BLUE, MAJORITY, RED


def _share_of_a(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    return np.ma.masked_where(a + b == 0, a / np.maximum(a + b, 1))


def lattice_map(ax: Axes, a: NDArray[Any], b: NDArray[Any], shape: Sequence[int]) -> None:
    ax.imshow(
        _share_of_a(a, b).reshape(shape), cmap=MAJORITY, vmin=0, vmax=1, interpolation="nearest"
    )
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="#888888", linewidth=0.5)


def map_key(figure: FigureBase, axes: Sequence[Axes]) -> None:
    colours = ScalarMappable(Normalize(0, 1), MAJORITY)
    figure.colorbar(
        colours,
        ax=list(axes),
        shrink=0.8,
        ticks=[0, 0.5, 1],
        label="share of kind A (white: empty)",
    )


def skyline(ax: Axes, a: NDArray[Any], b: NDArray[Any], top: float | None = None) -> None:
    """A stacked bar per node, over a strip in the colours of `lattice_map`."""
    borders, top = np.arange(len(a) + 1) - 0.5, top or 1.05 * float((a + b).max())
    ax.stairs(a + b, borders, fill=True, color=RED, linewidth=0)
    ax.stairs(b, borders, fill=True, color=BLUE, linewidth=0)
    if len(a) <= 100:
        ax.vlines(borders, 0, top, color="white", linewidth=0.5)
    strip = (borders[0], borders[-1], -0.12 * top, -0.03 * top)
    ax.imshow(
        _share_of_a(a, b)[None],
        cmap=MAJORITY,
        vmin=0,
        vmax=1,
        extent=strip,
        aspect="auto",
        interpolation="nearest",
    )
    ax.set(xlim=strip[:2], ylim=(strip[2], top), xlabel="node position", ylabel="agents")
    ax.set_yticks([y for y in MaxNLocator(4, integer=True).tick_values(0, top) if 0 <= y <= top])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def skyline_key(figure: FigureBase) -> None:
    patches = [Patch(color=RED, label="kind A"), Patch(color=BLUE, label="kind B")]
    figure.legend(handles=patches, loc="outside lower center", ncols=2)
