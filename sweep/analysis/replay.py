"""Regenerating one run from the results alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from model import STREAM_VERSION
from model.rules import OBSERVABLES, Rules, Run
from sweep.analysis.datasets import check_nodes, prepared, selected, spec_of
from sweep.errors import InputError, SweepError
from sweep.spec.grid import AXES, DIMS
from sweep.spec.settings import parse_axes
from sweep.storage.variables import COORDINATES


def replay(
    results: xr.Dataset,
    *,
    epsilon: float | None = None,
    rho: float | None = None,
    L: int | None = None,
    replica: int | None = None,
    time: Any = None,
) -> xr.Dataset:
    """One run again, with its observables and its agents ``a`` and ``b`` per time and node.

    An axis with a single value need not be given, and ``replica`` defaults to the first.
    ``time`` is a number, a list or a range of
    any steps, by default the recorded ones. The run's last step is always included, and its
    state there is checked against the stored one.
    """
    from model.simulator import Layout, Simulator

    stored = _one_run(prepared(results, "node"), parse_axes(epsilon=epsilon, rho=rho, L=L), replica)
    spec, last = spec_of(results), int(stored["steps"])
    if (version := results.attrs["stream_version"]) != STREAM_VERSION:
        raise InputError(
            f"these runs have stream version {version}, and this release makes version "
            f"{STREAM_VERSION}; replay them with the release that their 'versions' attribute names"
        )
    wanted = spec.times[spec.times < last] if time is None else parse_axes(time=time)["time"]
    times = np.union1d(wanted, [last]).astype(np.int64)
    if times[-1] > last and not stored["converged"]:
        raise InputError(f"time = {times[-1]}: this run was cut off at step {last}")

    check_nodes(results, spec.graph)
    rules = Rules(*(stored[name].item() for name in AXES), **spec.variant)
    simulator = Simulator(Layout(spec.graph, spec.fitness), rules, spec.seed, times[:0])
    runs: list[Run] = []
    for step in np.minimum(times, last).tolist():
        runs.append(simulator.run(int(stored["replica"]), step, runs[-1] if runs else None))
    if not np.array_equal(runs[-1].counts, [stored["final_a"], stored["final_b"]]):
        raise SweepError("the replay did not end on the stored state; were the results altered?")

    series, counts = np.array([r.series[-1] for r in runs]), np.array([r.counts for r in runs])
    variables: dict[str, Any] = {
        kind: (
            ("time", "node"),
            counts[:, k],
            {"long_name": f"agents of kind {kind.upper()}", "units": "agents"},
        )
        for k, kind in enumerate("ab")
    }
    variables |= {
        name: ("time", series[:, k], results[name].attrs) for k, name in enumerate(OBSERVABLES)
    }
    return xr.Dataset(
        variables, {**stored.coords, "time": ("time", times, COORDINATES["time"].attrs)}
    )


def _one_run(results: xr.Dataset, point: dict[str, Any], replica: int | None) -> xr.Dataset:
    if dropped := [name for name in DIMS if name not in results.coords]:
        raise InputError(f"this selection has dropped {dropped[0]}, which names the run")
    runs = results[["completed", "converged", "steps", "final_a", "final_b"]]
    runs = runs.expand_dims([name for name in DIMS if name not in runs.dims])
    replica = int(runs["replica"][0]) if replica is None else replica
    runs = selected(runs, point | {"replica": (replica,)})
    for name in AXES:
        if runs.sizes[name] > 1:
            raise InputError(f"these results have {runs.sizes[name]} values of {name}; choose one")
    run = runs.squeeze([dim for dim in runs.dims if dim != "node"]).compute()
    if not run["completed"]:
        raise InputError(f"replica {replica} of this point is not completed")
    return run
