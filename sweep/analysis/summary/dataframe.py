"""The summary as a table in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.selection.datasets import along
from sweep.analysis.selection.ends import final
from sweep.analysis.selection.origin import endless, kind_of
from sweep.analysis.summary.columns import COLUMNS
from sweep.errors import InputError
from sweep.spec.kinds import ESCAPE, RUNS, Kind
from sweep.threads import synchronized


@synchronized
def summary(results: xr.Dataset) -> pd.DataFrame:
    """A row for each point that has runs, with the columns of ``sweep summary --format csv``."""
    kind = kind_of(results)
    needs, dtypes, compute = COLUMNS[kind]
    cells = _CELLS[kind](results)
    names = [name for name in (*needs, "pending", "endless") if name in cells]

    def computed(*arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        return tuple(compute(dict(zip(names, arrays, strict=True))))

    arrays = xr.broadcast(*(cells[name] for name in names))
    found = zip(dtypes, along(["replica"], computed, *arrays, outputs=len(dtypes)), strict=True)
    columns = dict(found) | {name: results[name] for name in kind.per_point}
    count = next(iter(columns))
    table = xr.Dataset(columns).drop_vars(["time", "nodes"], errors="ignore").compute()
    axes = [*map(str, table[count].dims)]
    if not axes:
        table, axes = table.expand_dims("row"), ["row"]
    rows = table.to_dataframe(axes).reset_index(drop=axes == ["row"]).astype(dtypes)
    rows = rows[[*(name for name in rows if name not in columns), *columns]]
    return rows[rows[count] > 0].reset_index(drop=True)


def _ends_of_runs(results: xr.Dataset) -> xr.Dataset:
    return final(results).assign(endless=endless(results))


def _repeats(results: xr.Dataset) -> xr.Dataset:
    if "replica" not in results.dims:
        raise InputError("this query needs the dimension replica; select with a list to keep it")
    return results.assign(completed=results["completed"] == 1)


_CELLS: dict[Kind, Callable[[xr.Dataset], xr.Dataset]] = {RUNS: _ends_of_runs, ESCAPE: _repeats}
