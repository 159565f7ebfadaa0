"""The paper's figures of the analytical model."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from model.meanfield import zone_4_corners
from sweep.analysis.meanfield import mean_field, mean_field_approximation
from sweep.paper.data import DELTA, DELTAS, RHO, Data
from sweep.plots import curves, style

_ZONES = {1: style.GREEN, 2: style.YELLOW, 3: style.RED, 4: style.BLUE}
_PLANE = {"xlabel": r"difference $\zeta$", "ylabel": r"emptiness $\gamma$"}


def _wedge(ax: Axes, slope: float, **look: Any) -> None:
    """The lines zeta = +-slope (1 - gamma)."""
    ax.plot(
        [-slope, 0, slope],
        [0, 1, 0],
        color="black",
        linewidth=0.8,
        scalex=False,
        scaley=False,
        **look,
    )


def zones(_: Data) -> Figure:
    figure, axes = style.panels(2, 3.2, 3)
    for ax, epsilon, middle in zip(axes, (0.3, 0.7), (2, 4), strict=True):
        edge = abs(2 * epsilon - 1)
        for zone, left, right in (1, -1, -edge), (middle, -edge, edge), (3, edge, 1):
            ax.fill([left, 0, right], [0, 1, 0], color=_ZONES[zone], alpha=0.5, linewidth=0)
            ax.text(0.8 * (left + right) / 2, 0.2, f"$Z_{zone}$", ha="center", fontsize=12)
        _wedge(ax, edge)
        ax.plot(0, RHO, "ko")
        ax.annotate(
            r"$(0, \rho)$",
            (0, RHO),
            (0.3, RHO),
            va="center",
            arrowprops={"arrowstyle": "-", "linewidth": 0.5},
        )
        ax.set(title=rf"$\epsilon$ = {epsilon}", xlim=(-1, 1), ylim=(0, 1), **_PLANE)
    return figure


def field_and_agents(data: Data) -> Figure:
    figure, (ax,) = style.panels(1, 4.6, 3.6)
    ax.plot(data.field["epsilon"], data.field.mean("replica"), "ko-", label="mean field")
    for agents, colour, marker in (
        (data.small_nodes, style.GREY, "D"),
        (data.large_nodes, style.RED, "x"),
    ):
        label = f"agents, {style.point_label(agents, ['L'])}"
        curves.end_state(
            ax,
            agents,
            "magnetization",
            color=colour,
            marker=marker,
            linestyle="",
            markersize=5,
            label=label,
        )
    ax.set_title(rf"node fitness, $N$ = 100, $\rho$ = {RHO}, $\delta$ = {DELTA}")
    ax.legend()
    return figure


def orbits(_: Data) -> Figure:
    epsilon = 0.6
    field = mean_field(epsilon, RHO, DELTA, nodes=5000).squeeze()
    figure, axes = style.panels(2, 3.6, 3.4, sharex=True, sharey=True)
    for ax, moment, title in zip(axes, (0, -1), ("start", "end"), strict=True):
        for zone in 1, 4, 3:
            nodes = field.isel(time=moment, node=field["zone"].values[0] == zone)
            ax.plot(
                nodes["zeta"],
                nodes["gamma"],
                ".",
                color=_ZONES[zone],
                markersize=1.5,
                label=f"from $Z_{zone}$",
                rasterized=True,
            )
        ax.set(title=rf"{title}, $\epsilon$ = {epsilon}, $\delta$ = {DELTA}", **_PLANE)
    for ax in axes:
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        _wedge(ax, 2 * epsilon - 1)
        _wedge(ax, 1, linestyle="--")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=6
    )
    return figure


def domains(_: Data) -> Figure:
    figure, axes = style.panels(2, 3.2, 3.6)
    tip = 2 * DELTA
    for ax, epsilon, relation in zip(axes, (0.75, 0.6), "><", strict=True):
        p, q = zone_4_corners(epsilon, RHO, DELTA)
        corners = {
            "T": (0, RHO + tip),
            "Q": (q, RHO + tip - q),
            "P": (p, RHO - tip + p),
            "R": (0, RHO - tip),
        }
        right = np.array(list(corners.values()))
        for side, zone in (1, 3), (-1, 1):
            ax.fill(
                [0, side * tip, 0], [RHO + tip, RHO, RHO - tip], color=_ZONES[zone], linewidth=0
            )
        polygon = np.concatenate([right, right[::-1] * [-1, 1]])
        ax.fill(*polygon.T, color=style.SKY, linewidth=0.3)
        ax.text(0, RHO, "$Z_4$", ha="center", va="center", fontsize=12)
        for name, corner in corners.items() if p < tip else ():
            ax.annotate(name, corner, (5, 2 if corner[1] > RHO else -9), textcoords="offset points")
        ax.set(xlim=(-0.06, 0.06), ylim=(RHO - 0.06, RHO + 0.06), aspect=1, **_PLANE)
        ax.set_title(rf"$\epsilon$ = {epsilon} ${relation} 1/2 + \delta/(1-\rho)$")
        _wedge(ax, 2 * epsilon - 1)
    return figure


def approximation(data: Data) -> Figure:
    figure, (ax,) = style.panels(1, 4.6, 3.6)
    lines = mean_field_approximation("0.501:0.75:0.001", RHO, DELTAS).squeeze()
    for delta, colour, marker in zip(DELTAS, (style.RED, "black", style.BLUE), "Dso", strict=True):
        points = data.field_by_delta.sel(delta=delta).mean("replica")
        ax.plot(lines["epsilon"], lines.sel(delta=delta), color=colour)
        ax.plot(
            points["epsilon"],
            points,
            marker,
            color=colour,
            markersize=5,
            label=rf"$\delta$ = {delta}",
        )
    ax.set(
        xlabel=style.EPSILON,
        ylabel="magnetization",
        title="integration (points) and approximation (lines)",
    )
    ax.legend()
    return figure
