"""Whether the settings of the model make sense together at each point, and each has an effect."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import formula, vicinity
from model.rules import GROUPS, USES
from sweep.errors import InputError
from sweep.spec import parameters
from sweep.spec.grid import DEFAULT_RULES, POINT
from sweep.spec.messages import unknown
from sweep.spec.points import TableSource
from sweep.spec.spec import NO_EPSILON, Spec


def check_rules(spec: Spec, source: TableSource) -> None:
    _check_needs(spec, source)
    _check_uses(spec)
    _check_groups(spec)
    _check_distances(spec)


def _where(spec: Spec, name: str, holds: Callable[[Any], bool]) -> NDArray[np.bool_]:
    """Mark the points whose value of a setting passes a test, in a shape that broadcasts."""
    values = spec.at_points(name)
    verdicts = (holds(None if value != value else value) for value in values.ravel().tolist())
    return np.fromiter(verdicts, bool).reshape(values.shape)


def _check_needs(spec: Spec, source: TableSource) -> None:
    """Refuse a point that lacks a setting which its rule needs."""

    def refuse(points: NDArray[np.bool_], problem: str) -> None:
        if points.any():
            row = f"{source.name}, {source.row(int(points.argmax()))}: "
            raise InputError(row * (POINT in spec.sizes and points.size > 1) + problem)

    move = spec.at_points("move")
    no_epsilon, no_temperature = (np.isnan(spec.at_points(n)) for n in ("epsilon", "temperature"))
    refuse((move == "logit") & no_temperature, "move = logit needs a temperature above 0")
    if spec.utility is None:
        refuse(no_epsilon & (move != "logit"), NO_EPSILON)
        return
    refuse(
        no_epsilon & (move != "logit") & (move != "better"),
        "epsilon is missing, so nobody is unhappy and nobody would move; give an epsilon, or "
        "move = better, or move = logit with a temperature",
    )
    if "epsilon" in formula.parse(spec.utility).names:
        place = parameters.place_of("epsilon", spec.utility)
        problem = formula.marked("epsilon is left out; give it a value", spec.utility, place)
        refuse(no_epsilon, f"utility: {problem}")


def _check_uses(spec: Spec) -> None:
    for name, use in USES.items():
        is_given = _where(spec, name, lambda value, name=name: value != DEFAULT_RULES[name])  # type: ignore[misc]
        if is_given.any() and not (is_given & _where(spec, use.setting, use.holds)).any():
            raise InputError(
                f"{name} has no effect without {use.needs}; give that, or leave it out"
            )


def _check_groups(spec: Spec) -> None:
    if not (spec.utility and (counted := formula.parse(spec.utility).groups)):
        return
    if len({graph.kinds or GROUPS for graph in spec.graphs.values()}) > 1:
        raise InputError("utility: count needs the groups to have the same names in every city")
    groups = spec.common_rules["groups"]
    if len(set(groups)) < len(groups):
        raise InputError(f"utility: count cannot tell apart two groups called {groups[0]!r}")
    for group in counted:
        if group not in groups:
            place = spec.utility.index(formula.written(formula.Term("count", value=group)))
            problem = unknown("group", group[:60], groups)
            raise InputError(f"utility: {formula.marked(problem, spec.utility, place)}")


def _check_distances(spec: Spec) -> None:
    """Refuse views and reaches that are too large to store, on the graph of any point."""
    sees = _where(spec, USES["radius"].setting, USES["radius"].holds)
    distances = {"radius": spec.at_points("radius") * sees, "reach": spec.at_points("reach")}
    for name, edges in distances.items():
        for digest, graph in spec.graphs.items() if (edges > 1).any() else ():
            own = np.nan_to_num(edges) * (spec.grid.at_points("topology") == digest)
            if excess := vicinity.excess(graph, longest := int(own.max())):
                raise InputError(f"{name} = {longest}: {excess}; lower it, or take a smaller city")
