"""The figure that a page opens on as an image, for a browser that runs no script."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np

from sweep.plots import points, style

_MOST_BARS = 200


def still_figure(data: dict[str, Any]) -> dict[str, str]:
    """Draw from the data of `sweep.report.overview`. Return the image and a description."""
    quantity, line = data["quantities"][0], data["start"]["line"]
    (axis,) = (s for s in data["settings"] if s["name"] == data["start"]["axis"])
    x = np.array(axis["numbers"] or range(len(axis["labels"])))[np.array(axis["at"])[line]]
    mean, low, high = (np.array(quantity[end], float)[line] for end in ("mean", "low", "high"))
    classes, png = np.array(data["class"])[line], io.BytesIO()
    with style.styled():
        figure, (ax,) = style.panels(1, 6, 3.4)
        if len(line) <= _MOST_BARS:
            ax.vlines(x, low, high, color="#555555", linewidth=1)
        for marker, (name, colour) in zip(style.MARKERS, data["classes"].items(), strict=False):
            if (own := (classes == name) & ~np.isnan(mean)).any():
                look: Any = {"mfc": colour, "mec": "#222222", "mew": 0.5, "markersize": 5}
                ax.plot(x[own], mean[own], marker, label=name, **look)
        if not axis["numbers"]:
            named = points.spread(len(axis["labels"]), 8)
            ax.set_xticks(named, [style.value_label(axis["labels"][k][:40], 14) for k in named])
        if quantity["name"] == "convergence_time":
            ax.set_yscale("symlog")
        ax.set(xlabel=style.axis_label(axis["name"]), ylabel=style.value_label(quantity["label"]))
        if ax.lines:
            figure.legend(loc="outside right center")
        figure.savefig(png, format="png", dpi=130)
    others = [s for s in data["settings"] if s is not axis and data["rows"] is None]
    fixed = "".join(f", {s['name']} = {s['labels'][s['at'][line[0]]]}" for s in others)
    between = f" of {quantity['between']}" if "between" in quantity else ""
    about = f"{quantity['label']}{between} against {axis['name']}{fixed}"
    return {"png": base64.b64encode(png.getvalue()).decode(), "about": about}
