"""Whether a spec can be run: its size, and the combinations of values at its points."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from sweep.errors import InputError
from sweep.spec import coherence, parameters, room, values
from sweep.spec.grid import AXES, SWEEPABLE
from sweep.spec.parsing import parse_spec
from sweep.spec.points import IN_MEMORY, PointColumns, TableSource
from sweep.spec.populations import check_populations
from sweep.spec.settings import DEFAULTS, MAX_OUTPUT_BYTES, MAX_RUNS, parse_settings
from sweep.spec.spec import Spec
from sweep.spec.sweep_types import sweep_type_for


def runnable_spec(
    settings: Mapping[str, Any], check_size: Callable[[Spec], None] = lambda _: None
) -> Spec:
    """Parse a spec, and check that every point of its grid can be run.

    ``check_size`` may refuse the spec before the checks whose cost grows with it.
    """
    _check_size_first(settings)
    spec = parse_spec(settings)
    check_size(spec)
    table = settings.get("points")
    source = table.source if isinstance(table, PointColumns) else IN_MEMORY
    coherence.check_rules(spec, source)
    check_runnable(spec, source)
    _check_goal(spec)
    _check_sweep_type(spec)
    return spec


def _check_size_first(settings: Mapping[str, Any]) -> None:
    """Exact values take seconds for each of the longest axes, so they are counted first."""
    given = parse_settings({name: settings.get(name) for name in ("replicas", "escape")})
    replicas = {**DEFAULTS, **sweep_type_for(given).defaults, **given}["replicas"]
    axes = {name: settings.get(name) for name in SWEEPABLE if name != "topology"}
    axes |= parameters.given_in(settings)
    lengths = {name[:60]: values.least_length(axis) for name, axis in axes.items()}
    lengths = {name: n for name, n in lengths.items() if name in AXES or n > 1}
    _check_runs(lengths | {"replica": replicas})


def _check_sweep_type(spec: Spec) -> None:
    sweep_type = spec.sweep_type
    for name in sweep_type.inapplicable:
        if spec.settings[name] is not None:
            raise InputError(f"{name} does not apply to {sweep_type.contents}")
    if set(spec.settings["precision"] or ()) - set(sweep_type.quantities):
        raise InputError(
            f"precision: {sweep_type.contents} have {', '.join(sweep_type.quantities)} alone"
        )
    if (
        "mean_utility" in (spec.settings["precision"] or ())
        and "mean_utility" not in spec.observables
    ):
        raise InputError("precision: mean_utility is recorded only where a utility is given")
    if sweep_type.refusal is None:
        return
    for cell in range(0, spec.grid.size, spec.replicas):
        graph, point = spec.point_at(cell)
        if reason := sweep_type.refusal(point, graph):
            raise InputError(
                f"there are no {sweep_type.contents} at {spec.point_name(cell)}: {reason}"
            )


def _check_goal(spec: Spec) -> None:
    if not (goal := spec.goal):
        if spec.settings["max_replicas"]:
            raise InputError(
                "max_replicas limits a precision or a resolution; give one, or replicas"
            )
        return
    if goal.resolution and None in spec.epsilon:
        raise InputError("resolution looks between values of epsilon, so that cannot be left out")
    points, replicas = room.most_points(spec), room.most_replicas(spec)
    if replicas < spec.replicas:
        raise InputError(
            f"max_replicas = {goal.max_replicas} is below replicas = {spec.replicas}, which is the "
            "first round; lower replicas too"
        )
    if goal.resolution and len(spec.epsilon) < 2:
        raise InputError("resolution needs at least two values of epsilon to look between")
    has_too_many_values = goal.resolution and room.most_values(spec) > values.MAX_VALUES
    if has_too_many_values or points * replicas > MAX_RUNS:
        cure = "a coarser resolution or a narrower range of epsilon, " if goal.resolution else ""
        raise InputError(
            f"this sweep could reach {points:,} points of {replicas:,} replicas, and a file has "
            f"room for {MAX_RUNS:,} runs and {values.MAX_VALUES:,} values of epsilon; "
            f"choose {cure}fewer points or a lower max_replicas"
        )


def check_runnable(spec: Spec, source: TableSource = IN_MEMORY) -> None:
    grid = spec.grid
    _check_runs(dict(zip(grid.dims, grid.shape, strict=True)))
    if spec.output_bytes > MAX_OUTPUT_BYTES:
        raise InputError(
            f"the output would hold {spec.output_bytes / 1e12:,.1f} TB and the limit is "
            f"{MAX_OUTPUT_BYTES / 1e12:g} TB; use fewer replicas, nodes or values of time"
        )
    check_populations(spec, source)


def _check_runs(lengths: dict[str, int]) -> None:
    if (runs := math.prod(lengths.values())) > MAX_RUNS:
        raise InputError(
            f"{' x '.join(lengths)}s = {' x '.join(map(str, lengths.values()))} is {runs:,} runs; "
            f"the limit is {MAX_RUNS:,}"
        )
