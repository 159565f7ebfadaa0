"""Two figures that the paper lacks, of waits too long for plain runs."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from model.escape import story
from model.simulator import Layout
from sweep.paper.data import Data
from sweep.plots import escapes, states, style
from sweep.spec.runnable import runnable_spec

_STORY_EPSILON = 0.25


def escape_time(data: Data) -> Figure:
    figure, (ax,) = style.panels(1, 5.4, 3.8)
    escapes.times(ax, data.escape, color=style.BLUE)
    faces = {"plain runs": style.BLUE, "splitting": "white"}
    keys = {
        label: Line2D([], [], linestyle="", color=style.BLUE, marker="o", mfc=face, markersize=4.5)
        for label, face in faces.items()
    }
    if data.escape["convergence_time"].isnull().any():
        keys["unresolved"] = Line2D([], [], linestyle=":", color=style.BLUE, linewidth=0.8)
    ax.legend(keys.values(), keys, title="mean and 95% interval", loc="upper right")
    return figure


def one_escape(_: Data) -> Figure:
    spec = runnable_spec({"epsilon": _STORY_EPSILON})
    rules = spec.rules_at(0)
    moments = story.one_escape(Layout(spec.graph, rules.fitness), rules, spec.seed)
    figure = Figure(figsize=(10.5, 4.4))
    maps, heights = figure.subplots(2, len(moments), squeeze=False)
    tallest = max(moment.counts.sum(axis=0).max() for moment in moments)
    for above, below, (time, counts) in zip(maps, heights, moments, strict=True):
        everyone = counts.sum(axis=0)
        states.lattice_map(above, counts, (20, 20))
        above.set_title(f"+{time:.0f} steps")
        image = below.imshow(everyone.reshape(20, 20), cmap="Greys", vmin=0, vmax=tallest)
        below.set(xticks=[], yticks=[], xlabel=f"at most {everyone.max()} agents")
        below.spines[:].set(visible=True, color="#888888", linewidth=0.5)
    states.map_key(figure, maps)
    figure.colorbar(image, ax=list(heights), shrink=0.8, label="agents on the node")
    figure.suptitle(f"one run leaves the mixed state, {style.EPSILON} = {_STORY_EPSILON}")
    return figure
