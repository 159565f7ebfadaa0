"""The kinds of value that settings take: how each is read, and what JSON it accepts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, get_args

from pydantic import PlainValidator

from model.graph import Graph
from sweep.spec import goal, topology, values

_AxisInput = float | str | list[float | str]
_GraphInput = str | dict[str, Any]
Topology = Annotated[
    Graph | tuple[Graph, ...], PlainValidator(topology.one_or_list, _GraphInput | list[_GraphInput])
]
Precision = Annotated[goal.Precision, PlainValidator(goal.parse_precision, goal.Precision)]
Residents = Annotated[
    topology.Residents, PlainValidator(topology.parse_residents, topology.Residents)
]
Weights = Annotated[topology.Weights, PlainValidator(topology.parse_weights, topology.Weights)]


def axis(member: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda given: values.parse(given, member), _AxisInput)


def integer(least: int, most: int) -> PlainValidator:
    return PlainValidator(lambda value: values.integer(value, least, most), int)


def number(member: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda given: values.one_or_list(given, member), _AxisInput)


def choice(options: Any) -> PlainValidator:
    def choose(value: Any) -> str:
        word = str(value).strip().lower().replace("neighbour", "neighbor")
        if word not in get_args(options):
            raise ValueError(f"must be {' or '.join(get_args(options))}")
        return word

    return PlainValidator(lambda given: values.one_or_list(given, choose), options | list[options])


def vacancy_share(value: Any) -> float:
    rho = values.share(value)
    if rho in (0, 1):
        nothing = "agents" if rho else "vacancies"
        raise ValueError(f"{rho:g} leaves no {nothing}; rho must be above 0 and below 1")
    return rho
