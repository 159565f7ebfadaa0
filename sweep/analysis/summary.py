"""One row per parameter point, straight from the file: importing xarray would double the wait."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from model.rules import OBSERVABLES
from sweep.analysis.statistics import censored_quantile, mean_and_sem
from sweep.errors import InputError
from sweep.grid import AXES, slab_shape, slabs
from sweep.storage.netcdf import ResultFile

Row = dict[str, Any]
_RUNS_AT_ONCE = 100_000


def summarise(
    file: ResultFile, selection: Mapping[str, Sequence[float]] | None = None
) -> list[Row]:
    """Rows for the selected points that have runs. What is not known is None."""
    grid, selection = file.spec.grid, selection or {}
    check_selection(selection, {name: getattr(file.spec, name) for name in AXES})
    rows = []
    for slab in slabs(grid.shape[:3], slab_shape(grid.shape[:3], _RUNS_AT_ONCE // grid.replicas)):
        points = np.meshgrid(
            *(getattr(grid, a)[s] for a, s in zip(AXES, slab, strict=True)), indexing="ij"
        )
        columns: dict[str, Any] = dict(zip(AXES, points, strict=True))
        wanted = file.read("completed", slab).any(-1)
        for name, values in selection.items():
            wanted &= np.isin(columns[name], values)
        if wanted.any():
            columns |= _statistics(file, slab)
            for row in zip(*(column[wanted].tolist() for column in columns.values()), strict=True):
                rows.append(
                    {k: None if math.isnan(v) else v for k, v in zip(columns, row, strict=True)}
                )
    return rows


def check_selection(
    selection: Mapping[str, Sequence[float]], axes: Mapping[str, Sequence[float]]
) -> None:
    for name, values in selection.items():
        if absent := sorted(set(values) - set(axes[name])):
            known = ", ".join(f"{value:.12g}" for value in axes[name][:30])
            more = ", ..." if len(axes[name]) > 30 else ""
            raise InputError(
                f"{name} = {absent[0]} is not in these results, which have {known}{more}"
            )


def _statistics(file: ResultFile, slab: tuple[slice, ...]) -> dict[str, Any]:
    completed, converged, time, steps = (
        file.read(name, slab) for name in ("completed", "converged", "convergence_time", "steps")
    )
    columns = {"runs": completed.sum(-1), "converged": mean_and_sem(converged, completed)[0]}
    columns["convergence_time"], columns["convergence_time_sem"] = mean_and_sem(time, completed)
    columns["convergence_time_at_least"] = mean_and_sem(
        np.where(converged, time, steps), completed
    )[0]
    columns["convergence_time_median"] = censored_quantile(time, steps, completed, 0.5)
    for name in OBSERVABLES:
        end = file.read(name, (*slab, slice(None), -1))
        columns[name], columns[f"{name}_sem"] = mean_and_sem(end, completed)
    return columns


def with_error(mean: float | None, sem: float | None) -> str:
    """A mean and its standard error in the last digits: 0.712(2) is 0.712 +- 0.002."""
    if mean is None:
        return "-"
    if sem is None or sem < 1e-12:
        return f"{mean:.4g}" if mean < 1e4 else f"{mean:.0f}"
    decimals = max(0, -math.floor(math.log10(sem / 2)))
    return f"{mean:.{decimals}f}({sem * 10**decimals:.0f})"


_HEADINGS = {
    "magnetization": "magnetization",
    "max_population": "max_pop",
    "empty_fraction": "empty",
    "largest_cluster": "largest",
    "interface": "interface",
}


def table(rows: list[Row]) -> list[list[str]]:
    """The main columns as text, under a row of headings."""
    lines = [[*AXES, "runs", "converged", "time", *_HEADINGS.values()]]
    for row in rows:
        censored = row["converged"] < 1
        percent = round(100 * row["converged"], 1)
        lines.append(
            [
                *(f"{row[name]:.12g}" for name in (*AXES, "runs")),
                f"{min(percent, 99.9) if censored else percent:g}%",
                f">{math.floor(10 * row['convergence_time_at_least']) / 10:.12g}"
                if censored
                else with_error(row["convergence_time"], row["convergence_time_sem"]),
                *(with_error(row[name], row[f"{name}_sem"]) for name in _HEADINGS),
            ]
        )
    return lines


LEGEND = (
    "End-state means. 0.712(2) is 0.712 with a standard error of 0.002; time is steps to converge."
)


def censoring_note(rows: list[Row], max_steps: int) -> str:
    cut = sum(round(row["runs"] * (1 - row["converged"])) for row in rows)
    if not cut:
        return ""
    return (
        f"{cut:,} of {sum(row['runs'] for row in rows):,} runs hit max_steps = {max_steps} before "
        "converging, so only a lower bound (>) on their points' mean time is known. To continue "
        f"them, run the sweep again with the same output and, say, --max-steps {10 * max_steps}."
    )
