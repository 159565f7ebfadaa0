"""Settings that change during a run, each as a formula of the step.

The value at a step holds for the observation at that time, and for the step that follows it.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import formula, kinds
from model.decimals import LARGEST, as_real, as_share, exact, is_share
from model.formula.arrays import evaluate_many
from model.rules import Rules

SHARES = ("epsilon", "epsilon_b", "noise")
SETTINGS = (*SHARES, "temperature")
"""What may be scheduled, besides a parameter."""
_STEPS_AT_ONCE = 2048

Schedule = tuple[tuple[str, str], ...]


class ScheduleError(ValueError):
    """A schedule takes a setting out of its range."""


def values_at(schedule: Schedule, swept: Mapping[str, Any], steps: Any) -> dict[str, NDArray[Any]]:
    """Evaluate a schedule, without rounding. The swept values and the steps may be arrays."""
    names = {**swept, "step": steps}
    found = {name: evaluate_many(formula.parse(text), names) for name, text in schedule}
    return {name: np.broadcast_arrays(values, steps)[0] for name, values in found.items()}


def swept_values(rules: Rules) -> dict[str, float]:
    """Return what the names in the formulas of a schedule stand for, apart from the step."""
    own = {name: getattr(rules, name) for name in SETTINGS}
    return {name: np.nan if value is None else value for name, value in own.items()} | rules.names


def is_in_range(name: str, value: Any) -> Any:
    if name in SHARES:
        return is_share(value)
    return (abs(value) <= LARGEST) & ((value > 0) | (name != "temperature"))


def out_of_range(name: str, value: float, step: int) -> str:
    allowed = "from 0 to 1" if name in SHARES else "above 0" if name in SETTINGS else "finite"
    found = f"is {value:.12g}" if np.isfinite(value) else "has no finite value"
    return f"at step {step:,}, {name} {found}, and must be {allowed}"


def at_step(rules: Rules, step: int) -> Rules:
    """Return the rules that hold at a step, which have no schedule."""
    return stretch(rules, step)[0] if rules.schedule else rules


def stretch(rules: Rules, step: int) -> tuple[Rules, int]:
    """Return the rules `at_step`, and a later step before which they do not change."""
    first = step - step % _STEPS_AT_ONCE
    values, stops = _timetable(rules, first)
    now = values[step - first].tolist()
    for (name, _), value in zip(rules.schedule or (), now, strict=True):
        if not is_in_range(name, value):
            raise ScheduleError(f"schedule: {out_of_range(name, value, step)}")
    try:
        return _with_values(rules, tuple(now)), first + int(stops[step - first])
    except kinds.KindError as error:
        kind = kinds.kinds_of(rules)[error.row].name
        raise ScheduleError(f"schedule: at step {step:,}, for the kind {kind!r}, {error}") from None


@functools.lru_cache(maxsize=64)  # for the replicas of a point
def _timetable(rules: Rules, first: int) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Return the values by step and setting, and for each step where those next change."""
    steps = np.arange(_STEPS_AT_ONCE)
    found = values_at(rules.schedule or (), swept_values(rules), first + steps)
    values = np.column_stack(list(found.values()))
    changes = np.append(steps[1:][(values[1:] != values[:-1]).any(axis=1)], _STEPS_AT_ONCE)
    return values, changes[changes.searchsorted(steps, "right")]


@functools.lru_cache(maxsize=1 << 14)
def _with_values(rules: Rules, values: tuple[float, ...]) -> Rules:
    """Put some values in the place of the schedule. Each is rounded as a typed value is."""
    settings: dict[str, Any] = {}
    parameters = dict(rules.parameters)
    for (name, _), value in zip(rules.schedule or (), values, strict=True):
        rounded = (as_share if name in SHARES else as_real)(exact(value))
        (settings if name in SETTINGS else parameters)[name] = rounded
    settings["parameters"] = tuple(sorted(parameters.items()))
    now = dataclasses.replace(rules, **settings, schedule=None).in_effect()
    kinds.epsilons(now)  # which raises if one leaves its range
    return now
