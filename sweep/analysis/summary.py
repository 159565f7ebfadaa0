"""One row per parameter point, straight from the file: importing xarray would double the wait."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.analysis.labels import Selection, as_text, chosen, plain
from sweep.analysis.statistics import Mask, censored_quantile, mean_and_sem, never_ends
from sweep.remedies import (
    Extend,
    Text,
)
from sweep.spec.grid import Slab, slab_shape, slabs
from sweep.storage.netcdf.reader import ResultFile

Row = dict[str, Any]
_RUNS_AT_ONCE = 20_000
_HEADINGS = {
    "magnetization": "magnetization",
    "max_population": "max_pop",
    "empty_fraction": "empty",
    "largest_cluster": "largest",
    "interface": "interface",
}


class Summary:
    """The selected points of an open file that have runs."""

    legend = (
        "End-state means. 0.712(2) is 0.712 with a standard error of 0.002; "
        "time is steps to converge."
    )
    align = ">"
    headings: tuple[str, ...] = ("runs", "converged", "time", *_HEADINGS.values())

    def __init__(self, file: ResultFile, selection: Selection) -> None:
        self._file, self._runs = file, file.read("completed").sum(-1)
        self.axes = tuple(file.spec.axes)
        self._endless = self._spread("noise", never_ends(self._labels("noise")))
        self._wanted = self._runs > 0
        for name, values in selection.items():
            self._wanted &= self._spread(name, chosen(name, values, self._labels(name)))

    def _labels(self, name: str) -> list[Any]:
        spec = self._file.spec
        return [spec.shown(name, value) for value in spec.grid.values[name]]

    def _spread(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """From one for each value of a setting to one for each point."""
        shape = [-1 if axis == name else 1 for axis in self.axes]
        return np.broadcast_to(values.reshape(shape), self._runs.shape)

    def __len__(self) -> int:
        return int(self._wanted.sum())

    def __iter__(self) -> Iterator[Row]:
        """A row per point, computed as it is needed. What is not known is None."""
        shape = self._wanted.shape
        points = {n: self._spread(n, np.array(self._labels(n), object)) for n in self.axes}
        for slab in slabs(shape, slab_shape(shape, _RUNS_AT_ONCE // self._file.spec.replicas)):
            if (wanted := self._wanted[slab]).any():
                columns = {name: axis[slab] for name, axis in points.items()}
                columns |= self._columns(slab)
                for row in zip(*(c[wanted].tolist() for c in columns.values()), strict=True):
                    yield dict(zip(columns, map(plain, row), strict=True))

    def _columns(self, slab: Slab) -> dict[str, Any]:
        return _statistics(self._file, slab, self._endless[slab])

    def table(self, most_rows: int) -> list[list[str]]:
        """The main columns as text, under a row of headings."""
        rows = itertools.islice(self, most_rows)
        lines = [[*(as_text(row[name]) for name in self.axes), *self._cells(row)] for row in rows]
        return [[*self.axes, *self.headings], *lines]

    def _cells(self, row: Row) -> list[str]:
        means = [with_error(row[name], row[f"{name}_sem"]) for name in _HEADINGS]
        return [as_text(row["runs"]), *_convergence(row), *means]

    def notes(self) -> list[Text]:
        """What a reader must know about the runs that did not converge. Some may be empty."""
        return [self._censoring_note(), self._noise_note()]

    def _noise_note(self) -> str:
        if not (self._wanted & self._endless).any():
            return ""
        step = self._file.spec.max_steps
        return f"With noise a run never ends, so those rows describe the state at step {step}."

    def _censoring_note(self) -> Text:
        ending, limit = self._wanted & ~self._endless, self._file.spec.max_steps
        runs = self._runs[ending].sum()
        at_limit = (self._file.read("steps") >= limit) & ~self._file.read("converged")
        if not (cut := at_limit[ending].sum()):
            return ""
        return (
            f"{cut:,} of {runs:,} runs hit max_steps = {limit} before converging, so only a lower "
            "bound (>) on their points' mean time is known. To continue them, "
            + Extend("max_steps", 10 * limit)
            + "."
        )


def _statistics(file: ResultFile, slab: tuple[slice, ...], endless: Mask) -> dict[str, Any]:
    completed = file.read("completed", slab)
    # After a precision, most points have far fewer replicas than the file has room for.
    used = slice(np.nonzero(completed)[-1].max() + 1)
    completed, runs = completed[..., used], (*slab, used)
    converged, time, steps = (
        file.read(name, runs) for name in ("converged", "convergence_time", "steps")
    )
    columns = {"runs": completed.sum(-1), "converged": mean_and_sem(converged, completed)[0]}
    columns["convergence_time"], columns["convergence_time_sem"] = mean_and_sem(time, completed)
    at_least, _ = mean_and_sem(np.where(converged, time, steps), completed)
    columns["convergence_time_at_least"] = np.where(endless, np.nan, at_least)
    columns["convergence_time_median"] = censored_quantile(time, steps, completed, 0.5)
    for name in OBSERVABLES:
        end = file.read(name, (*runs, -1))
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


def _convergence(row: Row) -> tuple[str, str]:
    """The share of runs that converged, and their time."""
    if row["converged"] == 1:
        return "100%", with_error(row["convergence_time"], row["convergence_time_sem"])
    if (at_least := row["convergence_time_at_least"]) is None:
        return "-", "never"
    percent = min(round(100 * row["converged"], 1), 99.9)
    return f"{percent:g}%", f">{math.floor(10 * at_least) / 10:.12g}"


def for_spreadsheets(value: Any) -> Any:
    """They would run a graph's name such as =1+1 as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
