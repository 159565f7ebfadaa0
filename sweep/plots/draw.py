"""Whole figures of each kind, from results of any shape."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from model.graph import Graph
from model.rules import OBSERVABLES
from sweep.analysis.datasets import check_layout
from sweep.analysis.distributions import cluster_size_distribution, population_distribution
from sweep.analysis.labels import Selection, parse_selection
from sweep.analysis.origin import censored, endless, graph_of, is_escape, selected
from sweep.analysis.replay import replay
from sweep.errors import InputError
from sweep.plots import ALL_KINDS, curves, escapes, legends, points, states, style
from sweep.plots.phase import phase_diagram
from sweep.spec.messages import unknown

_FRAMES = 60
_END_STATE = (
    "magnetization",
    "max_population",
    "empty_fraction",
    "largest_cluster",
    "interface",
    "dissimilarity",
)


def plot(
    results: xr.Dataset,
    kind: str,
    *,
    observable: str | None = None,
    replica: int | None = None,
    **selection: Any,
) -> Figure:
    """A figure of one of the kinds of ``sweep plot``. It shows itself in a notebook.

    ``selection`` keeps some values of any axes, as in ``epsilon=[0.3, 0.5]``. An "animation"
    plays in a notebook, and its ``savefig`` writes all frames to a name that ends in .gif.
    """
    return _figure(results, kind, parse_selection(selection), observable, replica)


def draw(
    results: xr.Dataset,
    kind: str,
    output: Path,
    selection: Selection,
    observable: str | None = None,
    replica: int | None = None,
) -> None:
    path = style.output_path(output, (".gif",) if kind == "animation" else style.STILL_FORMATS)
    with style.styled():
        style.save(_figure(results, kind, selection, observable, replica), path)


def _figure(
    results: xr.Dataset,
    kind: str,
    selection: Selection,
    observable: str | None,
    replica: int | None,
) -> Figure:
    if kind not in ALL_KINDS:
        raise InputError(unknown("kind of figure", str(kind), tuple(ALL_KINDS)))
    if observable is not None and kind not in ("series", "end-state", "phase"):
        raise InputError(f"--observable is for series, end-state and phase, not for {kind}")
    if observable not in (None, *OBSERVABLES):
        raise InputError(unknown("observable", str(observable), OBSERVABLES))
    if replica is not None:
        if kind not in ("map", "skyline", "animation"):
            raise InputError(f"--replica is for map, skyline and animation, not for {kind}")
        selection = {**selection, "replica": [replica]}
    with style.styled():
        return figure_of(selected(results, selection), kind, observable)


def figure_of(results: xr.Dataset, kind: str, observable: str | None = None) -> Figure:
    if is_escape(results):
        return escapes.figure_of(results, kind)
    if kind == "levels":
        raise InputError("levels is for the results of `sweep escape`")
    results = points.drawable(results)
    if kind == "animation":
        return _animation(results)
    if kind == "phase":
        return phase_diagram(results, observable)
    if kind in ("map", "skyline"):
        return _final_states(results, kind)
    groups = points.split(results, points.other_axes(results))
    if kind == "series":
        return _series(groups, observable or "magnetization")
    if kind == "distributions":
        return _distributions(groups)
    return _convergence(groups) if kind == "convergence" else _end_state(groups, observable)


def _series(groups: list[xr.Dataset], observable: str) -> Figure:
    check_layout(groups[0], "time")
    figure, axes = style.panels(len(groups), 4.4, 3.2)
    for ax, group in zip(axes, groups, strict=True):
        curves.series(ax, group, observable)
    points.name_panels(figure, axes, groups, width=50)
    legends.of_epsilon(figure, axes, groups[0])
    figure.supxlabel("mean over replicas, with its 95% band", fontsize=8)
    return figure


def _distributions(groups: list[xr.Dataset]) -> Figure:
    figure, axes = style.panels(2 * len(groups), 3.5, 3, columns=2 if len(groups) < 6 else 4)
    panels = list(itertools.product(groups, [population_distribution, cluster_size_distribution]))
    for ax, (group, query) in zip(axes, panels, strict=True):
        curves.distribution(ax, query(group))
    points.name_panels(figure, axes, [group for group, _ in panels], width=40)
    legends.of_epsilon(figure, axes, groups[0])
    return figure


def _end_state(groups: list[xr.Dataset], observable: str | None) -> Figure:
    names = [observable] if observable else _END_STATE
    figure, axes = style.panels(len(names), *((4.6, 3.2) if observable else (2.7, 2.4)))
    for group, look in zip(groups, legends.of_groups(figure, groups), strict=True):
        for ax, name in zip(axes, names, strict=True):
            curves.end_state(ax, group, name, **look)
    notes = ["mean over replicas, with its 95% interval"]
    if any(censored(group).any() for group in groups):
        notes.append("hollow: some runs were cut off")
    if any(endless(group).any() for group in groups):
        notes.append("with noise: the last state")
    figure.supxlabel("; ".join(notes), fontsize=8)
    return figure


def _convergence(groups: list[xr.Dataset]) -> Figure:
    ending = [group for group in groups if not endless(group).all()]
    if not ending:
        raise InputError("with noise a run never ends, so it has no convergence time to draw")
    figure, (ax,) = style.panels(1, 4.6, 3.2)
    for group, look in zip(ending, legends.of_groups(figure, ending), strict=True):
        curves.convergence(ax, group, **look)
    notes = ["median and quartiles"]
    if any(censored(group).any() for group in ending):
        notes.append("hollow: the median lies beyond max_steps")
    if len(ending) < len(groups):
        notes.append("runs with noise never end")
    figure.supxlabel("; ".join(notes), fontsize=8)
    return figure


def _first_runs(results: xr.Dataset) -> list[xr.Dataset]:
    """The first completed run of each point."""
    found = points.split(results, [*points.other_axes(results), "epsilon"])
    return [point.isel(replica=int(point["completed"].values.argmax())) for point in found]


def _final_states(results: xr.Dataset, kind: str) -> Figure:
    runs = _first_runs(results)
    graphs = [graph_of(run) for run in runs]
    if kind == "map":
        if others := [graph.label for graph in graphs if not states.is_mappable(graph)]:
            raise InputError(
                f"a map needs a torus or its like, or shapes; for {others[0]}, draw a skyline"
            )
        side = 3.4 if any(graph.shapes for graph in graphs) else 2.4
        figure, axes = style.panels(len(runs), side, side + 0.2, columns=4)
    else:
        figure, axes = style.panels(
            len(runs), 5, 2.5 if any(g.names for g in graphs) else 1.9, columns=1 + len(runs) // 6
        )
    for ax, run, graph in zip(axes, runs, graphs, strict=True):
        a, b = (run[name][: graph.size].values for name in ("final_a", "final_b"))
        _draw_state(ax, a, b, graph, kind == "map")
    points.name_panels(figure, axes, runs, 28 if kind == "map" else 60, list(map(_ending, runs)))
    if kind == "map":
        states.map_key(figure, axes)
    else:
        states.skyline_key(figure)
    return figure


def _ending(run: xr.Dataset) -> str:
    how = "converged " if run["converged"] else "cut off " if censored(run) else ""
    return f"replica {run['replica'].item()}, {how}at step {int(run['steps'].values)}"


def _draw_state(
    ax: Axes, a: Any, b: Any, graph: Graph, as_map: bool, top: float | None = None
) -> None:
    if as_map:
        states.city_map(ax, a, b, graph)
    else:
        states.skyline(ax, a, b, top, graph.names)


def _animation(results: xr.Dataset) -> Figure:
    flags = results["completed"].any("replica").compute()
    if flags.sum() > 1:
        axes = points.flags_for([str(name) for name in flags.dims if flags.sizes[name] > 1], "and")
        raise InputError(f"an animation shows one run; choose it with {axes}")
    [run] = _first_runs(results)
    graph, title = graph_of(run), style.point_label(run, points.labelled(run), 36)
    film = replay(run, time=points.spread(int(run["steps"].values) + 1, _FRAMES))
    top = 1.05 * float(film["max_population"].max())
    as_map = states.is_mappable(graph)
    figure, (ax,) = style.panels(1, *((3.2, 3.5) if as_map else (5, 2.6)))
    if as_map:
        states.map_key(figure, [ax])
    else:
        states.skyline_key(figure)

    def show(frame: int) -> None:
        ax.clear()
        _draw_state(ax, film["a"].values[frame], film["b"].values[frame], graph, as_map, top)
        ax.set_title(f"{title}\nstep {film['time'].values[frame]}")

    style.set_titles(figure, [ax], [title])
    show(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the frame would jitter
    figure.animate(show, [*range(film.sizes["time"]), *[-1] * 8])  # rest on the end
    return figure
