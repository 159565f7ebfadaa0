"""Whether the entries of a dataset are still runs, and each point a fair sample of them.

These checks read a few numbers per run, and do so at once even if the dataset is lazy.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.labels import as_text
from sweep.analysis.selection.origin import observables_of, settings_in
from sweep.analysis.statistics import Mask, XrVariable
from sweep.errors import InputError


def loaded(*variables: XrVariable, cut_from: Iterable[XrVariable] = ()) -> list[XrVariable]:
    """Computed in this process, since the workers of an active client may not see the file.

    If they are many pieces that were cut from a few variables, it is quicker to name those.
    """
    if not any(variable.chunks for variable in variables):
        return list(variables)
    import dask.base

    distributed = sys.modules.get("distributed")
    on_workers = distributed and distributed.futures_of([v.data for v in cut_from or variables])
    compute: Any = dask.base.compute
    return list(compute(*variables, scheduler=None if on_workers else "threads"))


def per_run(results: xr.Dataset, *names: str) -> list[NDArray[Any]]:
    """Variables with one value per run, in memory and with their axes as in ``completed``."""
    sizes = results["completed"].sizes
    variables = loaded(*(results.variables[name] for name in names))
    return [variable.set_dims(sizes).values for variable in variables]


def refuse(results: xr.Dataset, runs: Mask, problem: str) -> None:
    """Raise if any of the runs is marked, naming the first."""
    if np.any(runs):
        flags = results["completed"]
        first = flags[np.unravel_index(np.argmax(runs), flags.shape)]
        names = [
            n for n in dict.fromkeys([*flags.dims, *settings_in(results)]) if n in first.coords
        ]
        place = ", ".join(f"{name} = {as_text(first[name].values.item())}" for name in names)
        raise InputError(f"at {place}: {problem}" if place else problem)


def check_flags(results: xr.Dataset) -> None:
    """Averaging, filling or merging different runs leaves entries that no run could have."""
    completed, converged, time, steps = (
        values.astype(float)
        for values in per_run(results, "completed", "converged", "convergence_time", "steps")
    )
    advice = "Select and join runs with sel, where and concat; do not average or fill them"
    refuse(
        results,
        ~(np.isin(completed, (0, 1)) | np.isnan(completed)),
        f"completed is neither true nor false. {advice}",
    )
    agree = np.where(converged == 1, time <= steps, (converged == 0) & np.isnan(time))
    refuse(
        results,
        (completed == 1) & ~(agree & (steps >= 0) & (steps == np.floor(steps))),
        f"converged, convergence_time and steps do not describe one run. {advice}",
    )


def check_replicas(results: xr.Dataset) -> None:
    """The replicas of a point have the same parameters, and none is there twice."""
    for name in settings_in(results):
        if "replica" in results[name].dims:
            values = results[name].variable
            if not values.broadcast_equals(values.isel(replica=0)):
                raise InputError(f"{name} varies along replica; join such results along {name}")
    # Runs from different seeds share their numbers, so equal numbers only raise a suspicion.
    order = np.argsort(results["replica"].values, kind="stable")
    numbers = results["replica"].values[order]
    for gap in range(1, len(order)):
        if not (same := numbers[gap:] == numbers[:-gap]).any():
            break
        one, other = (results.isel(replica=at[same]) for at in (order[gap:], order[:-gap]))
        refuse(
            one,
            _alike(one, other),
            "this run is there twice, which would make errors look too small. Drop the copies "
            'with drop_duplicates("replica"), or renumber the replicas if all are meant to count',
        )


def _alike(one: xr.Dataset, other: xr.Dataset) -> Mask:
    """Whether two runs agree wherever both are known, as they do if one continues the other."""
    dims = one["completed"].dims
    alike: Mask = per_run(one, "completed")[0] & per_run(other, "completed")[0]
    for name in "convergence_time", *observables_of(one):
        unequal = abs(one.variables[name] - other.variables[name]) > 0
        [differ] = loaded(unequal.any([dim for dim in unequal.dims if dim not in dims]))
        alike &= ~differ.transpose(*dims).values
    return alike


def check_common_cut(results: xr.Dataset) -> None:
    """End states are comparable only if no run was cut off while another of its point went on."""
    completed, converged, pending, steps = per_run(
        results, "completed", "converged", "pending", "steps"
    )
    replica = results["completed"].get_axis_num("replica")
    longest = np.fmax.reduce(steps, replica, keepdims=True)
    refuse(
        results,
        completed & ~converged & ~pending & (steps < longest),
        "this run was cut off earlier than others of its point went on, so their end states "
        "cannot be pooled. Extend the sweeps to the same max_steps, or join them along a new "
        "dimension",
    )
