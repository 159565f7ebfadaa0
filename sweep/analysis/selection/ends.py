"""Where each run's end state is, in results whose times were selected or joined.

A run that converged holds its last value, so any time from its ``steps`` on shows its end.
One that was cut off shows it at ``steps`` alone. Joined with a longer sweep, both are NaN at
the times that only the other recorded.
"""

from __future__ import annotations

import numpy as np
import xarray as xr

from sweep.analysis.selection.datasets import prepared, reduced
from sweep.analysis.selection.origin import observables_of
from sweep.analysis.selection.validity import check_common_cut, loaded, per_run, refuse
from sweep.analysis.statistics import Floats, Mask
from sweep.errors import InputError


def final(results: xr.Dataset) -> xr.Dataset:
    """Prepared results with each run's observables at its end; NaN for a pending run."""
    results = prepared(results, "replica")
    if "time" not in results.coords:
        raise InputError("this selection has dropped time, which tells whether its runs have ended")
    check_common_cut(results)
    completed, converged, pending, steps = per_run(
        results, "completed", "converged", "pending", "steps"
    )
    ended = completed & ~pending
    end = _last_known(results, ended)
    [time] = per_run(end, "time")
    if (early := ended & ~(time >= steps)).any():
        refuse(
            results,
            early,
            f"this query is about the end state, and this run ended at step {steps[early][0]:.0f}, "
            "after its last value here; keep the last time of its sweep in the selection",
        )
    refuse(
        results,
        ended & ~converged & (time > steps),
        "this run has values after the step at which it was cut off; do not fill or merge them in",
    )
    end = end.drop_vars("time")
    over = ~end.variables["pending"]
    return end.assign({name: end.variables[name].where(over) for name in observables_of(end)})


def _last_known(results: xr.Dataset, wanted: Mask) -> xr.Dataset:
    """Select each run at the last time that has values for it, which becomes its ``time``."""
    last = results.isel(time=results["time"].values.argmax()) if "time" in results.dims else results
    known = ~np.isnan(per_run(last, "magnetization")[0])
    time = np.where(known, per_run(last, "time")[0], np.nan)
    last = last.assign_coords(time=(last["completed"].dims, time))
    if "time" not in results.dims or known[wanted].all():
        return last  # the usual case, which reads one time instead of all

    times = results["time"].variable.to_base_variable()
    recorded = times.where(results["magnetization"].variable.notnull())
    [ends] = loaded(reduced(["time"], _largest, recorded))
    for name in observables_of(results):
        values = reduced(["time"], _largest, results[name].variable.where(times == ends))
        last[name] = values.dims, values.data, results[name].attrs
    return last.assign_coords(time=ends)


def _largest(values: Floats) -> Floats:
    largest: Floats = np.fmax.reduce(values, -1)
    return largest
