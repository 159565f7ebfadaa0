"""Pictures of one state, whose ``counts`` are the agents by group and node."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb, to_rgba_array
from matplotlib.figure import FigureBase
from matplotlib.legend_handler import HandlerTuple
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from model.graph import Graph, Name
from sweep.plots.style import BLUE, GROUP_COLOURS, PALE, RED, value_label
from sweep.spec import shapes
from sweep.spec.spec import UNNAMED

MAX_NAMES = 36
_KEY_WIDTH = 80  # characters in a row of a key
_LEADS = (0.1, 0.5, 1.0)  # that a key shows


def least_tint(groups: int) -> float:
    """Return how strong the colour of the smallest lead is. Many pale hues would look alike."""
    return 0.0 if groups == 2 else 0.35


def node_colours(counts: NDArray[Any]) -> NDArray[np.float64]:
    """Give each node the colour of its leading group, paler the less that leads the next one."""
    everyone, (second, first) = counts.sum(0), np.sort(counts, axis=0)[-2:]
    colours = _tinted(
        counts.argmax(0), (first - second) / np.where(first, everyone, 1), len(counts)
    )
    return np.where((everyone > 0)[..., None], colours, 1.0)


def _tinted(group: NDArray[Any], lead: NDArray[Any], groups: int) -> NDArray[np.float64]:
    least = least_tint(groups)
    tint = np.where(lead > 0, least + (1 - least) * lead, 0)[..., None]
    return np.asarray(
        tint * to_rgba_array(GROUP_COLOURS)[group, :3] + (1 - tint) * to_rgb(PALE)
    ).clip(0, 1)


def lattice_map(ax: Axes, counts: NDArray[Any], shape: Sequence[int]) -> None:
    ax.imshow(node_colours(counts).reshape(*shape, 3), interpolation="nearest")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="#888888", linewidth=0.5)


def is_mappable(graph: Graph) -> bool:
    return len(graph.shape) == 2 or bool(graph.shapes)


def city_map(ax: Axes, counts: NDArray[Any], graph: Graph) -> None:
    """A lattice, or the outlines of a real city."""
    if not graph.shapes:
        lattice_map(ax, counts, graph.shape)
        return
    outlines = outlines_of(graph)
    areas = PathCollection(outlines.paths, facecolors=node_colours(counts))
    areas.set(edgecolor="#444444", linewidth=min(0.4, 4 / np.sqrt(graph.size)))
    ax.add_collection(areas, autolim=False)
    view = outlines.bounds.expanded(1.02, 1.02)
    ax.set(xlim=view.intervalx, ylim=view.intervaly, aspect=outlines.aspect)
    ax.set_axis_off()


def tallness(graph: Graph) -> float:
    """The height of a real city's map over its width."""
    outlines = outlines_of(graph)
    return outlines.aspect * outlines.bounds.height / outlines.bounds.width


class Outlines(NamedTuple):
    rings: Sequence[Sequence[shapes.Ring]]  # by node
    paths: list[Path]
    bounds: Bbox
    aspect: float  # the length of a unit northwards over that of one eastwards


def outlines_of(graph: Graph) -> Outlines:
    return _outlines(graph.shapes, graph.size)


@functools.lru_cache(maxsize=1)  # for each panel and frame
def _outlines(text: str, nodes: int) -> Outlines:
    found = shapes.decode(text, nodes)
    if found.in_degrees:
        _join_across_180(found)
    rings = ([Path(ring, closed=True) for ring in node] for node in found.rings)
    corners = np.concatenate([ring for node in found.rings for ring in node])
    bounds = Bbox([corners.min(axis=0), corners.max(axis=0)])
    latitude = np.radians(bounds.intervaly.mean().clip(-80, 80))
    aspect = 1 / np.cos(latitude) if found.in_degrees else 1
    return Outlines(found.rings, [Path.make_compound_path(*own) for own in rings], bounds, aspect)


