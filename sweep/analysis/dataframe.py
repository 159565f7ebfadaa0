"""The summary as a table in Python."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from model.rules import OBSERVABLES
from sweep.analysis.queries import convergence_quantiles, end_state
from sweep.analysis.selection.datasets import prepared, total
from sweep.analysis.selection.origin import endless, is_escape
from sweep.errors import InputError
from sweep.spec.variables import ESTIMATES
from sweep.threads import synchronized


@synchronized
def summary(results: xr.Dataset) -> pd.DataFrame:
    """A row for each point that has runs, with the columns of ``sweep summary --format csv``."""
    columns = _of_escapes(results) if is_escape(results) else _of_runs(results)
    count = next(iter(columns))
    table = xr.Dataset(columns).drop_vars(["time", "nodes"], errors="ignore").compute()
    axes = [*map(str, table[count].dims)]
    if not axes:
        table, axes = table.expand_dims("row"), ["row"]
    frame = table.to_dataframe(axes).reset_index(drop=axes == ["row"])
    frame = frame[[*(name for name in frame if name not in columns), *columns]]
    return frame[frame[count] > 0].reset_index(drop=True)


def _of_runs(results: xr.Dataset) -> dict[str, xr.DataArray]:
    means, runs = end_state(results), prepared(results, "replica")

    def mean_and_sem(name: str) -> dict[str, xr.DataArray]:
        mean, sem = (means[name].sel(statistic=which, drop=True) for which in ("mean", "sem"))
        return {name: mean, f"{name}_sem": sem}

    so_far = runs["convergence_time"].fillna(runs["steps"]).fillna(0)
    at_least = total(so_far) / means["runs"].where(means["runs"] > 0)
    columns = {"runs": means["runs"], "converged": means["converged"]}
    columns |= mean_and_sem("convergence_time")
    columns["convergence_time_at_least"] = at_least.where(~endless(results))
    columns["convergence_time_median"] = convergence_quantiles(results, 0.5).isel(
        quantile=0, drop=True
    )
    for name in OBSERVABLES:
        columns |= mean_and_sem(name)
    return columns


def _of_escapes(results: xr.Dataset) -> dict[str, xr.DataArray]:
    if "replica" not in results.dims:
        raise InputError("this query needs the dimension replica; select with a list to keep it")
    work = {
        "repeats": total(results["completed"] == 1),
        "steps": total(results["steps"].fillna(0)).astype(int),
    }
    return work | {name: results[name] for name in ESTIMATES}
