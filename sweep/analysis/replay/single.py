"""Regenerating one run from the results alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model.kinds import by_group
from model.rules import Run
from model.schedule import at_step, swept_values
from sweep.analysis import labels
from sweep.analysis.replay.rerun import Replayer
from sweep.analysis.replay.stored import StoredRuns
from sweep.analysis.selection.cities import graph_of
from sweep.analysis.selection.datasets import check_layout, prepared
from sweep.analysis.selection.origin import (
    check_stream,
    parameters_of,
    setting,
    settings_in,
    spec_of,
)
from sweep.analysis.statistics import XrVariable
from sweep.errors import InputError
from sweep.spec.grid import POINT, SEED
from sweep.spec.settings import parse_axes
from sweep.spec.spec import UNNAMED, Spec
from sweep.spec.variables import COORDINATES, GRAPH, OF_RUNS
from sweep.threads import LOCK, synchronized


def replay(
    results: xr.Dataset, *, replica: int | None = None, time: Any = None, **settings: Any
) -> xr.Dataset:
    """Run one run again, and check it against all that is stored of it.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.
    replica : int, optional
        The number of the run. By default it is the first.
    time : int, sequence of int or str, optional
        Any steps, by default the recorded ones. The run's last step is always included.
    **settings
        Choose the point, as in ``epsilon=0.3, topology="ring:50"``, or a table's ``point=7``.
        A parameter goes by its name. A setting with a single value need not be given.

    Returns
    -------
    xarray.Dataset
        The observables over time. For two groups it has their agents ``a`` and ``b`` by time and
        node, and for results with ``final_counts`` it has ``counts`` by time, kind and node. On a
        random graph it has the run's ``edges``. With a schedule it has ``scheduled_epsilon``, or
        the like for whatever is scheduled.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> film = sweep.replay(results, epsilon=0.3, replica=7, time=[0, 10])
    >>> film.time.values.tolist(), film.a.dims
    ([0, 10, 41], ('time', 'node'))
    """
    with LOCK:
        point = labels.parse_selection(settings, parameters_of(results))
        chosen = _one_run(results, point, replica)
        graph = graph_of(chosen)
        stored = prepared(chosen.isel(node=slice(graph.size))).compute()
        runs = StoredRuns(
            chosen.isel(node=slice(graph.size)).assign(stored).expand_dims("replica"), {}, graph
        )
        origin, (evidence,) = runs.origin, runs.evidence(np.array([0]))
        if "node_name" in chosen and graph.names:
            stored = stored.assign_coords(node_name=("node", list(map(str, graph.names))))
    check_stream(results)
    last = evidence.steps
    recorded = runs.spec.changed(max_steps=max(runs.spec.max_steps, last)).times
    wanted = recorded[recorded < last] if time is None else parse_axes(time=time)["time"]
    times = np.union1d(wanted, [last]).astype(np.int64)
    if times[-1] > last and not runs.converged[0]:
        raise InputError(f"time = {times[-1]}: this run was cut off at step {last}")
    states = list(Replayer(origin, [evidence]).states(evidence, times[times <= last].tolist()))
    states += states[-1:] * (len(times) - len(states))  # a converged run stays as it is
    film = _labelled(states, times, runs.spec, stored)
    if not graph.family:
        return film
    edges = graph.of_replica(origin.seed, evidence.replica).edges().astype(GRAPH["edges"].dtype)
    with LOCK:
        return film.assign(edges=(GRAPH["edges"].dims, edges, GRAPH["edges"].attrs))


@synchronized
def _labelled(
    runs: list[Run], times: NDArray[np.int64], spec: Spec, stored: xr.Dataset
) -> xr.Dataset:
    series, counts = np.array([r.series[-1] for r in runs]), np.array([r.counts for r in runs])
    variables: dict[str, Any] = {}
    if spec.kinds:
        variables["counts"] = ("time", "kind", "node"), counts, _agents("")
        stored = stored.sel(kind=[kind.name for kind in spec.kinds])
    if len(groups := by_group(counts.swapaxes(0, 1), spec.membership)) == 2:
        labels = spec.groups if spec.kinds else UNNAMED
        for name, label, group in zip("ab", labels, groups, strict=True):
            variables[name] = ("time", "node"), group, _agents(f" of {label}")
    variables |= {
        name: ("time", series[:, k], OF_RUNS[name].attrs) for k, name in enumerate(spec.observables)
    }
    rules = spec.rules_at(0)
    for name, _ in spec.schedule or ():
        values = [swept_values(at_step(rules, step))[name] for step in times.tolist()]
        variables[f"scheduled_{name}"] = "time", values, {"long_name": f"scheduled {name}"}
    # A parameter may be called a or b, and those names belong to the agents here.
    coords = stored.drop_vars(["time", "a", "b"], errors="ignore").coords
    return xr.Dataset(variables, {**coords, "time": ("time", times, COORDINATES["time"].attrs)})


def _agents(whose: str) -> dict[str, str]:
    return {"long_name": f"agents{whose}", "units": "agents"}


def _one_run(results: xr.Dataset, point: labels.Selection, replica: int | None) -> xr.Dataset:
    """The completed run with the given labels, whichever dimensions they lie along."""
    check_layout(results, "node")
    if dropped := [
        n for n in (*spec_of(results).grid.coordinates, "replica") if n not in results.coords
    ]:
        raise InputError(f"this selection has dropped {dropped[0]}, which names the run")
    replica = results["replica"].values.flat[0].item() if replica is None else replica
    wanted = {**point, "replica": (replica,)}
    matches = prepared(results)["completed"]
    is_chosen = xr.ones_like(matches, bool).compute()
    for name, values in wanted.items():
        is_chosen = is_chosen & _has_one_of(name, setting(results, name), values)
    for name in *settings_in(results), *[SEED] * (SEED in spec_of(results).grid.columns):
        _check_single(name, results[name], is_chosen)
    matches = matches & is_chosen
    found = np.argwhere(matches.values)
    if not len(found):
        raise InputError(f"replica {replica} of this point is not completed, or is masked")
    for dim, positions in zip(matches.dims, found.T, strict=True):
        if np.ptp(positions) and dim != POINT:
            raise InputError(f"several runs along {dim} have these labels; choose one with isel")
    return results.isel(dict(zip(matches.dims, found[0], strict=True)))


def _has_one_of(name: str, axis: xr.DataArray, wanted: Any) -> XrVariable:
    keep = labels.chosen(name, wanted, axis.values.ravel().tolist())
    return xr.Variable(axis.dims, keep.reshape(axis.shape))


def _check_single(name: str, axis: xr.DataArray, is_chosen: xr.DataArray) -> None:
    values = axis.variable.set_dims(is_chosen.sizes).values[is_chosen.values]
    if (count := len(set(map(labels.plain, values.tolist())))) > 1:
        advice = f", or a {POINT}" if POINT in axis.dims else ""
        raise InputError(f"these results have {count} values of {name}; choose one{advice}")
