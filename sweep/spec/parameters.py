"""The names that a formula may use, and those that a user may give to parameters."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from model import formula
from model.formula.terms import FUNCTIONS
from model.indices import INDICES
from model.rules import SETTING_NAMES, VIEW_NAMES
from sweep.errors import InputError
from sweep.spec import variables
from sweep.spec.domains import MAX_PARAMETERS, by_parameter
from sweep.spec.grid import POINT
from sweep.spec.messages import checked, nearest
from sweep.spec.settings import SETTINGS, parse_setting

_BUILT_IN = (*VIEW_NAMES, *SETTING_NAMES)
_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)
_BESIDE_SETTINGS = """
    edge end character statistic quantile transition population cluster_size share low high
    confidence_low confidence_high z window_start window_stop runs repeats regime regime_sure
    convergence_time_at_least convergence_time_median convergence_time_doubtful
    dissimilarity_start pending results kind observable row city_size endless unknown_ending
    jam_doubt time_doubt lowest highest within_nodes between_nodes
    step kinds group schedule start counts final_counts graph_seed drifting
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
_RESERVED_ENDINGS = ("_sem", "_character")


def is_reserved(name: str) -> bool:
    return name.lower() in RESERVED or name.lower().endswith(_RESERVED_ENDINGS)


def wanted_by(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names that need a value, as parameters, for the formula of some settings."""
    if (utility := parse_setting("utility", settings.get("utility"))) is None:
        return ()
    return tuple(sorted(name for name in formula.parse(utility).names if name not in _BUILT_IN))


def given_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of some settings by name, and leave their values unread."""
    given = settings.get("parameters")
    return {} if given is None else checked("parameters", given, by_parameter)


def check_names(utility: str | None, given: Collection[str]) -> None:
    """Refuse unless the parameters that are given are just those that the formula needs."""
    if len(given) > MAX_PARAMETERS:
        raise InputError(f"parameters: there are {len(given):,}; the limit is {MAX_PARAMETERS}")
    for name in given:
        if problem := _problem_with(name, given):
            raise InputError(f"parameters: {problem}")
    wanted = wanted_by({"utility": utility})
    for name in wanted:
        if name not in given:
            assert utility
            raise _unknown(utility, name, given)
    if unused := [name for name in given if name not in wanted]:
        user = f"the utility {utility} does not use" if utility else "there is no utility to use"
        raise InputError(f"parameters: {user} {unused[0]}; put it in a formula, or leave it out")


def _problem_with(name: str, given: Collection[str]) -> str:
    if not _NAME.fullmatch(name):
        return f"{name[:60]!r} is no name; use up to 40 letters, digits and _, with a letter first"
    if is_reserved(name):
        return f"{name} is the name of a setting, a variable or a part of formulas; choose another"
    if twins := [other for other in given if other != name and other.lower() == name.lower()]:
        return f"{name} and {twins[0]} differ only in letter case; rename one"
    return ""


def _unknown(utility: str, name: str, given: Collection[str]) -> InputError:
    known = [*_BUILT_IN, *given]
    meant = nearest(name, known) if len(name) > 1 else None
    meant = next((other for other in known if other.lower() == name.lower()), meant)
    as_parameter = f"give the parameter a value, as in {name}=0.5"
    if name in (*FUNCTIONS, "count"):
        problem = f"{name} is a function; write {name}(...)"
    elif meant:
        otherwise = "" if is_reserved(name) else f" If not, {as_parameter}"
        problem = f"unknown name {name[:60]!r}; did you mean {meant}?{otherwise}"
    elif is_reserved(name):
        problem = f"a utility cannot use {name}; it has {', '.join(_BUILT_IN)} and parameters"
    else:
        problem = f"unknown name {name[:60]!r}; {as_parameter}, or use {', '.join(_BUILT_IN)}"
    return InputError(f"utility: {formula.marked(problem, utility, place_of(name, utility))}")


def place_of(name: str, utility: str) -> int:
    """Return where a name first stands in a formula, outside the quotes around a group."""
    uses = re.finditer(rf"""'[^']*'|"[^"]*"|(\b{name}\b)""", utility)
    return next(use.start() for use in uses if use[1])
