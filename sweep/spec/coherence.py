"""Whether the settings of the model make sense together at each point, and each has an effect."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import formula, vicinity
from model.kinds import plain
from model.rules import GROUPS, USES
from sweep.errors import InputError
from sweep.spec import kinds
from sweep.spec.grid import DEFAULT_RULES, POINT
from sweep.spec.messages import unknown
from sweep.spec.points import TableSource
from sweep.spec.schedules import check_schedule
from sweep.spec.spec import NO_EPSILON, Spec
from sweep.spec.table import MAY_BE_NONE


def check_rules(spec: Spec, source: TableSource) -> None:
    _check_kinds(spec)
    _check_needs(spec, source)
    _check_uses(spec)
    _check_starts(spec)
    _check_groups(spec)
    _check_distances(spec)
    check_schedule(spec)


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
    no_epsilon, no_temperature = (~_is_given(spec, name) for name in ("epsilon", "temperature"))
    refuse((move == "logit") & no_temperature, "move = logit needs a temperature above 0")
    for row, kind in enumerate(spec.kinds or plain(GROUPS)):
        if kind.epsilon is not None:
            continue
        whose = f"{kinds.place(row, kind)}: " if any(spec.have_own("epsilon")) else ""
        if not (kind.utility or spec.utility):
            refuse(no_epsilon & (move != "logit"), whose + NO_EPSILON)
        refuse(
            no_epsilon & (move != "logit") & (move != "better"),
            f"{whose}epsilon is missing, so nobody is unhappy and nobody would move; give an "
            "epsilon, or move = better, or move = logit with a temperature",
        )
    for written in spec.formulas:
        for name in MAY_BE_NONE.intersection(written.term.names):
            problem = written.error(
                f"{name} is left out; give it a value", formula.Term("name", value=name)
            )
            sees_swept = written.role == "schedule"
            refuse(np.isnan(spec.at_points(name)) if sees_swept else no_epsilon, str(problem))


def _is_given(spec: Spec, name: str) -> NDArray[np.bool_]:
    """Mark the points at which a setting is scheduled, or is not at its default."""
    if name in MAY_BE_NONE:
        return np.asarray(~np.isnan(spec.at_points(name)) | spec.is_scheduled(name))
    return _where(spec, name, lambda value: value != DEFAULT_RULES[name])


def _check_kinds(spec: Spec) -> None:
    """Refuse the settings that the kinds replace."""
    if not spec.kinds:
        return
    for name, column in ("share_b", "share"), ("epsilon_b", "epsilon"):
        if name in spec.coordinates or _is_given(spec, name).any():
            raise InputError(
                f"{name} is for two plain kinds; in its place, give a {column} in "
                + kinds.place(1, spec.kinds[1])
            )
    uses_epsilon = any(
        "epsilon" in written.term.names and written.where != "schedule of epsilon"
        for written in spec.formulas
    )
    given = {"epsilon": _is_given(spec, "epsilon").any() and not uses_epsilon}
    for name, is_given in (given | {"utility": spec.utility}).items():
        if is_given and all(spec.have_own(name)):
            raise InputError(
                f"{name} has no effect, since every row of kinds has its own; leave it out here, "
                "or in the rows that it is for"
            )


def _check_uses(spec: Spec) -> None:
    for name, use in USES.items():
        if name == "delta" and spec.has_residents:
            continue  # which no start would help, as the check of populations says
        is_given = _is_given(spec, name)
        is_used = _where(spec, use.setting, use.holds) | spec.is_scheduled(use.setting)
        if is_given.any() and not (is_given & is_used).any():
            raise InputError(
                f"{name} has no effect without {use.needs}; give that, or leave it out"
            )


def _check_starts(spec: Spec) -> None:
    words, graphs = spec.grid.values_of("start"), spec.graphs.values()
    if "given" in words and not all(graph.start for graph in graphs):
        raise InputError("start = given needs a state; give a table of counts or an earlier run")
    if "given" not in words and any(graph.start for graph in graphs):
        raise InputError("the start of this topology has no effect, since start says otherwise")
    if words != ("default",) and len({bool(graph.residents) for graph in graphs}) > 1:
        raise InputError("start needs residents in all cities of a sweep, or in none")


def _check_groups(spec: Spec) -> None:
    counted = [(written, group) for written in spec.formulas for group in written.term.groups]
    if not counted:
        return
    if len({graph.groups or GROUPS for graph in spec.graphs.values()}) > 1:
        raise InputError("utility: count needs the groups to have the same names in every city")
    if len(set(spec.groups)) < len(spec.groups):
        raise InputError(f"utility: count cannot tell apart two groups called {spec.groups[0]!r}")
    for written, group in counted:
        if group not in spec.groups:
            problem = unknown("group", group[:60], spec.groups)
            raise written.error(problem, formula.Term("count", value=group))


def _check_distances(spec: Spec) -> None:
    """Refuse views and reaches that are too large to store, on the graph of any point."""
    sees = _where(spec, USES["radius"].setting, USES["radius"].holds)
    distances = {"radius": spec.at_points("radius") * sees, "reach": spec.at_points("reach")}
    for name, edges in distances.items():
        for digest, graph in spec.graphs.items() if (edges > 1).any() else ():
            own = np.nan_to_num(edges) * (spec.grid.at_points("topology") == digest)
            if excess := vicinity.excess(graph, longest := int(own.max())):
                raise InputError(f"{name} = {longest}: {excess}; lower it, or take a smaller city")
