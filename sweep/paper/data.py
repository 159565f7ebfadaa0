"""The sweeps and integrations behind the figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from cluster.executor import Executor
from model.escape.results import FEWEST_REPEATS
from sweep import api, progress
from sweep.analysis.meanfield import mean_field
from sweep.engine.driver import run_sweep
from sweep.spec import room
from sweep.spec.runnable import runnable_spec
from sweep.spec.spec import Spec

RHO, DELTA, DELTAS = 0.9, 0.02, (0.005, 0.01, 0.02)
_MAIN = [0.28, "0.3:0.8:0.05"]
_ABOVE_HALF = [0.51, 0.52, 0.53, "0.55:0.75:0.025"]
_UP_TO_HALF = "0.3:0.5:0.05"
_SINGLE_NODES = {"topology": "torus:10x10", "fitness": "node", "delta": DELTA}
_SWEEPS: dict[str, dict[str, Any]] = {
    "main": {"epsilon": [*_MAIN, 0.29, 0.32, 0.58, 0.62]},
    "node_fitness": {"epsilon": _MAIN, "fitness": "node"},
    "vacancy": {"epsilon": 0.3, "destination": "vacancy"},
    "ring": {"epsilon": [0.25, 0.3, 0.5, 0.6, 0.75], "topology": "ring:50"},
    "small_nodes": {"epsilon": [_UP_TO_HALF, *_ABOVE_HALF], **_SINGLE_NODES},
    "large_nodes": {"epsilon": _ABOVE_HALF, "L": 2000, **_SINGLE_NODES},
}
_WHOLE_RANGE = ["0.2:0.32:0.02", "0.35:0.8:0.05", 0.58, 0.62]
_ESCAPE = {"precision": "convergence_time=30%", "max_replicas": 60}
_DRAFT_BELOW = 30  # replicas
_DRAFT_ESCAPE = {"replicas": FEWEST_REPEATS, "max_steps": 2000}


class Data(NamedTuple):
    """The data of the figures, without the dimensions rho and L, and with the first replicas."""

    main: xr.Dataset
    node_fitness: xr.Dataset
    vacancy: xr.Dataset
    ring: xr.Dataset
    small_nodes: xr.Dataset  # the agent model that the mean field stands for, at L = 100
    large_nodes: xr.Dataset  # the same at L = 2000
    field: xr.DataArray  # final mean-field magnetization on both sides of epsilon = 0.5
    field_by_delta: xr.DataArray  # the same above 0.5, for each of DELTAS
    escape: xr.Dataset  # mean convergence times over the whole range
    further: Mapping[tuple[str, float], xr.Dataset]  # by sweep and epsilon, after later rounds

    def runs(self, sweep: str, epsilon: float) -> xr.Dataset:
        """All the runs that count at one point."""
        first: xr.Dataset = getattr(self, sweep).sel(epsilon=epsilon)
        runs = self.further.get((sweep, epsilon), first)
        return runs.isel(replica=runs["completed"].values)


def is_draft(replicas: int) -> bool:
    """So few replicas ask for a quick look, which is not worth minutes of further work."""
    return replicas < _DRAFT_BELOW


def specs(replicas: Any) -> dict[str, Spec]:
    return {
        name: runnable_spec({**settings, "replicas": replicas})
        for name, settings in _SWEEPS.items()
    }


def compute(folder: Path, sweeps: dict[str, Spec], executor: Executor) -> Data:
    results = {}
    for name, spec in sweeps.items():
        bring_up(name, spec, folder / f"{name}.nc", executor)
        results[name] = read(folder / f"{name}.nc", spec, spec.replicas)
    escape = _escape(folder, is_draft(sweeps["main"].replicas), executor)
    progress.say("integrating the mean field")
    # The paper has 50 starts on 100 nodes. Ours come in mirrored fours, so we take 200.
    options: dict[str, Any] = {"nodes": 100, "replicas": 200, "time": 100}
    low = mean_field(_UP_TO_HALF, RHO, DELTA, **options)["magnetization"].squeeze()
    by_delta = mean_field(_ABOVE_HALF, RHO, DELTAS, **options)["magnetization"].squeeze()
    field = xr.concat([low, by_delta.sel(delta=DELTA)], "epsilon")
    return Data(**results, field=field, field_by_delta=by_delta, escape=escape, further={})


def _escape(folder: Path, draft: bool, executor: Executor) -> xr.Dataset:
    """A draft has a file of its own, since an estimate pools all the repeats in a file."""
    name, effort = ("escape_draft", _DRAFT_ESCAPE) if draft else ("escape", _ESCAPE)
    spec = runnable_spec({"escape": True, "epsilon": _WHOLE_RANGE, **effort})
    bring_up(name, spec, folder / f"{name}.nc", executor)
    return read(folder / f"{name}.nc", spec, room.with_room(spec).replicas)


def bring_up(title: str, spec: Spec, path: Path, executor: Executor) -> None:
    progress.say(f"sweep {title}:")
    with progress.reporter() as reporter:
        run_sweep(spec, path, executor, reporter)


def read(path: Path, spec: Spec, replicas: int) -> xr.Dataset:
    """The first replicas at the points of a spec, whatever else the file holds."""
    with api.open(path) as found:
        points = found.sel(epsilon=list(spec.epsilon), rho=RHO, L=spec.L[0])
        return points.isel(replica=slice(replicas)).compute()
