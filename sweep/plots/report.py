"""One self-contained HTML page about a results file."""

from __future__ import annotations

import base64
import contextlib
import io
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from sweep.analysis import summary
from sweep.pages import render
from sweep.plots import style
from sweep.plots.draw import figure_of, spread
from sweep.spec.grid import AXES
from sweep.spec.settings import SETTINGS, Spec
from sweep.storage import atomic
from sweep.storage.dataset import as_dataset
from sweep.storage.netcdf import ResultFile
from sweep.storage.snapshot import snapshot

_MOST_ROWS = 2000
_ALL = 10**6


def write_report(source: Path, output: Path) -> None:
    path = style.output_path(output, (".html", ".htm"))
    with contextlib.ExitStack() as cleanup, style.styled():
        view = cleanup.enter_context(snapshot(source))
        with ResultFile(view.path) as file:
            spec, rows = file.spec, summary.Summary(file, {})
            table, censoring = (
                summary.table(itertools.islice(rows, _MOST_ROWS)),
                rows.censoring_note(),
            )
        results = as_dataset(view.path, cleanup)
        hidden = len(rows) - _MOST_ROWS
        page = render(
            "report.html",
            name=source.name,
            notes=[view.caveat, censoring],
            settings=_settings(spec),
            table=table,
            legend=summary.LEGEND + (f" {hidden:,} more rows are left out." if hidden > 0 else ""),
            figures=[_figure(results, *choice) for choice in _choices(spec)] if rows else [],
            versions=", ".join(
                " ".join(pair) for pair in json.loads(results.attrs["versions"]).items()
            ),
        )
    atomic.write_bytes(path, page.encode(errors="replace"))


def _settings(spec: Spec) -> dict[str, Any]:
    settings = {name: getattr(spec, name) for name in SETTINGS} | {"topology": spec.graph.label}
    if weights := spec.graph.weights:
        settings["weights"] = f"from {min(weights):g} to {max(weights):g}"
    for name in *AXES, "time":
        if values := settings[name]:
            shown = [f"{value:.12g}" for value in values]
            settings[name] = ", ".join(
                shown if len(shown) <= 30 else [*shown[:10], "...", shown[-1]]
            )
    return {name: value for name, value in settings.items() if value is not None}


def _choices(spec: Spec) -> Iterator[tuple[str, str, str | None, tuple[int, int, int]]]:
    """Title, kind, observable, and the most values of each axis that stay legible."""
    few = (2, 2) if len(spec.rho) > 1 and len(spec.L) > 1 else (4, 4)
    if len(spec.rho) > 1 or len(spec.L) > 1:
        rows = (3, _ALL) if len(spec.L) > len(spec.rho) else (_ALL, 3)
        yield "Regimes", "phase", None, (_ALL, *rows)
    if len(spec.epsilon) > 1:
        yield "End state", "end-state", None, (_ALL, *few)
        yield "Convergence time", "convergence", None, (_ALL, *few)
    if len(spec.times) > 2:
        yield "Magnetization over time", "series", "magnetization", (12, *few)
        yield "Interface over time", "series", "interface", (12, *few)
    yield "Final distributions", "distributions", None, (6, *few)
    yield "Final states", "map" if len(spec.graph.shape) == 2 else "skyline", None, (8, 1, 1)


def _figure(
    results: xr.Dataset, title: str, kind: str, observable: str | None, most: tuple[int, ...]
) -> dict[str, Any]:
    shown = results
    for name, limit in zip(AXES, most, strict=True):
        completed = shown["completed"]
        present = completed.any([dim for dim in completed.dims if dim != name]).values.nonzero()[0]
        shown = shown.isel({name: present[spread(len(present), limit)]})
    figure, png = figure_of(shown, kind, observable), io.BytesIO()
    figure.savefig(png, format="png", dpi=160)
    return {
        "title": title,
        "png": base64.b64encode(png.getvalue()).decode(),
        "width": round(110 * figure.get_figwidth()),
        "thinned": shown.sizes != results.sizes,
    }
