"""The summary of an escape sweep."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.analysis.labels import Selection, as_text
from sweep.analysis.summary import Row, Summary
from sweep.remedies import (
    Text,
)
from sweep.spec.grid import Slab
from sweep.spec.variables import ESTIMATES
from sweep.storage.netcdf.reader import ResultFile


def summary_of(file: ResultFile, selection: Selection) -> Summary:
    return (EscapeSummary if file.spec.escape else Summary)(file, selection)


class EscapeSummary(Summary):
    legend = "Mean steps to converge, with the 95% interval. work is the steps simulated."
    align = "<"  # for the reasons
    headings = ("repeats", "method", "time", "low", "high", "work", "unresolved")

    def _columns(self, slab: Slab) -> dict[str, Any]:
        read = self._file.read
        completed = read("completed", slab)
        work = np.sum(read("steps", slab), axis=-1, where=completed)
        return {"repeats": completed.sum(-1), "steps": work} | {n: read(n, slab) for n in ESTIMATES}

    def _cells(self, row: Row) -> list[str]:
        times = (row[f"convergence_time{end}"] for end in ("", "_low", "_high"))
        shown = ["-" if time is None else _rounded(time) for time in times]
        work = f"{row['steps']:,}"
        return [as_text(row["repeats"]), row["method"], *shown, work, row["unresolved"]]

    def notes(self) -> list[Text]:
        reasons = self._file.read("unresolved")[self._wanted]
        if not (count := np.count_nonzero(reasons != "")):
            return []
        return [
            f"{count:,} of {len(reasons):,} points are unresolved, and have no estimate. "
            f"The budget of a repeat is max_steps = {self._file.spec.max_steps}, "
            "and replicas sets their number."
        ]


def _rounded(time: float) -> str:
    return f"{float(f'{time:.3g}'):,g}" if time < 1e5 else f"{time:.2e}"
