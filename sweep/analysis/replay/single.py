"""Regenerating one run from the results alone."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from model.graph import Graph
from model.rules import OBSERVABLES, Run
from sweep.analysis import labels
from sweep.analysis.selection.datasets import check_layout, prepared
from sweep.analysis.selection.origin import check_stream, graph_of, point_spec, setting, spec_of
from sweep.analysis.statistics import XrVariable
from sweep.errors import InputError, SweepError
from sweep.spec.settings import SWEEPABLE, Spec, parse_axes
from sweep.spec.variables import COORDINATES
from sweep.threads import LOCK, synchronized


class _Record(NamedTuple):
    """What is stored of a run, free of xarray so that replays need not take turns."""

    replica: int
    steps: int
    convergence_time: float
    counts: NDArray[Any]
    times: NDArray[np.int64]
    series: NDArray[np.float64]


def replay(
    results: xr.Dataset, *, replica: int | None = None, time: Any = None, **settings: Any
) -> xr.Dataset:
    """One run again, with its observables and its agents ``a`` and ``b`` per time and node.

    ``settings`` choose its point, as in ``epsilon=0.3, topology="ring:50"``. An axis with a
    single value need not be given, and ``replica`` defaults to the first.
    ``time`` is a number, a list or a range of any steps, by default the recorded ones. The run's
    last step is always included, and the replay is checked against all that is stored of it.
    """
    with LOCK:
        chosen = _one_run(results, labels.parse_selection(settings), replica)
        graph = graph_of(chosen)
        stored = prepared(chosen.isel(node=slice(graph.size))).compute()
        spec, record = point_spec(chosen, graph), _record_of(stored)
        if "node_name" in chosen and graph.names:
            stored = stored.assign_coords(node_name=("node", list(map(str, graph.names))))
    check_stream(results)
    last = record.steps
    recorded = spec.changed(max_steps=max(spec.max_steps, last)).times
    wanted = recorded[recorded < last] if time is None else parse_axes(time=time)["time"]
    times = np.union1d(wanted, [last]).astype(np.int64)
    if times[-1] > last and np.isnan(record.convergence_time):
        raise InputError(f"time = {times[-1]}: this run was cut off at step {last}")
    return _labelled(_run_again(record, spec, graph, times), times, stored)


def _run_again(record: _Record, spec: Spec, graph: Graph, times: NDArray[np.int64]) -> list[Run]:
    """The run as it stands at each of the times."""
    from model.simulator import Layout, Simulator

    rules = spec.rules_at(0)
    simulator = Simulator(Layout(graph, rules.fitness), rules, spec.seed, record.times)
    runs: list[Run] = []
    for step in times[times <= record.steps].tolist():
        runs.append(simulator.run(record.replica, step, runs[-1] if runs else None))
    if not _retraces(runs[-1], record):
        raise SweepError(
            "the replay did not end on the stored state, or took another way there. Joined results "
            "keep the seed and rules of their first part only: replay a run from its own sweep"
        )
    return runs + runs[-1:] * (len(times) - len(runs))  # a converged run stays as it is


@synchronized
def _labelled(runs: list[Run], times: NDArray[np.int64], stored: xr.Dataset) -> xr.Dataset:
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
        name: ("time", series[:, k], stored[name].attrs) for k, name in enumerate(OBSERVABLES)
    }
    coords = stored["final_a"].drop_vars("time", errors="ignore").coords
    return xr.Dataset(variables, {**coords, "time": ("time", times, COORDINATES["time"].attrs)})


def _one_run(results: xr.Dataset, point: labels.Selection, replica: int | None) -> xr.Dataset:
    """The completed run with the given labels, whichever dimensions they lie along."""
    check_layout(results, "node")
    if dropped := [n for n in (*spec_of(results).axes, "replica") if n not in results.coords]:
        raise InputError(f"this selection has dropped {dropped[0]}, which names the run")
    replica = results["replica"].values.flat[0].item() if replica is None else replica
    wanted = {**point, "replica": (replica,)}
    matches = prepared(results)["completed"]
    for name in *SWEEPABLE, "replica":
        if name in wanted or name in results.coords:
            matches = matches & _at_one_value(name, setting(results, name), wanted.get(name))
    found = np.argwhere(matches.values)
    if not len(found):
        raise InputError(f"replica {replica} of this point is not completed, or is masked")
    for dim, positions in zip(matches.dims, found.T, strict=True):
        if np.ptp(positions):
            raise InputError(f"several runs along {dim} have these labels; choose one with isel")
    return results.isel(dict(zip(matches.dims, found[0], strict=True)))


def _at_one_value(name: str, axis: xr.DataArray, wanted: Any) -> XrVariable:
    values = list(map(labels.plain, axis.values.ravel().tolist()))
    keep = labels.chosen(name, values if wanted is None else wanted, values)
    if (count := len(set(itertools.compress(values, keep)))) > 1:
        raise InputError(f"these results have {count} values of {name}; choose one")
    return xr.Variable(axis.dims, keep.reshape(axis.shape))


def _stored_series(stored: xr.Dataset) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The times that the selection has kept, in order, and a row of observables for each."""
    if "time" not in stored.coords:
        return np.empty(0, np.int64), np.empty((0, len(OBSERVABLES)))
    times, positions = np.unique(stored["time"], return_index=True)
    rows = np.column_stack([stored[name].values for name in OBSERVABLES])
    return times.astype(np.int64), rows[positions]


def _record_of(stored: xr.Dataset) -> _Record:
    return _Record(
        int(stored["replica"]),
        int(stored["steps"]),
        float(stored["convergence_time"]),
        np.array([stored["final_a"], stored["final_b"]]),
        *_stored_series(stored),
    )


def _retraces(run: Run, record: _Record) -> bool:
    """The end state alone is too little: on a small graph, other runs share it."""
    rows = run.series[np.minimum(np.arange(len(record.series)), len(run.series) - 1)]
    return (
        np.array_equal(run.counts, record.counts)
        and np.allclose(run.convergence_time, record.convergence_time, equal_nan=True)
        and bool((np.isclose(rows, record.series) | np.isnan(record.series)).all())
    )
