"""Any number of runs in three flat arrays: the form in which they travel and are journalled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES, Run
from sweep.spec.grid import KEY

HEAD = np.dtype([("key", KEY), ("steps", "<i8"), ("convergence_time", "<f8"), ("rows", "<i8")])


class Runs(NamedTuple):
    heads: NDArray[Any]  # (runs,) of HEAD
    series: NDArray[np.float64]  # (rows of all runs, observables), run after run
    counts: NDArray[np.int32]  # (runs, 2, nodes)

    @classmethod
    def of(cls, keys: NDArray[np.void], runs: Sequence[Run]) -> Runs:
        """Pack at least one run."""
        heads = np.empty(len(runs), HEAD)
        steps, times, series, counts = zip(*runs, strict=True)
        heads["key"], heads["steps"], heads["convergence_time"] = keys, steps, times
        heads["rows"] = [len(rows) for rows in series]
        return cls(heads, np.concatenate(series), np.array(counts))

    @property
    def first_rows(self) -> NDArray[np.int64]:
        rows: NDArray[np.int64] = self.heads["rows"]
        return np.cumsum(rows) - rows

    def select(self, mask: NDArray[np.bool_]) -> Runs:
        if mask.all():
            return self
        rows = np.repeat(mask, self.heads["rows"])
        return Runs(self.heads[mask], self.series[rows], self.counts[mask])

    def unpack(self) -> list[Run]:
        series = np.split(self.series, self.first_rows[1:])
        steps, times = self.heads["steps"].tolist(), self.heads["convergence_time"].tolist()
        return list(map(Run, steps, times, series, self.counts))

    def to_bytes(self) -> bytes:
        sizes = np.array([len(self.heads), len(self.series), self.counts.shape[2]], "<i8")
        return b"".join(array.tobytes() for array in (sizes, *self))

    @classmethod
    def from_bytes(cls, data: bytes) -> Runs:
        runs, rows, nodes = np.frombuffer(data, "<i8", 3).tolist()
        heads = np.frombuffer(data, HEAD, runs, 24)
        series = np.frombuffer(data, "<f8", rows * len(OBSERVABLES), 24 + heads.nbytes)
        counts = np.frombuffer(data, "<i4", offset=24 + heads.nbytes + series.nbytes)
        return cls(heads, series.reshape(-1, len(OBSERVABLES)), counts.reshape(runs, 2, nodes))


def finished(heads: NDArray[Any], max_steps: int) -> NDArray[np.bool_]:
    """Which runs have converged or reached ``max_steps``."""
    result: NDArray[np.bool_] = ~np.isnan(heads["convergence_time"]) | (heads["steps"] >= max_steps)
    return result
