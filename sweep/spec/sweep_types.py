"""The two types of sweep, which differ in what a cell of the grid stands for.

All that describes a type stands in its record here. A later layer that acts differently for each
type has one table from `SweepType` to that behaviour, and nothing else asks which type it has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from model.escape.results import DEFAULT_BUDGET, DEFAULT_REPEATS, refusal
from model.graph import Graph
from model.rules import Rules
from sweep.spec import goal
from sweep.spec.variables import ESTIMATES, OF_RUNS, REPEATS, Variable


@dataclass(frozen=True, eq=False)
class SweepType:
    name: str  # of its constant in this module
    escape: bool  # the setting that chooses it
    contents: str  # what its results are called in a message
    cell: str  # and what one cell is called
    per_cell: Mapping[str, Variable]  # all that workers may fill; see `Spec.variables`
    per_point: Mapping[str, Variable]  # those that are worked out from a point's cells
    defaults: Mapping[str, Any]  # in the place of the usual ones
    inapplicable: tuple[str, ...]  # settings that it refuses
    quantities: tuple[str, ...]  # that a precision can name
    refusal: Callable[[Rules, Graph], str] | None  # why it cannot do a point, or ""

    def lies_along(self, dim: str) -> bool:
        """Return whether a cell has a row of values along a dimension."""
        return any(variable.along == dim for variable in self.per_cell.values())

    def __reduce__(self) -> str:
        return self.name  # so that a worker gets its own copy of the same constant


RUNS = SweepType(
    name="RUNS",
    escape=False,
    contents="runs",
    cell="run",
    per_cell=OF_RUNS,
    per_point={},
    defaults={},
    inapplicable=(),
    quantities=goal.QUANTITIES,
    refusal=None,
)
"""A cell is one run of the model."""

ESCAPE = SweepType(
    name="ESCAPE",
    escape=True,
    contents="escape estimates",
    cell="repeat",
    per_cell=REPEATS,
    per_point=ESTIMATES,
    defaults={"replicas": DEFAULT_REPEATS, "max_steps": DEFAULT_BUDGET},
    inapplicable=("time", "resolution"),
    quantities=("convergence_time",),
    refusal=refusal,
)
"""A cell is one repeat of the estimate of a mean convergence time."""


def sweep_type_for(settings: Mapping[str, Any]) -> SweepType:
    return ESCAPE if settings.get("escape") else RUNS
