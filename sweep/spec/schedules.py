"""Whether a sweep's schedule has an effect, and keeps its settings in their ranges."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import schedule
from model.formula.arrays import evaluate_many
from sweep.errors import InputError
from sweep.spec.messages import listed
from sweep.spec.spec import Spec

_MOST_OPERATIONS = 10_000_000  # of a check, which takes under a second
_VALUES_AT_ONCE = 1 << 16


def check_schedule(spec: Spec) -> None:
    if not spec.schedule:
        return
    for name, _ in spec.schedule:
        _check_effect(spec, name)
    _check_ranges(spec)


def _check_effect(spec: Spec, name: str) -> None:
    users = {written.role for written in spec.formulas if name in written.term.names}
    if "share" in users:
        raise InputError(f"schedule: {name} decides the share of a kind, and so cannot change")
    if name not in schedule.SETTINGS and not users - {"schedule"}:
        raise InputError(
            f"schedule: {name} is none of {listed(schedule.SETTINGS)}, nor a parameter that a "
            "utility or a kind's epsilon uses"
        )
    if name in spec.sweepable and len(spec.labels(name)) > 1 and "schedule" not in users:
        raise InputError(
            f"the values of {name} have no effect, since its schedule replaces them; name {name} "
            "in that formula, or give one value"
        )


def _check_ranges(spec: Spec) -> None:
    """Try every step at every point, or if those are too many, steps that are evenly spread."""
    formulas = [written for written in spec.formulas if written.role in ("schedule", "epsilon")]
    used = [name for name in spec.sweepable if any(name in each.term.names for each in formulas)]
    columns = np.broadcast_arrays(*(spec.at_points(name).astype(float) for name in used))
    points = (
        np.unique(np.column_stack([c.ravel() for c in columns]), axis=0)
        if used
        else np.empty((1, 0))
    )
    operations = len(points) * sum(len(list(each.term.walk())) for each in formulas)
    count = min(spec.max_steps + 1, max(2, _MOST_OPERATIONS // operations))
    steps = np.linspace(0, spec.max_steps, count).round()
    for some_steps in np.array_split(steps, math.ceil(count / _VALUES_AT_ONCE)):
        parts = math.ceil(len(points) * len(some_steps) / _VALUES_AT_ONCE)
        for some in np.array_split(points, min(parts, len(points))):
            swept = dict(zip(used, some.T[..., None], strict=True))
            _check_values(spec, swept, some_steps[None])


def _check_values(spec: Spec, swept: Mapping[str, Any], steps: NDArray[np.float64]) -> None:
    """The arrays have points along their first axis, and steps along their second."""
    scheduled = schedule.values_at(spec.schedule or (), swept, steps)
    found = [("schedule", name, values) for name, values in scheduled.items()]
    for written in spec.formulas:
        if written.role == "epsilon" and scheduled.keys() & written.term.names:
            found.append(
                (written.where, "epsilon", evaluate_many(written.term, {**swept, **scheduled}))
            )
    for where, name, values in found:
        if len(faults := np.argwhere(~schedule.is_in_range(name, values).T)):
            step, point = faults[0]
            problem = schedule.out_of_range(name, values[point, step], int(steps[0, step]))
            at = listed([f"{name} = {column[point, 0]:.12g}" for name, column in swept.items()])
            raise InputError(f"{where}: {problem}" + f" (with {at})" * bool(at))
