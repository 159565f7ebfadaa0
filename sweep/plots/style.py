"""How figures look and are saved. Colours are safe for colour-blind readers."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sweep.analysis.threads import TURN
from sweep.errors import InputError
from sweep.spec.grid import AXES
from sweep.storage import atomic

# From the palette of Okabe and Ito.
RED, BLUE, GREEN, YELLOW, SKY, GREY = (
    "#D55E00",
    "#0072B2",
    "#009E73",
    "#F0E442",
    "#56B4E9",
    "#999999",
)
MAJORITY = LinearSegmentedColormap.from_list("majority", [BLUE, "#DDDDDD", RED]).with_extremes(
    bad="white"
)
MARKERS = "osD^vP<X>*"
EPSILON = r"tolerance $\epsilon$"
STILL_FORMATS = (".png", ".svg", ".pdf")

_RC: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals ask for embedded TrueType
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save in here, one thread at a time: matplotlib's settings and fonts are global."""
    with TURN:
        # rc_context would put back every setting, and so undo what another thread has set.
        before = {name: mpl.rcParams[name] for name in _RC}
        mpl.rcParams.update(_RC)
        try:
            yield
        finally:
            mpl.rcParams.update(before)


def ordered_colours(count: int) -> list[Any]:
    return list(mpl.colormaps["viridis"](np.linspace(0, 0.88, count)))


def panels(
    count: int, width: float, height: float, columns: int = 3, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels, each of the given size in inches."""
    rows = math.ceil(count / columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(columns * width + 1, rows * height))
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def point_label(point: Any, names: Sequence[str] = AXES) -> str:
    symbols = {"epsilon": r"$\epsilon$", "rho": r"$\rho$", "L": "$L$"}
    return ", ".join(f"{symbols.get(name, name)} = {point[name].item():.10g}" for name in names)


def output_path(path: Path, formats: Sequence[str]) -> Path:
    """A writable path, whose ending rules out a slip that would overwrite results."""
    if path.suffix.lower() not in formats:
        raise InputError(f"output {path}: its name must end in {' or '.join(formats)}")
    return atomic.writable(path)


def save(figure: Figure, path: Path) -> None:
    with atomic.replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower())
