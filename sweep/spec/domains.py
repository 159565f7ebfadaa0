"""The domains of settings: how a value of each is read, and what JSON may hold it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, get_args

from sweep.spec import goal, topology, values

Parser = Callable[[Any], Any]
"""Turns a value as a user gave it into its canonical form, or raises ValueError."""


class Domain(NamedTuple):
    parse: Parser
    json_type: Any  # as a type annotation, from which the service makes its schema


_NUMBERS = float | str | list[float | str]
_GRAPH = str | dict[str, Any]

TOPOLOGY = Domain(topology.one_or_list, _GRAPH | list[_GRAPH])
WEIGHTS = Domain(topology.parse_weights, topology.Weights)
RESIDENTS = Domain(topology.parse_residents, topology.Residents)
PRECISION = Domain(goal.parse_precision, goal.Precision)
RESOLUTION = Domain(goal.parse_resolution, float)
POINTS = Domain(lambda table: table, list[dict[str, Any]] | dict[str, list[Any]])
"""Its cells are values of the other settings, so `sweep.spec.points` reads it beside those."""
TRUTH = Domain(values.truth, bool)


def axis(member: Parser) -> Domain:
    """Numbers that always form a tuple, even if only one is given."""
    return Domain(lambda given: values.parse(given, member), _NUMBERS)


def number(member: Parser) -> Domain:
    """One number, or a tuple if it is written as a list."""
    return Domain(lambda given: values.one_or_list(given, member), _NUMBERS)


def integer(least: int, most: int) -> Domain:
    """One whole number within bounds."""
    return Domain(lambda value: values.integer(value, least, most), int)


def word(options: Any) -> Domain:
    """One word of a `Literal`."""

    def choose(value: Any) -> str:
        chosen = str(value).strip().lower().replace("neighbour", "neighbor")
        if chosen not in get_args(options):
            raise ValueError(f"must be {' or '.join(get_args(options))}")
        return chosen

    return Domain(choose, options)


def choice(options: Any) -> Domain:
    """One word of a `Literal`, or a tuple if it is written as a list."""
    choose = word(options).parse
    return Domain(lambda given: values.one_or_list(given, choose), options | list[options])


def vacancy_share(value: Any) -> float:
    rho = values.share(value)
    if rho in (0, 1):
        nothing = "agents" if rho else "vacancies"
        raise ValueError(f"{rho:g} leaves no {nothing}; rho must be above 0 and below 1")
    return rho
