"""The rule of a sweep in a plain sentence, by which users can check what they wrote."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from model import formula
from model.rules import SETTING_NAMES
from sweep.spec.spec import Spec

_MOST_LISTED = 4  # values of one setting, beyond which their range is given
_GOES = {
    "any": "moves there",
    "better": "moves if its utility is higher there",
    "happy": "moves if it would be happy there",
    "logit": "moves with the chance 1/(1 + exp((utility here - utility there)/temperature))",
}


def rule_in_words(spec: Spec) -> str:
    """Say what an agent sees, what it wants and where it goes, with each setting's values."""
    clauses = _sees(spec), _wants(spec), _is_unhappy(spec), _goes(spec), _by_chance(spec)
    *firsts, last = filter(None, clauses)
    return f"{'; '.join(firsts)}; and {last}."


def _sees(spec: Spec) -> str:
    radii = spec.labels("radius")
    others = "those next to it" if radii == (1,) else f"those within {_edges(radii)}"
    views = {"neighborhood": f"its node and {others}", "node": "its node alone"}
    counts = {True: "counting itself", False: "not counting itself"}
    view, count = _each(spec, "fitness", views.get), _each(spec, "count_self", counts.get)
    return f"An agent sees {view}, {count}"


def _wants(spec: Spec) -> str:
    if spec.utility is None:
        return "its utility is the share of its own kind among those that it sees"
    used = formula.parse(spec.utility).names
    names = (name for name in (*spec.parameters, *SETTING_NAMES) if name in used)
    return f"its utility is {spec.utility}{_given(spec, names)}"


def _is_unhappy(spec: Spec) -> str:
    if not _has(spec, "epsilon"):
        return "nobody is unhappy"
    unhappy = f"it is unhappy if that is below 1 - epsilon{_given(spec, ['epsilon'])}"
    if _has(spec, "epsilon_b"):
        unhappy += f", or for kind B below 1 - epsilon_b{_given(spec, ['epsilon_b'])}"
    return unhappy


def _goes(spec: Spec) -> str:
    places = {"node": "another node that is not full", "vacancy": "a vacancy in another node"}
    reaches = spec.labels("reach")
    within = [f"within {_edges(reaches)}"] if _has(spec, "reach") else []
    where = " or ".join([*within, *["anywhere"] * (None in reaches)])
    goes = _each(spec, "move", _GOES.get) + _given(spec, ["temperature"])
    place = _each(spec, "destination", places.get)
    return f"{_who(spec)}{_turns(spec)} draws {place}, {where}, and {goes}"


def _who(spec: Spec) -> str:
    moves, epsilons = spec.labels("move"), spec.labels("epsilon")
    if moves == ("logit",) or epsilons == (None,):
        return "every agent"
    cases = ["with logit"] * ("logit" in moves) + ["without epsilon"] * (None in epsilons)
    return "an unhappy agent" + (f" ({' or '.join(cases)}, every agent)" if cases else "")


def _turns(spec: Spec) -> str:
    if spec.labels("selection") == ("agent",):
        return ""
    turns = {"agent": "as often as any other", "node": "by a draw of its node"}
    return f", whose turn comes {_each(spec, 'selection', turns.get)},"


def _by_chance(spec: Spec) -> str:
    if spec.labels("noise") == (0,):
        return ""
    return (
        f"any agent that is drawn moves regardless with the chance noise{_given(spec, ['noise'])}"
    )


def _has(spec: Spec, name: str) -> bool:
    return spec.labels(name) != (None,)


def _each(spec: Spec, name: str, words: Callable[[Any], str | None]) -> str:
    """Word each value of a setting, and name the setting if it has several."""
    values = spec.labels(name)
    if len(values) == 1:
        return str(words(values[0]))
    return " or ".join(f"{words(value)} ({name} = {_typed(value)})" for value in values)


def _given(spec: Spec, names: Iterable[str]) -> str:
    """Give the values of some settings in brackets, apart from those that are left out."""
    values = [f"{name} = {_listed(spec.labels(name))}" for name in names if _has(spec, name)]
    return f" (with {', and '.join(values)})" if values else ""


def _edges(distances: Iterable[int | None]) -> str:
    listed = _listed(distances)
    return f"{listed} edge{'' if listed == '1' else 's'}"


def _listed(values: Iterable[Any]) -> str:
    *firsts, last = (_typed(value) for value in values if value is not None)
    if len(firsts) >= _MOST_LISTED:
        return f"{firsts[0]} to {last}"
    return f"{', '.join(firsts)} or {last}" if firsts else last


def _typed(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()
