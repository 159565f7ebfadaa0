"""The names that a formula may use, and those that a user may give to parameters."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from model import formula, schedule
from model.formula.terms import FUNCTIONS
from model.indices import INDICES
from model.rules import SETTING_NAMES, VIEW_NAMES
from sweep.errors import InputError
from sweep.spec import kinds, variables
from sweep.spec.domains import MAX_PARAMETERS, by_parameter
from sweep.spec.grid import POINT
from sweep.spec.messages import checked, nearest
from sweep.spec.settings import SETTINGS, parse_setting

_BUILT_IN = (*VIEW_NAMES, *SETTING_NAMES)
_WITH_FORMULAS = ("utility", "kinds", "schedule")
_OWN_NAMES = set(schedule.SETTINGS) - set(SETTING_NAMES)
_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)
_BESIDE_SETTINGS = """
    edge end character statistic quantile transition population cluster_size share low high
    confidence_low confidence_high z window_start window_stop runs repeats regime regime_sure
    convergence_time_at_least convergence_time_median convergence_time_doubtful
    dissimilarity_start pending results observable row city_size endless unknown_ending
    jam_doubt time_doubt lowest highest within_nodes between_nodes
    step counts drifting along burn_in hard_share mixed_share agents unhappy_by_kind similar_by_kind
""".split()  # noqa: SIM905
"""The dimensions, variables and arguments of queries, which keep parameters as coordinates."""
RESERVED = {
    name.lower()
    for name in (
        *(*_BUILT_IN, *FUNCTIONS, "count", *SETTINGS, *INDICES, POINT, *_BESIDE_SETTINGS),
        *(*variables.PER_CELL, *variables.ESTIMATES),
        *(*variables.COORDINATES, *variables.GRAPHS_OF_ROWS),
    )
}
_RESERVED_ENDINGS = ("_sem", "_character", "_average", "_index")


def is_reserved(name: str) -> bool:
    return (
        name.lower() in RESERVED
        or name.lower().endswith(_RESERVED_ENDINGS)
        or name.lower().startswith("scheduled_")
    )


class Written(NamedTuple):
    """A formula among the settings."""

    where: str  # as a message names that
    role: str  # "utility", "share", "epsilon" or "schedule"
    text: str
    own: tuple[str, ...] = ()  # names that it alone has

    @property
    def term(self) -> formula.Term:
        return formula.parse(self.text)

    @property
    def built_in(self) -> tuple[str, ...]:
        """The names that it has besides the parameters."""
        return _BUILT_IN if self.role == "utility" else (*SETTING_NAMES, *self.own)

    def error(self, problem: str, leaf: formula.Term) -> InputError:
        """Make a refusal that marks where a name or a count first stands."""
        word = re.escape(formula.written(leaf)) + r"\b" * (leaf.operator == "name")
        uses = re.finditer(rf"""(\b{word})|'[^']*'|"[^"]*\"""", self.text)
        place = next(use.start() for use in uses if use[1])
        return InputError(f"{self.where}: {formula.marked(problem, self.text, place)}")


def formulas_in(settings: Mapping[str, Any]) -> list[Written]:
    """List the formulas of some settings, which need not be in canonical form."""
    utility, table, plan = (parse_setting(name, settings.get(name)) for name in _WITH_FORMULAS)
    scheduled = [
        Written(f"schedule of {name[:60]}", "schedule", text, ("step", *{name} & _OWN_NAMES))
        for name, text in (plan or {}).items()
    ]
    return (
        [Written("utility", "utility", utility)] * bool(utility)
        + scheduled
        + [
            Written(f"{kinds.place(row, kind)}, column {role}", role, cell)
            for row, kind in enumerate(table or ())
            for role in ("share", "epsilon", "utility")
            if isinstance(cell := getattr(kind, role), str)
        ]
    )


def wanted_by(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names that need a value, as parameters, for the formulas of some settings."""
    names = {n for each in formulas_in(settings) for n in each.term.names if n not in each.own}
    return tuple(sorted(names.difference(_BUILT_IN)))


def given_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of some settings by name, and leave their values unread."""
    given = settings.get("parameters")
    return {} if given is None else checked("parameters", given, by_parameter)


def check_names(
    formulas: Sequence[Written], given: Collection[str], scheduled: Collection[str]
) -> None:
    """Refuse unless the parameters that are given are just those that the formulas need.

    One that is scheduled needs no value, unless a schedule uses that.
    """
    for name in (name for name in scheduled if name not in schedule.SETTINGS):
        if is_reserved(name) or not _NAME.fullmatch(name):
            meant = nearest(name, schedule.SETTINGS)
            hint = (
                f"did you mean {meant}?"
                if meant
                else f"use {', '.join(schedule.SETTINGS)} or a parameter"
            )
            raise InputError(f"schedule: {name[:60]} cannot be scheduled; {hint}")
    if len(given) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are {len(given):,}; the limit is {MAX_PARAMETERS}")
    for name in given:
        if problem := _problem_with(name, given):
            raise InputError(f"parameters: {problem}")
    for written in formulas:
        known = {*written.built_in, *given}
        if written.role != "schedule":
            known |= set(scheduled).difference(schedule.SETTINGS)
        for leaf in written.term.walk():
            if leaf.operator == "name" and leaf.value not in known:
                raise written.error(_about_unknown(str(leaf.value), written, given), leaf)
            if leaf.operator == "count" and written.role != "utility":
                raise written.error("only a utility can count a group", leaf)
    used = {name for written in formulas for name in written.term.names}
    if unused := [name for name in given if name not in used]:
        user = "no formula uses" if formulas else "there is no utility to use"
        if len(formulas) == 1:
            user = f"the {formulas[0].role} {formulas[0].text} does not use"
        raise InputError(f"parameters: {user} {unused[0]}; put it in a formula, or leave it out")


def _problem_with(name: str, given: Collection[str]) -> str:
    if not _NAME.fullmatch(name):
        return f"{name[:60]!r} is no name; use up to 40 letters, digits and _, with a letter first"
    if is_reserved(name):
        return f"{name} is the name of a setting, a variable or a part of formulas; choose another"
    if twins := [other for other in given if other != name and other.lower() == name.lower()]:
        return f"{name} and {twins[0]} differ only in letter case; rename one"
    return ""


def _about_unknown(name: str, written: Written, given: Collection[str]) -> str:
    known, built_in = [*written.built_in, *given], ", ".join(written.built_in)
    meant = nearest(name, known) if len(name) > 1 and name not in _BUILT_IN else None
    meant = next((other for other in known if other.lower() == name.lower()), meant)
    as_parameter = f"give the parameter a value, as in {name}=0.5"
    if name in (*FUNCTIONS, "count"):
        return f"{name} is a function; write {name}(...)"
    if meant:
        otherwise = "" if is_reserved(name) else f" If not, {as_parameter}"
        return f"unknown name {name[:60]!r}; did you mean {meant}?{otherwise}"
    if is_reserved(name):
        is_of_a_kind = written.role in ("share", "epsilon")
        subject = f"a kind's {written.role}" if is_of_a_kind else f"a {written.role}"
        hint = ", which may have a schedule" * (name == "step")
        return f"{subject} cannot use {name}; it has {built_in} and parameters{hint}"
    return f"unknown name {name[:60]!r}; {as_parameter}, or use {built_in}"
