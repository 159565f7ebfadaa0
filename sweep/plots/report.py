"""One self-contained HTML page about a results file."""

from __future__ import annotations

import base64
import contextlib
import io
import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.selection.origin import endless, graphs_of, has_residents
from sweep.analysis.summary.table import summary_of
from sweep.engine.snapshot import snapshot
from sweep.pages import render, settings_of
from sweep.plots import points, states, style
from sweep.plots.draw import figure_of, leading_observable
from sweep.plots.phase import row_axis
from sweep.remedies import Message, Wording
from sweep.spec.kinds import ESCAPE, RUNS
from sweep.spec.settings import MAX_RUNS
from sweep.storage import atomic
from sweep.storage.netcdf.dataset import IN_MEMORY_BYTES, as_dataset
from sweep.storage.netcdf.reader import ResultFile

MAX_ROWS = 2000
_ALL = 10**6  # values of an axis


class _Choice(NamedTuple):
    """A figure, and how much of the grid stays legible in it."""

    results: xr.Dataset
    title: str
    kind: str
    most: dict[str, int]  # values of these axes
    points: int  # of all other axes together
    observable: str | None = None


def write_report(source: Path, output: Path, wording: Wording) -> None:
    path = style.output_path(output, (".html", ".htm"))
    with contents(source, wording) as report:
        page = render("report.html", **report)
    atomic.write_bytes(path, page.encode(errors="replace"))


@contextlib.contextmanager
def contents(
    source: Path, wording: Wording, scratch: Path | None = None, most_runs: int = MAX_RUNS
) -> Iterator[dict[str, Any]]:
    """What a page shows of a results file. Each figure is drawn when the page comes to it.

    The figures use as many replicas of each point as come to ``most_runs``.
    """
    with contextlib.ExitStack() as cleanup, style.styled():
        view = cleanup.enter_context(snapshot(source, scratch))
        with ResultFile(view.path) as file:
            spec, rows = file.spec, summary_of(file, {}, MAX_ROWS)
            table = rows.table()
            notes = [Message(note).worded(wording) for note in rows.notes()]
        results = as_dataset(view.path, cleanup)
        replicas = max(1, most_runs * spec.replicas // spec.grid.size)
        results = results.isel(replica=slice(replicas))
        if results.nbytes <= IN_MEMORY_BYTES:
            results = results.load()  # once, instead of piecemeal for every figure
        hidden = rows.hidden
        yield {
            "name": source.name,
            "notes": [view.caveat, *notes],
            "settings": settings_of(spec),
            "table": table,
            "legend": rows.legend + (f" {hidden:,} more rows are left out." if hidden > 0 else ""),
            "figures": map(_figure, _CHOICES[spec.kind](results)) if rows else [],
            "replicas_drawn": replicas if replicas < spec.replicas else None,
            "versions": ", ".join(
                " ".join(pair) for pair in json.loads(results.attrs["versions"]).items()
            ),
        }


def _choices_for_escapes(results: xr.Dataset) -> Iterator[_Choice]:
    yield _Choice(results, "Convergence time", "convergence", {"epsilon": _ALL}, 8)
    if (split := results["pass_chance"].notnull().any("level")).any():
        shown = results.assign(completed=split)
        yield _Choice(shown, "Chance of getting to each level", "levels", {"epsilon": 8}, 6)


def _choices_for_runs(results: xr.Dataset) -> Iterator[_Choice]:
    rows, lines = row_axis(results), {"epsilon": _ALL}
    if has_residents(results):
        title = "Dissimilarity at the start and at the end"
        yield _Choice(results, title, "end-state", lines, 8, "dissimilarity")
    if rows and results.sizes[rows] > 1:
        yield _Choice(results, "Regimes", "phase", lines | {rows: _ALL}, 6)
    if results.sizes["epsilon"] > 1:
        yield _Choice(results, "End state", "end-state", lines, 8)
        if (ending := results["completed"] & ~endless(results)).any():
            timed = results.assign(completed=ending)
            yield _Choice(timed, "Convergence time", "convergence", lines, 8)
    if results.sizes["time"] > 2:
        for name in leading_observable(results), "interface":
            title = f"{name.capitalize()} over time"
            yield _Choice(results, title, "series", {"epsilon": 12}, 6, name)
    yield _Choice(results, "Final distributions", "distributions", {"epsilon": 6}, 4)
    graphs = graphs_of(results)
    flat = graphs.copy(data=np.vectorize(states.is_mappable)(graphs.values))
    for kind, suits in ("map", flat), ("skyline", ~flat):
        if (runs := results["completed"] & suits).any():
            most = {"epsilon": 8 if rows is None or results.sizes[rows] == 1 else 3}
            yield _Choice(results.assign(completed=runs), "Final states", kind, most, 4)


_CHOICES = {RUNS: _choices_for_runs, ESCAPE: _choices_for_escapes}


def _with_runs(results: xr.Dataset, name: str) -> list[int]:
    completed = results["completed"]
    present = completed.any([dim for dim in completed.dims if dim != name])
    return np.flatnonzero(present.values).tolist()


def _shared_out(budget: int, lengths: dict[str, int]) -> dict[str, int]:
    """How many values to show of each axis. They gain one in turn within a budget of points."""
    counts = dict.fromkeys(lengths, 1)
    for _, name in itertools.product(range(budget), lengths):
        more = counts | {name: min(counts[name] + 1, lengths[name])}
        if math.prod(more.values()) <= budget:
            counts = more
    return counts


def _figure(choice: _Choice) -> dict[str, Any]:
    shown, thinned = choice.results, False
    others = [name for name in points.other_axes(shown) if name not in choice.most]
    lengths = {name: len(_with_runs(shown, name)) for name in others}
    for name, most in (_shared_out(choice.points, lengths) | choice.most).items():
        present = _with_runs(shown, name)
        thinned |= len(present) > most
        shown = shown.isel({name: [present[k] for k in points.spread(len(present), most)]})
    figure, png = figure_of(shown, choice.kind, choice.observable), io.BytesIO()
    figure.savefig(png, format="png", dpi=160)
    return {
        "title": choice.title,
        "png": base64.b64encode(png.getvalue()).decode(),
        "width": round(110 * figure.get_figwidth()),
        "thinned": thinned,
    }
