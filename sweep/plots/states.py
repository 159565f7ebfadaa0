"""Pictures of one state, whose ``counts`` are the agents by kind and node."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from model.graph import KINDS, Graph, Name
from sweep.plots.style import BLUE, MAJORITY, RED, value_label
from sweep.spec import shapes

MAX_NAMES = 36


def _share_of_a(counts: NDArray[Any]) -> NDArray[Any]:
    everyone = counts.sum(0)
    return np.ma.masked_where(everyone == 0, counts[0] / np.maximum(everyone, 1))


def lattice_map(ax: Axes, counts: NDArray[Any], shape: Sequence[int]) -> None:
    ax.imshow(
        _share_of_a(counts).reshape(shape), cmap=MAJORITY, vmin=0, vmax=1, interpolation="nearest"
    )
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
    areas = PathCollection(
        outlines.paths, array=_share_of_a(counts), cmap=MAJORITY, norm=Normalize(0, 1)
    )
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


def kind_names(graphs: Sequence[Graph]) -> list[str]:
    """Return the names of the kinds, if some graphs agree on them, as labels."""
    names = {graph.kind_names for graph in graphs}
    return [value_label(name, 40) for name in (names.pop() if len(names) == 1 else KINDS)]


def map_key(
    figure: FigureBase, axes: Sequence[Axes], aspect: float = 20, kinds: Sequence[str] = KINDS
) -> None:
    colours = ScalarMappable(Normalize(0, 1), MAJORITY)
    label = f"share of {kinds[0]} (white: empty)"
    key = figure.colorbar(
        colours, ax=list(axes), shrink=0.8, aspect=aspect, ticks=[0, 0.5, 1], label=label
    )
    if tuple(kinds) != KINDS:
        key.ax.set_title(kinds[0], fontsize=7)
        key.ax.set_xlabel(kinds[1], fontsize=7)


def skyline(
    ax: Axes, counts: NDArray[Any], top: float | None = None, names: Sequence[Name] = ()
) -> None:
    """A stacked bar per node, over a strip in the colours of `lattice_map`."""
    everyone = counts.sum(0)
    borders, top = np.arange(len(everyone) + 1) - 0.5, top or 1.05 * float(everyone.max())
    ax.stairs(everyone, borders, fill=True, color=RED, linewidth=0)
    ax.stairs(counts[1], borders, fill=True, color=BLUE, linewidth=0)
    if len(everyone) <= 100:
        ax.vlines(borders, 0, top, color="white", linewidth=0.5)
    strip = (borders[0], borders[-1], -0.12 * top, -0.03 * top)
    ax.imshow(
        _share_of_a(counts)[None],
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


def skyline_key(figure: FigureBase, kinds: Sequence[str] = KINDS) -> None:
    patches = [Patch(color=RED), Patch(color=BLUE)]
    figure.legend(patches, kinds, loc="outside lower center", ncols=2)
