"""The summary as a table in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import caveats, doubts
from sweep.analysis.selection.cities import has_residents, is_start_known, start_dissimilarity
from sweep.analysis.selection.datasets import as_rows, prepared, prepared_escapes, reduced
from sweep.analysis.selection.origin import is_joined, observables_of, spec_of, sweep_type_of
from sweep.analysis.selection.sorting import ends_for_regimes, similar_at_the_end
from sweep.analysis.selection.unknowns import chance_caveat, ending_caveat, jam_doubt, live_alone
from sweep.analysis.similarity import SIMILAR
from sweep.analysis.stationary import averages_of_runs, window_to_show
from sweep.analysis.steady import AVERAGE
from sweep.analysis.summary.columns import COLUMNS, START, UTILITY
from sweep.errors import InputError, warn
from sweep.spec.sweep_types import ESCAPE, RUNS, SweepType
from sweep.threads import synchronized


@synchronized
def summary(
    results: xr.Dataset, *, by_kind: bool = False, burn_in: float | None = None
) -> pd.DataFrame:
    """Tabulate the end state of each point that has runs.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.
    by_kind : bool
        Whether to compare the kinds instead. There is then a row for each point and kind, with the
        share of it that is unhappy and its ``similar``.
    burn_in : float, optional
        The step from which to average over time, as in `stationary`. Those averages and the flag
        ``drifting`` are further columns if it is given, or if some runs never end.

    Returns
    -------
    pandas.DataFrame
        A row for each point, with the columns of ``sweep summary --format csv``. Where no node
        holds more than one agent, they include ``similar`` of the final state.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> sweep.summary(results)[["epsilon", "runs", "regime"]]
       epsilon  runs regime
    0      0.3    10   hard
    1      0.7    10  mixed
    """
    if burn_in is not None and (by_kind or sweep_type_of(results) is not RUNS):
        raise InputError("burn_in is for averages over time, which this summary does not have")
    if by_kind:
        from sweep.analysis.summary.kinds import summary_by_kind

        return summary_by_kind(results)
    sweep_type = sweep_type_of(results)
    cells = _CELLS[sweep_type](results)
    if sweep_type is RUNS and (window := window_to_show(results, burn_in)):
        cells = cells.assign(averages_of_runs(prepared(results), window))
    further = SIMILAR, *(name + AVERAGE for name in observables_of(cells))
    recipe = COLUMNS[sweep_type]([*observables_of(cells), *(n for n in further if n in cells)])
    needs = *recipe.stored, *recipe.derived

    def computed(*arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        return tuple(recipe.compute(dict(zip(needs, arrays, strict=True))))

    arrays = xr.broadcast(*(cells[name] for name in needs))
    numbers = reduced(["replica"], computed, *arrays, outputs=len(recipe.numbers))
    by_point: dict[str, Any] = {name: cells[name] for name in sweep_type.per_point}
    if has_residents(results):
        by_point[START] = start_dissimilarity(results)
    table = xr.Dataset(dict(zip(recipe.numbers, numbers, strict=True)) | by_point)
    table = table.drop_vars(["time", "nodes"], errors="ignore").compute()
    axes = [*map(str, numbers[0].dims)]
    if not axes:
        table, axes = table.expand_dims("row"), ["row"]
    rows = as_rows(table, axes).drop(columns=["row"] * (axes == ["row"]))
    rows = rows[rows[recipe.numbers[0]] > 0].reset_index(drop=True)
    columns = recipe.finish({name: rows[name].to_numpy() for name in recipe.numbers})
    # Joined results tell the formula of their first part alone.
    if "mean_utility" in columns and (is_joined(results) or spec_of(results).utility):
        columns = {
            **columns,
            UTILITY: np.full(len(rows), None if is_joined(results) else spec_of(results).utility),
        }
    unknowns = _unknowns(results, rows) if sweep_type is RUNS else []
    settings = rows.drop(columns=[*recipe.numbers, *by_point])
    rows = pd.concat([settings, pd.DataFrame(columns), rows[list(by_point)]], axis=1)
    for caveat in unknowns:
        warn(caveat, stacklevel=3)
    if sweep_type is RUNS:
        notes = caveats.ALONE * (SIMILAR in cells), chance_caveat(results), *unknowns
        if comment := ". ".join(dict.fromkeys(filter(None, notes))):
            rows.attrs["comment"] = comment
    return rows


def _unknowns(results: xr.Dataset, rows: pd.DataFrame) -> list[str]:
    """Say where a column errs on the side of doubt, because the results do not tell enough."""
    reasons = rows["time_doubt"].to_numpy()
    notes = [doubts.about_times(reasons[reasons == doubts.UNKNOWN_JAMS]), ending_caveat(results)]
    if START in rows and rows[START].isna().any() and not is_start_known(results):
        notes.append(
            f"{START} is NaN where these results no longer tell the city, rho or L; "
            'join them with data_vars="all", and select without drop=True'
        )
    return list(filter(None, notes))


def _ends_of_runs(results: xr.Dataset) -> xr.Dataset:
    end = ends_for_regimes(results).assign(jam_doubt=jam_doubt(results))
    return end.assign(similar_at_the_end(results, end)) if live_alone(results).any() else end


_CELLS: dict[SweepType, Callable[[xr.Dataset], xr.Dataset]] = {
    RUNS: _ends_of_runs,
    ESCAPE: prepared_escapes,
}
