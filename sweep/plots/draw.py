"""Whole figures of each kind, from results of any shape."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.datasets import selected, spec_of
from sweep.analysis.distributions import cluster_size_distribution, population_distribution
from sweep.analysis.replay import replay
from sweep.errors import InputError
from sweep.plots import curves, states, style
from sweep.plots.phase import phase_diagram
from sweep.spec.grid import AXES
from sweep.storage import atomic

MOST_PANELS = 24
_FRAMES = 60
_END_STATE = (
    "magnetization",
    "max_population",
    "empty_fraction",
    "largest_cluster",
    "interface",
    "dissimilarity",
)


def draw(
    results: xr.Dataset,
    kind: str,
    output: Path,
    selection: Mapping[str, Sequence[float]],
    observable: str | None = None,
    replica: int | None = None,
) -> None:
    path = style.output_path(output, (".gif",) if kind == "animation" else style.STILL_FORMATS)
    if observable is not None and kind not in ("series", "end-state", "phase"):
        raise InputError(f"--observable is for series, end-state and phase, not for {kind}")
    if replica is not None:
        if kind not in ("map", "skyline", "animation"):
            raise InputError(f"--replica is for map, skyline and animation, not for {kind}")
        selection = {**selection, "replica": [replica]}
    with style.styled():
        results = selected(results, selection)
        if not results["completed"].any():
            raise InputError("there is no completed run to draw")
        if kind == "animation":
            _animate(results, path)
        else:
            style.save(figure_of(results, kind, observable), path)


def figure_of(results: xr.Dataset, kind: str, observable: str | None = None) -> Figure:
    if kind == "phase":
        _check_count(min(results.sizes["rho"], results.sizes["L"]), "--rho or --L")
        return phase_diagram(results, observable)
    if kind in ("map", "skyline"):
        return _final_states(results, kind)
    groups = _points(results, ("rho", "L"))
    if kind == "series":
        figure, axes = style.panels(len(groups), 4.4, 3.2)
        for ax, group in zip(axes, groups, strict=True):
            curves.series(ax, group, observable or "magnetization")
            ax.set_title(style.point_label(group, ["rho", "L"]))
        figure.supxlabel("mean over replicas, with its 95% band", fontsize=8)
    elif kind == "distributions":
        figure, axes = style.panels(2 * len(groups), 3.5, 3, columns=2)
        queries = population_distribution, cluster_size_distribution
        for ax, (group, query) in zip(axes, itertools.product(groups, queries), strict=True):
            curves.distribution(ax, query(group))
            ax.set_title(style.point_label(group, ["rho", "L"]))
    else:
        figure, axes = _against_epsilon(groups, kind, observable)
    _legend(figure, axes[0])
    return figure


def _against_epsilon(
    groups: list[xr.Dataset], kind: str, observable: str | None
) -> tuple[Figure, list[Axes]]:
    names = [observable or ""] if observable or kind == "convergence" else _END_STATE
    figure, axes = style.panels(len(names), *((4.6, 3.2) if len(names) == 1 else (2.7, 2.4)))
    for k, colour in enumerate(style.ordered_colours(len(groups))):
        look = {
            "color": colour,
            "marker": style.MARKERS[k % len(style.MARKERS)],
            "label": style.point_label(groups[k], ["rho", "L"]),
        }
        for ax, name in zip(axes, names, strict=True):
            if kind == "convergence":
                curves.convergence(ax, groups[k], **look)
            else:
                curves.end_state(ax, groups[k], name, **look)
    notes = (
        ["median and quartiles", "hollow: the median lies beyond max_steps"]
        if kind == "convergence"
        else ["mean over replicas, with its 95% interval", "hollow: some runs were cut off"]
    )
    cut = any((group["completed"] & ~group["converged"]).any() for group in groups)
    figure.supxlabel("; ".join(notes if cut else notes[:1]), fontsize=8)
    return figure, axes


def _legend(figure: Figure, ax: Axes) -> None:
    """One legend for all panels. Of many ordered lines it names an even spread."""
    handles, labels = ax.get_legend_handles_labels()
    shown = spread(len(labels), 14)
    figure.legend(
        [handles[k] for k in shown], [labels[k] for k in shown], loc="outside right center"
    )


def spread(count: int, most: int) -> list[int]:
    """At most ``most`` positions, evenly from the first to the last of ``count``."""
    return [round(k) for k in np.linspace(0, count - 1, min(count, most))]


def _points(results: xr.Dataset, names: Sequence[str]) -> list[xr.Dataset]:
    """The results at each combination of the named axes that has runs."""
    others = [dim for dim in results["completed"].dims if dim not in names]
    found = np.argwhere(results["completed"].any(others).transpose(*names).values)
    _check_count(len(found), " or ".join(f"--{name}" for name in names))
    return [results.isel(dict(zip(names, index, strict=True))) for index in found]


def _check_count(count: int, flags: str) -> None:
    if count > MOST_PANELS:
        raise InputError(
            f"{count} points are too many for one figure; select at most {MOST_PANELS} with {flags}"
        )


def _first_run(point: xr.Dataset) -> xr.Dataset:
    return point.isel(replica=int(point["completed"].values.argmax()))


def _final_states(results: xr.Dataset, kind: str) -> Figure:
    shape = spec_of(results).graph.shape
    if kind == "map" and len(shape) != 2:
        raise InputError("a map needs a torus; for a ring or any other graph, draw a skyline")
    runs = [_first_run(point) for point in _points(results, AXES)]
    if kind == "map":
        figure, axes = style.panels(len(runs), 2.2, 2.4, columns=4)
        states.map_key(figure, axes)
    else:
        figure, axes = style.panels(len(runs), 5, 1.9, columns=1 + len(runs) // 6)
        states.skyline_key(figure)
    for ax, run in zip(axes, runs, strict=True):
        _draw_state(
            ax, run["final_a"].values, run["final_b"].values, shape if kind == "map" else ()
        )
        ending = "converged" if run["converged"] else "cut off"
        end = f"{ending} at step {int(run['steps'].values)}"
        ax.set_title(f"{style.point_label(run)}\nreplica {run['replica'].item()}, {end}")
    return figure


def _draw_state(ax: Axes, a: Any, b: Any, shape: Sequence[int], top: float | None = None) -> None:
    if len(shape) == 2:
        states.lattice_map(ax, a, b, shape)
    else:
        states.skyline(ax, a, b, top)


def _animate(results: xr.Dataset, path: Path) -> None:
    if int(results["completed"].any("replica").sum().compute()) > 1:
        raise InputError("an animation shows one run; choose it with --epsilon, --rho and --L")
    run, shape = _first_run(_points(results, AXES)[0]), spec_of(results).graph.shape
    film = replay(run, time=spread(int(run["steps"].values) + 1, _FRAMES))
    top = 1.05 * float(film["max_population"].max())
    figure, (ax,) = style.panels(1, *((3.2, 3.5) if len(shape) == 2 else (5, 2.6)))
    if len(shape) == 2:
        states.map_key(figure, [ax])
    else:
        states.skyline_key(figure)

    def show(frame: int) -> list[Any]:
        ax.clear()
        _draw_state(ax, film["a"].values[frame], film["b"].values[frame], shape, top)
        ax.set_title(f"{style.point_label(run)}\nstep {film['time'].values[frame]}")
        return []

    show(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the frame would jitter
    frames = [*range(film.sizes["time"]), *[-1] * 8]  # rest on the end
    with atomic.replacing(path, suffix=".gif") as temporary:
        FuncAnimation(figure, show, frames).save(temporary, PillowWriter(fps=8), dpi=100)
