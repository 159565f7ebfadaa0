"""The summary straight from a file, as rows and as text. Importing xarray would double the wait."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.labels import Selection, as_text, chosen, plain
from sweep.analysis.statistics import is_pending, never_ends
from sweep.analysis.summary.columns import COLUMNS
from sweep.remedies import Extend, Text
from sweep.spec.grid import Slab, slab_shape, slabs
from sweep.spec.kinds import ESCAPE, RUNS, Kind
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


def summary_of(file: ResultFile, selection: Selection) -> Summary:
    return _SUMMARIES[file.spec.kind](file, selection)


class Summary(ABC):
    """The selected points of an open file that have runs."""

    legend: ClassVar[str]
    align: ClassVar[str]
    headings: ClassVar[tuple[str, ...]]

    def __init__(self, file: ResultFile, selection: Selection) -> None:
        self._file, self._spec = file, file.spec
        self._runs = file.read("completed").sum(-1)
        self.axes = tuple(file.spec.axes)
        self._endless = self._spread("noise", never_ends(file.spec.labels("noise")))
        self._selected = self._runs > 0
        for name, values in selection.items():
            self._selected &= self._spread(name, chosen(name, values, file.spec.labels(name)))

    def __len__(self) -> int:
        return int(self._selected.sum())

    def __iter__(self) -> Iterator[Row]:
        """Yield a row for each point, computed as it is needed. What is not known is None."""
        shape = self._selected.shape
        points = {n: self._spread(n, np.array(axis, object)) for n, axis in self._spec.axes.items()}
        for slab in slabs(shape, slab_shape(shape, _RUNS_AT_ONCE // self._spec.replicas)):
            if (selected := self._selected[slab]).any():
                columns = {name: axis[slab] for name, axis in points.items()} | self._columns(slab)
                for row in zip(*(c[selected].tolist() for c in columns.values()), strict=True):
                    yield dict(zip(columns, map(plain, row), strict=True))

    def table(self, most_rows: int) -> list[list[str]]:
        """Return the main columns as text, under a row of headings."""
        rows = itertools.islice(self, most_rows)
        lines = [[*(as_text(row[name]) for name in self.axes), *self._cells(row)] for row in rows]
        return [[*self.axes, *self.headings], *lines]

    @abstractmethod
    def notes(self) -> list[Text]:
        """Say what a reader must know beside the table. Some notes may be empty."""

    @abstractmethod
    def _cells(self, row: Row) -> list[str]:
        """Write a row as text, under `headings`."""

    def _spread(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        """Turn one value for each value of a setting into one for each point."""
        shape = [-1 if axis == name else 1 for axis in self.axes]
        return np.broadcast_to(values.reshape(shape), self._runs.shape)

    def _columns(self, slab: Slab) -> dict[str, NDArray[Any]]:
        kind, read = self._spec.kind, self._file.read
        needs, dtypes, compute = COLUMNS[kind]
        # After a precision, most points have far fewer replicas than the file has room for.
        used = (*slab, slice(np.nonzero(read("completed", slab))[-1].max() + 1))
        runs = {n: read(n, (*used, -1) if kind.per_cell[n].along else used) for n in needs}
        progress = runs["completed"], runs["converged"], runs["steps"]
        runs["pending"] = is_pending(*progress, self._spec.max_steps)
        runs["endless"] = self._endless[slab][..., None]
        columns = dict(zip(dtypes, compute(runs), strict=True))
        return columns | {name: read(name, slab) for name in kind.per_point}


class _RunSummary(Summary):
    legend = (
        "End-state means. 0.712(2) is 0.712 with a standard error of 0.002; "
        "time is steps to converge."
    )
    align = ">"
    headings = ("runs", "converged", "time", *_HEADINGS.values())

    def notes(self) -> list[Text]:
        return [self._censoring_note(), self._noise_note()]

    def _cells(self, row: Row) -> list[str]:
        means = [with_error(row[name], row[f"{name}_sem"]) for name in _HEADINGS]
        return [as_text(row["runs"]), *_convergence(row), *means]

    def _noise_note(self) -> str:
        if not (self._selected & self._endless).any():
            return ""
        step = self._spec.max_steps
        return f"With noise a run never ends, so those rows describe the state at step {step}."

    def _censoring_note(self) -> Text:
        ending, limit = self._selected & ~self._endless, self._spec.max_steps
        runs = self._runs[ending].sum()
        at_limit = (self._file.read("steps") >= limit) & ~self._file.read("converged")
        if not (cut := at_limit[ending].sum()):
            return ""
        note = (
            f"{cut:,} of {runs:,} runs hit max_steps = {limit} before converging, so only a lower "
            "bound (>) on their points' mean time is known. To continue them, "
        )
        return note + Extend("max_steps", 10 * limit) + "."


class _EscapeSummary(Summary):
    legend = "Mean steps to converge, with the 95% interval. work is the steps simulated."
    align = "<"  # for the reasons
    headings = ("repeats", "method", "time", "low", "high", "work", "unresolved")

    def notes(self) -> list[Text]:
        reasons = self._file.read("unresolved")[self._selected]
        if not (count := np.count_nonzero(reasons != "")):
            return []
        return [
            f"{count:,} of {len(reasons):,} points are unresolved, and have no estimate. "
            f"The budget of a repeat is max_steps = {self._spec.max_steps}, "
            "and replicas sets their number."
        ]

    def _cells(self, row: Row) -> list[str]:
        times = (row[f"convergence_time{end}"] for end in ("", "_low", "_high"))
        shown = ["-" if time is None else _rounded(time) for time in times]
        work = f"{row['steps']:,}"
        return [as_text(row["repeats"]), row["method"], *shown, work, row["unresolved"]]


_SUMMARIES: dict[Kind, type[Summary]] = {RUNS: _RunSummary, ESCAPE: _EscapeSummary}


def with_error(mean: float | None, sem: float | None) -> str:
    """Write a mean with its standard error in the last digits: 0.712(2) is 0.712 +- 0.002."""
    if mean is None:
        return "-"
    if sem is None or sem < 1e-12:
        return f"{mean:.4g}" if mean < 1e4 else f"{mean:.0f}"
    decimals = max(0, -math.floor(math.log10(sem / 2)))
    return f"{mean:.{decimals}f}({sem * 10**decimals:.0f})"


def _rounded(time: float) -> str:
    return f"{float(f'{time:.3g}'):,g}" if time < 1e5 else f"{time:.2e}"


def _convergence(row: Row) -> tuple[str, str]:
    """Write the share of runs that converged, and their time."""
    share, at_least = row["converged"], row["convergence_time_at_least"]
    if share == 1:
        return "100%", with_error(row["convergence_time"], row["convergence_time_sem"])
    if at_least is None:
        return "-", "never"
    percent = "-" if share is None else f"{min(round(100 * share, 1), 99.9):g}%"
    return percent, f">{math.floor(10 * at_least) / 10:.12g}"


def for_spreadsheets(value: Any) -> Any:
    """Quote text that a spreadsheet would run as a formula, such as a graph called =1+1."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
