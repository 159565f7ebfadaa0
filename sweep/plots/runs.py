"""Figures of single runs: their final states as maps or skylines, and one run in motion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from model.graph import Graph
from model.indices import dissimilarity
from model.population import census_dissimilarity
from sweep.analysis.counts import counts_by_group, group_labels, replayed_counts
from sweep.analysis.replay.single import replay
from sweep.analysis.selection.cities import graph_of
from sweep.analysis.selection.origin import spec_of
from sweep.analysis.selection.unknowns import censored
from sweep.errors import InputError
from sweep.plots import points, states, style
from sweep.remedies import joined

_EVEN_FRAMES = 60
_EARLY_FRAMES = 12
_RESTING_FRAMES = 8


def maps(results: xr.Dataset) -> Figure:
    runs = _first_runs(results)
    graphs = [graph_of(run) for run in runs]
    if others := [graph.label for graph in graphs if not states.is_mappable(graph)]:
        raise InputError(
            f"a map needs a torus or its like, or shapes; for {others[0]}, draw a skyline"
        )
    # Final states are best judged beside the one real city that they all came from.
    has_census = len(set(graphs)) == 1 and bool(graphs[0].residents)
    count = len(runs) + has_census
    if city := next((graph for graph in graphs if graph.shapes), None):
        # Its smallest areas hold as many people as its largest, so a city needs room.
        columns = min(3, math.ceil(math.sqrt(count)) + (count == 3))
        width, height = _city_size(city, {1: 6.5, 2: 4.8, 3: 4}[columns])
        figure, axes = style.panels(count, width, height + 0.3, columns)
    else:
        figure, axes = style.panels(count, 2.4, 2.6, columns=4)
    for ax, run, graph in zip(axes[has_census:], runs, graphs, strict=True):
        states.city_map(ax, _final_counts(run, graph), graph)
    points.name_panels(figure, axes[has_census:], runs, 28, list(map(_ending, runs, graphs)))
    if has_census:
        states.city_map(axes[0], np.transpose(graphs[0].residents or ()), graphs[0])
        axes[0].set_title(f"the real city\ndissimilarity {census_dissimilarity(graphs[0]):.3f}")
    points.name_utility(figure, results)
    aspect = max(20, 5 * figure.get_figheight())  # no thicker if tall
    states.map_key(figure, axes, aspect, group_labels(results, graphs))
    return figure


def skylines(results: xr.Dataset) -> Figure:
    runs = _first_runs(results)
    graphs = [graph_of(run) for run in runs]
    height = 2.5 if any(graph.names for graph in graphs) else 1.9
    figure, axes = style.panels(len(runs), 5, height, columns=1 + len(runs) // 6)
    for ax, run, graph in zip(axes, runs, graphs, strict=True):
        states.skyline(ax, _final_counts(run, graph), names=graph.names)
    points.name_panels(figure, axes, runs, 60, list(map(_ending, runs, graphs)))
    points.name_utility(figure, results)
    states.skyline_key(figure, group_labels(results, graphs))
    return figure


def animation(results: xr.Dataset) -> Figure:
    run = _only_run(results)
    graph, title = graph_of(run), style.point_label(run, points.labelled(run), 36)
    film = replay(run, time=frame_steps(int(run["steps"].values)))
    counts, steps = replayed_counts(film, spec_of(run).membership), film["time"].values
    top = 1.05 * float(film["max_population"].max())
    figure, ax = _stage(graph, group_labels(results, [graph]))

    def show(frame: int) -> None:
        ax.clear()
        if states.is_mappable(graph):
            states.city_map(ax, counts[:, frame], graph)
        else:
            states.skyline(ax, counts[:, frame], top, graph.names)
        ax.set_title(f"{title}\nstep {steps[frame]}")

    style.set_titles(figure, [ax], [title])
    points.name_utility(figure, results)
    show(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the frame would jitter
    figure.animate(show, [*range(len(steps)), *[-1] * _RESTING_FRAMES])
    return figure


def frame_steps(last: int) -> list[int]:
    """Choose evenly spread steps, and more at the start, where a long run changes most."""
    even = points.spread(last + 1, _EVEN_FRAMES)
    early = np.geomspace(1, even[1], _EARLY_FRAMES).round().astype(int).tolist() if last else []
    return sorted({*even, *early})


def _stage(graph: Graph, groups: Sequence[str]) -> tuple[style.Picture, Axes]:
    """An empty panel for an animation, with its key."""
    if not states.is_mappable(graph):
        figure, (ax,) = style.panels(1, 5, 2.6)
        states.skyline_key(figure, groups)
        return figure, ax
    width, height = _city_size(graph, 6.5) if graph.shapes else (3.2, 3.2)
    figure, (ax,) = style.panels(1, width, height + 0.3)
    states.map_key(figure, [ax], groups=groups)
    return figure, ax


def _city_size(graph: Graph, side: float) -> tuple[float, float]:
    """Return a map's width and height in inches, with room for a title and a key."""
    tallness = states.tallness(graph)
    return side * np.clip(1 / tallness, 0.6, 1), side * np.clip(tallness, 0.4, 1)


def _first_runs(results: xr.Dataset) -> list[xr.Dataset]:
    """The first completed run of each point."""
    axes = *points.other_axes(results), points.line_axis(results)
    found = points.split(results, list(filter(None, axes)))
    return [point.isel(replica=int(point["completed"].values.argmax())) for point in found]


def _only_run(results: xr.Dataset) -> xr.Dataset:
    has_runs = results["completed"].any("replica").compute()
    if has_runs.sum() > 1:
        axes = (str(name) for name, size in has_runs.sizes.items() if size > 1)
        options = (points.option_for(axis, results) for axis in axes)
        raise InputError("an animation shows one run; choose it with " + joined(" and ", options))
    return _first_runs(results)[0]


def _final_counts(run: xr.Dataset, graph: Graph) -> NDArray[Any]:
    return np.array([group[: graph.size].values for group in counts_by_group(run)])


def _ending(run: xr.Dataset, graph: Graph) -> str:
    how = "converged " if run["converged"] else "cut off " if censored(run) else ""
    ending = f"replica {run['replica'].item()}, {how}at step {int(run['steps'].values)}"
    if not graph.residents:
        return ending
    return f"{ending}\ndissimilarity {dissimilarity(_final_counts(run, graph)):.3f}"
