"""The paper's figures of the agent model."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from sweep.analysis.counts import counts_by_group, replayed_counts
from sweep.analysis.distributions import cluster_size_distribution, population_distribution
from sweep.analysis.queries import end_state
from sweep.analysis.replay.single import replay
from sweep.paper.data import Data
from sweep.plots import curves, states, style

_SINGLE = [0.28, 0.3, 0.35, 0.5, 0.7]
_GLOBAL = [0.3, 0.4, 0.5, 0.6, 0.7]


def single_node(data: Data) -> Figure:
    figure = Figure(figsize=(10.5, 5.6))
    ax = figure.subplot_mosaic("AbC;AbC;AdC;AdE;AfE;AfE", width_ratios=[1.2, 1, 1])
    curves.series(ax["A"], data.main.sel(epsilon=_SINGLE, replica=[0]), "magnetization")
    ax["A"].legend(loc="upper left")
    ax["A"].set_title("A   one run each", loc="left")
    labels = {
        "magnetization": "magnetization",
        "max_population": "largest population",
        "empty_fraction": "empty nodes / $N$",
    }
    for panel, (name, label) in zip("bdf", labels.items(), strict=True):
        curves.end_state(ax[panel], data.main, name, color="black", label="neighbourhood")
        curves.end_state(
            ax[panel], data.node_fitness, name, color=style.GREY, marker="s", label="node"
        )
        ax[panel].set(ylabel=label, xlabel=style.EPSILON if panel == "f" else "")
    ax["d"].legend(title="fitness")
    ax["b"].set_title("B   end state", loc="left")
    for panel, epsilons in ("C", _SINGLE[3:]), ("E", _SINGLE[:3]):
        curves.distribution(ax[panel], population_distribution(data.main.sel(epsilon=epsilons)))
        ax[panel].legend()
    ax["E"].set(xscale="log", xlim=(0.8, None))
    ax["C"].set_title("C   final populations", loc="left")
    return figure


def global_behaviour(data: Data) -> Figure:
    figure = Figure(figsize=(10.5, 5.6))
    top, bottom = figure.subfigures(2, 1, height_ratios=[1, 1.4], squeeze=False).flat
    maps = top.subplots(1, len(_GLOBAL))
    for k, (ax, epsilon) in enumerate(zip(maps, reversed(_GLOBAL), strict=True), 1):
        run = data.main.sel(epsilon=epsilon, replica=0)
        states.lattice_map(ax, np.array(counts_by_group(run)), (20, 20))
        ax.set_title(f"A{k}   {style.point_label(run, ['epsilon'])}", loc="left")
    states.map_key(top, maps)
    sizes, clusters, interface = bottom.subplots(1, 3)
    curves.distribution(sizes, cluster_size_distribution(data.main.sel(epsilon=_GLOBAL)))
    curves.end_state(
        clusters, data.main, "second_cluster", color=style.GREY, marker="s", label="second"
    )
    curves.end_state(clusters, data.main, "largest_cluster", color="black", label="largest")
    clusters.set_ylabel("cluster size / $N$")
    curves.series(interface, data.main.sel(epsilon=_GLOBAL), "interface")
    time = np.array([1, 8])
    interface.plot(time, 0.36 * time ** (-1 / 3), "k--", linewidth=0.8, label="$t^{-1/3}$")
    interface.set(yscale="log", xlim=(1, None))
    interface.set_yticks(ticks := [0.2, 0.3, 0.4, 0.5, 0.6], map(str, ticks))
    titles = "B   final cluster sizes", "C   end state", "D   coarsening"
    for ax, title in zip((sizes, clusters, interface), titles, strict=True):
        ax.set_title(title, loc="left")
    clusters.legend()
    interface.legend(title="B and D", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def skylines(data: Data) -> Figure:
    runs = [data.ring.sel(epsilon=epsilon, replica=0) for epsilon in (0.75, 0.6, 0.5, 0.25)]
    figure, axes = style.panels(len(runs), 4, 2.2, columns=2)
    for ax, run in zip(axes, runs, strict=True):
        states.skyline(ax, np.array(counts_by_group(run)))
        ax.set_title(style.point_label(run, ["epsilon"]))
    states.skyline_key(figure)
    return figure


def convergence_time(data: Data) -> Figure:
    figure, (ax,) = style.panels(1, 5, 4.2)
    curves.convergence(ax, data.main, color=style.GREY, marker="", label="median and quartiles")
    mean = end_state(data.main)["convergence_time"].sel(statistic="mean")
    ax.plot(mean["epsilon"], mean, "o-", color=style.BLUE, label="mean")
    ax.legend(loc="lower left")
    inset = ax.inset_axes((0.52, 0.74, 0.46, 0.26))
    times = data.main["convergence_time"].sel(epsilon=_GLOBAL).fillna(np.inf)
    inset.set(xlabel=r"$\epsilon$", ylabel="steps")
    inset.boxplot(times.values.T, tick_labels=list(map(str, _GLOBAL)), flierprops={"markersize": 2})
    return figure


def towers(data: Data) -> Figure:
    run = data.ring.sel(epsilon=0.25, replica=0)
    film = replay(run, time=range(int(run["steps"])))
    figure = Figure(figsize=(10.5, 5))
    ax = figure.subplot_mosaic("1C4;1C4;2C5;2M5;3M6;3M6", width_ratios=[1, 1.4, 1])
    ax["C"].plot(film["time"], film["largest_cluster"], color="black", label="largest")
    ax["C"].plot(film["time"], film["second_cluster"], color=style.GREY, label="second")
    ax["C"].set(
        ylabel="cluster size / $N$",
        title=f"ring of 50 nodes, {style.point_label(run, ['epsilon'])}",
    )
    ax["C"].legend(loc="upper left")
    ax["M"].plot(film["time"], film["magnetization"], color="black")
    ax["M"].set(xlabel="time (steps)", ylabel="magnetization")
    # The start, and then the first moments at which ever fewer agents are unhappy.
    unhappy = film["unhappy_fraction"].values
    moments = [0, *(int(np.argmax(unhappy <= share)) for share in (0.9, 0.7, 0.4, 0.1)), -1]
    for panel, moment in zip("123456", moments, strict=True):
        state = film.isel(time=moment)
        states.skyline(
            ax[panel], replayed_counts(state), 1.05 * float(film["max_population"].max())
        )
        ax[panel].set(
            title=f"step {state['time'].item()}", xlabel="node position" if panel in "36" else ""
        )
        ax["M"].plot(state["time"], state["magnetization"], "o", color=style.GREEN, markersize=5)
    states.skyline_key(figure)
    return figure
