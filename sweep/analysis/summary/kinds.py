"""The summary that compares the kinds: who is unhappy, and who lives among their own."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from sweep.analysis.labels import as_text, plain
from sweep.analysis.replay.measure import measure
from sweep.analysis.selection.datasets import as_rows, reduced
from sweep.analysis.selection.ends import final
from sweep.analysis.statistics import mean_and_sem
from sweep.analysis.summary.rows import Row
from sweep.analysis.summary.table import with_error

MEANS = {"unhappy_fraction": "unhappy_by_kind", "similar": "similar_by_kind"}
"""Each column of means, with the measure that it is of."""
LEGEND = (
    "End-state means, with the standard error of the last digits in brackets. unhappy_fraction is "
    "the share of a kind that is unhappy, and similar the share of its own group among those whom "
    "it has in the same or linked nodes."
)


def summary_by_kind(results: xr.Dataset) -> pd.DataFrame:
    """Tabulate the end state of each kind, at each point that has runs."""
    completed = final(results)["completed"]  # which refuses runs that cannot be pooled
    ends = measure(results, list(MEANS.values()), progress=False)
    ends, completed = xr.broadcast(ends.isel(time=0, drop=True), completed)
    table = xr.Dataset({"runs": completed.sum("replica")})
    for name, measured in MEANS.items():
        means = reduced(["replica"], mean_and_sem, ends[measured], completed, outputs=2)
        table[name], table[f"{name}_sem"] = means
    table = table.drop_vars("nodes", errors="ignore").compute()
    rows = as_rows(table, [*(d for d in table["runs"].dims if d != "kind"), "kind"])
    last = ["kind", "group", *map(str, table.data_vars)]
    return rows.loc[rows["runs"] > 0, [*rows.columns.drop(last), *last]].reset_index(drop=True)


def rows_of(summary: pd.DataFrame) -> list[Row]:
    """List the rows of a summary. What is not known is None."""
    records = summary.to_dict("records")
    return [{str(name): plain(value) for name, value in row.items()} for row in records]


def table_of(rows: list[Row]) -> list[list[str]]:
    """Write some rows as text, under a row of headings."""
    labels = [name for name in (rows[0] if rows else ()) if name.removesuffix("_sem") not in MEANS]
    lines = [
        [as_text(row[name]) for name in labels]
        + [with_error(row[n], row[f"{n}_sem"]) for n in MEANS]
        for row in rows
    ]
    return [[*labels, *MEANS], *lines]
