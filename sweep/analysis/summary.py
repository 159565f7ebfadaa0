"""One row per parameter point, straight from the file: importing xarray would double the wait."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from model.rules import OBSERVABLES
from sweep.analysis.statistics import censored_quantile, mean_and_sem
from sweep.errors import InputError
from sweep.spec.grid import AXES, slab_shape, slabs
from sweep.storage.netcdf import ResultFile

Row = dict[str, Any]
_RUNS_AT_ONCE = 20_000


class Summary:
    """The selected points of an open file that have runs."""

    def __init__(self, file: ResultFile, selection: Mapping[str, Sequence[float]]) -> None:
        check_selection(selection, {name: getattr(file.spec, name) for name in AXES})
        self._file, self._runs = file, file.read("completed").sum(-1)
        axes = np.meshgrid(*(file.spec.axes[name] for name in AXES), indexing="ij", copy=False)
        self._points = dict(zip(AXES, axes, strict=True))
        self._wanted = self._runs > 0
        for name, values in selection.items():
            self._wanted &= np.isin(self._points[name], values)

    def __len__(self) -> int:
        return int(self._wanted.sum())

    def __iter__(self) -> Iterator[Row]:
        """A row per point, computed as it is needed. What is not known is None."""
        shape = self._wanted.shape
        for slab in slabs(shape, slab_shape(shape, _RUNS_AT_ONCE // self._file.spec.replicas)):
            if (wanted := self._wanted[slab]).any():
                columns = {name: axis[slab] for name, axis in self._points.items()}
                columns |= _statistics(self._file, slab)
                for row in zip(*(c[wanted].tolist() for c in columns.values()), strict=True):
                    values = (None if math.isnan(value) else value for value in row)
                    yield dict(zip(columns, values, strict=True))

    def censoring_note(self) -> str:
        runs, limit = self._runs[self._wanted].sum(), self._file.spec.max_steps
        at_limit = (self._file.read("steps") >= limit) & ~self._file.read("converged")
        if not (cut := at_limit[self._wanted].sum()):
            return ""
        return (
            f"{cut:,} of {runs:,} runs hit max_steps = {limit} before converging, so only a lower "
            "bound (>) on their points' mean time is known. To continue them, run the sweep again "
            f"with the same output and, say, --max-steps {10 * limit}."
        )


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


def table(rows: Iterable[Row]) -> list[list[str]]:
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
