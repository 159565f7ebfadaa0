"""Runs as the variables of the dataset, with a row for each run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES, Run
from sweep.spec.grid import Cells, Grid
from sweep.spec.variables import BY_KIND, COUNTS


class RunTable(NamedTuple):
    """A series holds its last value, so it may have fewer columns than there are times."""

    cells: Cells
    columns: dict[str, NDArray[Any]]

    @classmethod
    def of(
        cls,
        cells: Cells,
        runs: Sequence[Run],
        observables: Iterable[str],
        count_names: Sequence[str],
    ) -> RunTable:
        """Lay out at least one run, under the names of `Spec.observables` and `Spec.counts`."""
        steps, times, series, counts = zip(*runs, strict=True)
        lengths = np.array([len(rows) for rows in series])[:, None]
        starts = np.cumsum(lengths)[:, None] - lengths
        rows = starts + np.minimum(np.arange(lengths.max()), lengths - 1)
        values = np.concatenate(series).T
        columns = {name: own.take(rows) for name, own in zip(observables, values, strict=True)}
        columns |= {
            "completed": np.ones(len(runs), bool),
            "converged": ~np.isnan(times),
            "convergence_time": np.array(times, np.float64),
            "steps": np.array(steps, np.int64),
        }
        nodes = max(each.shape[-1] for each in counts)
        stacked = np.stack([_padded(each, nodes) for each in counts])
        parts = [stacked] if count_names == BY_KIND else stacked.swapaxes(0, 1)
        columns.update(zip(count_names, parts, strict=True))
        return cls(cells, columns)

    def run(self, row: int, times: NDArray[np.int64]) -> Run:
        """The run in a row, as the model continues it."""
        own = {name: column[row] for name, column in self.columns.items()}
        recorded = np.arange(times.searchsorted(own["steps"]) + 1)
        series = np.stack(
            [own[name].take(recorded, mode="clip") for name in OBSERVABLES if name in own], axis=1
        )
        counts = np.vstack([own[name] for name in COUNTS if name in own])
        return Run(
            int(own["steps"]), float(own["convergence_time"]), series, counts[:, counts[0] >= 0]
        )

    def select(self, rows: NDArray[Any]) -> RunTable:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return RunTable(self.cells[rows], columns)

    def with_repeats(self, grid: Grid) -> RunTable:
        """Put each run in every cell of its grid that stands for it."""
        if not len(grid.repeats()):
            return self
        rows, cells = grid.with_repeats(grid.find(grid, self.cells))
        return self.select(rows)._replace(cells=cells)


def kinds_first(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return the agents by kind, run and node, from the variables of `Spec.counts`."""
    return np.moveaxis(columns[0], -2, 0) if len(columns) == 1 else np.stack(columns)


def progress(steps: NDArray[np.int64], converged: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Rank the states of a run. An escape's repeat may end at the step where it was cut off."""
    return 2 * steps + converged


def furthest(tables: Sequence[RunTable]) -> RunTable:
    """Join at least one table. Of several states of a run, the latest stays."""
    joined = tables[0] if len(tables) == 1 else _joined(tables)
    order = np.argsort(
        -progress(joined.columns["steps"], joined.columns["converged"]), kind="stable"
    )
    _, firsts = np.unique(joined.cells[order], return_index=True)
    return joined if len(firsts) == len(order) else joined.select(order[firsts])


def _joined(tables: Sequence[RunTable]) -> RunTable:
    """Keep the variables of the first table."""
    columns = {}
    for name in tables[0].columns:
        parts = [table.columns[name] for table in tables]
        if parts[0].ndim > 1:
            width = max(part.shape[-1] for part in parts)
            widen = _padded if name in COUNTS else with_width
            parts = [widen(part, width) for part in parts]
        columns[name] = np.concatenate(parts)
    return RunTable(np.concatenate([table.cells for table in tables]), columns)


def with_width(series: NDArray[Any], width: int) -> NDArray[Any]:
    """Cut series short, or continue them with their last values.

    That moves them to another ``max_steps``, which changes only the end of the time axis.
    """
    if series.shape[1] >= width:
        return series[:, :width]
    return np.pad(series, [(0, 0), (0, width - series.shape[1])], mode="edge")


def _padded(counts: NDArray[Any], nodes: int) -> NDArray[Any]:
    """Widen the counts of a graph to those of a larger one, as a table of points may mix them."""
    lacking = [*[(0, 0)] * (counts.ndim - 1), (0, nodes - counts.shape[-1])]
    return counts if counts.shape[-1] == nodes else np.pad(counts, lacking, constant_values=-1)