def _join_across_180(found: shapes.Shapes) -> None:
    """Cut the globe where it leaves the widest gap, so that a city stays in one piece."""
    rings = sorted(
        (ring for node in found.rings for ring in node), key=lambda ring: ring[:, 0].min()
    )
    west = np.array([ring[:, 0].min() for ring in rings])
    east = np.maximum.accumulate([ring[:, 0].max() for ring in rings])
    gaps = np.append(west[0] + 360 - east[-1], west[1:] - east[:-1])
    for ring in rings[: gaps.argmax()] if gaps.max() > 90 else ():
        ring[:, 0] += 360


def map_key(
    figure: FigureBase, axes: Sequence[Axes], aspect: float = 20, groups: Sequence[str] = UNNAMED
) -> None:
    names = [value_label(name, 40) for name in groups]
    if len(groups) > 2:
        _key_of_leads(figure, names)
        return
    shares = LinearSegmentedColormap.from_list("shares", [BLUE, PALE, RED])
    colours, label = ScalarMappable(Normalize(0, 1), shares), f"share of {names[0]} (white: empty)"
    key = figure.colorbar(
        colours, ax=list(axes), shrink=0.8, aspect=aspect, ticks=[0, 0.5, 1], label=label
    )
    if tuple(groups) != UNNAMED:
        key.ax.set_title(names[0], fontsize=7)
        key.ax.set_xlabel(names[1], fontsize=7)


def _key_of_leads(figure: FigureBase, names: Sequence[str]) -> None:
    """Show each group's colour at some leads."""
    ramps = (_tinted(np.array(k), np.array(_LEADS), len(names)) for k in range(len(names)))
    swatches: list[Any] = [tuple(Patch(color=tuple(rgb)) for rgb in ramp) for ramp in ramps]
    swatches += [Patch(color=PALE), Patch(facecolor="white", edgecolor="#888888", linewidth=0.5)]
    leads = ", ".join(f"{lead:.0%}" for lead in _LEADS)
    figure.legend(
        swatches,
        [*names, "a tie", "empty"],
        loc="outside right center",
        title=f"leading group, ahead\nof the next by\n{leads}\nof a node's agents",
        title_fontsize=7,
        alignment="left",
        handlelength=3.5,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
    )


def skyline(
    ax: Axes, counts: NDArray[Any], top: float | None = None, names: Sequence[Name] = ()
) -> None:
    """A stacked bar per node, over a strip in the colours of `lattice_map`."""
    everyone = counts.sum(0)
    borders, top = np.arange(len(everyone) + 1) - 0.5, top or 1.05 * float(everyone.max())
    for group, colour in enumerate(GROUP_COLOURS[: len(counts)]):  # each covers part of the last
        ax.stairs(counts[group:].sum(0), borders, fill=True, color=colour, linewidth=0)
    if len(everyone) <= 100:
        ax.vlines(borders, 0, top, color="white", linewidth=0.5)
    strip = (borders[0], borders[-1], -0.12 * top, -0.03 * top)
    ax.imshow(node_colours(counts)[None], extent=strip, aspect="auto", interpolation="nearest")
    ax.set(xlim=strip[:2], ylim=(strip[2], top), xlabel="node position", ylabel="agents")
    ax.set_yticks([y for y in MaxNLocator(4, integer=True).tick_values(0, top) if 0 <= y <= top])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if names:
        _name_nodes(ax, names, everyone)


def _name_nodes(ax: Axes, names: Sequence[Name], heights: NDArray[Any]) -> None:
    """Name all nodes, or where that does not fit, the tallest that are far enough apart."""
    gap, named = len(names) / MAX_NAMES, list[int]()
    for node in np.argsort(-heights, kind="stable").tolist():
        if all(abs(node - other) >= gap for other in named):
            named.append(node)
    labels = [str(names[k])[:18].replace("$", r"\$") for k in sorted(named)]
    ax.set_xticks(sorted(named), labels, rotation=90, fontsize=6)
    ax.set_xlabel("node")


def skyline_key(figure: FigureBase, groups: Sequence[str] = UNNAMED) -> None:
    patches = [Patch(color=colour) for colour in GROUP_COLOURS[: len(groups)]]
    names = [value_label(name, 40) for name in groups]
    fitting = max(2, _KEY_WIDTH // (8 + max(map(len, names))))
    figure.legend(patches, names, loc="outside lower center", ncols=min(len(names), fitting))
