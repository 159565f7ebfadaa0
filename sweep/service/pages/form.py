"""The form that starts or extends a sweep. Its fields follow from `SETTINGS`.

What is typed goes the way of a JSON request, so it is never taken for the name of a file.
"""

from __future__ import annotations

import contextlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.pages import settings_of
from sweep.readers.tables.kinds import kinds_in
from sweep.service.extension import extended
from sweep.service.limits import admitted_spec, check_graphs
from sweep.service.pages.web import Posted
from sweep.service.protocol import sweep_id
from sweep.service.schema import SPEC_SCHEMA
from sweep.spec import kinds, room
from sweep.spec.domains import by_parameter
from sweep.spec.grid import SWEEPABLE
from sweep.spec.parsing import parse_spec
from sweep.spec.settings import COMMON, SETTINGS
from sweep.spec.spec import Spec

EXAMPLE: Posted = {"epsilon": ["0.1:0.9:0.1"]}
_FIXED = (
    "seed",
    "weights",
    "residents",
    "unpopulated",
    "utility",
    "kinds",
    "schedule",
    "escape",
)  # once a sweep has begun


class Field(NamedTuple):
    name: str
    about: str
    options: list[str]  # if it is a choice among words
    otherwise: str  # what holds if it is left empty
    given: list[str]
    error: str

    @property
    def is_first(self) -> bool:
        return self.name in COMMON

    @property
    def has_lines(self) -> bool:
        """Whether it takes a table, as typed or as pasted from a spreadsheet."""
        return self.name == "kinds"

    @property
    def needs_showing(self) -> bool:
        return bool(self.error) or self.given not in (
            [],
            [str(SETTINGS[self.name].default).lower()],
        )


class Form:
    """What a form was filled with, and the spec or the errors that come of it."""

    def __init__(self, posted: Posted, base: Spec | None = None) -> None:
        """With ``base``, the form adds to that sweep."""
        self._posted, self.base = posted, base
        self._names = [name for name in SETTINGS if not (base and name in _FIXED)]
        texts = {name: ",".join(posted.get(name, ())).strip() for name in self._names}
        self.settings: dict[str, Any] = {}
        self.spec: Spec | None = None
        self.errors: dict[str, str] = {}  # by field; under "" if no one field is at fault
        try:
            self.settings = {name: self._value(name, text) for name, text in texts.items() if text}
            self.spec = extended(base, self.settings) if base else admitted_spec(self.settings)
        except InputError as error:
            self.errors = self._bad_fields() or {self._named_by(str(error)): str(error)}
        self.id = sweep_id(self.spec) if self.spec else ""

    @property
    def is_confirmed(self) -> bool:
        """Whether it was sent from a page that showed the size of this very spec."""
        return self._posted.get("shown") == [self.id]

    @property
    def adds_nothing(self) -> bool:
        return self.base is not None and self.id == sweep_id(self.base)

    @property
    def most_runs(self) -> int:
        """The runs to which its goal may take the sweep."""
        assert self.spec
        return room.most_points(self.spec) * room.most_replicas(self.spec)

    def fields(self) -> list[Field]:
        otherwise = settings_of(self.base or self.spec or parse_spec(EXAMPLE))
        if not self.base:
            otherwise.pop("epsilon", None)  # which has no default
        elif names := self.base.parameters:
            otherwise["parameters"] = " ".join(f"{name}={otherwise[name]}" for name in names)
        return [
            Field(
                name,
                SETTINGS[name].help,
                _options(SPEC_SCHEMA["properties"][name]),
                otherwise.get(name, ""),
                self._posted.get(name, []),
                self.errors.get(name, ""),
            )
            for name in self._names
        ]

    def _value(self, name: str, text: str) -> Any:
        value: Any = text
        if text.startswith(("{", "[")):  # a graph, its weights or a table
            with contextlib.suppress(ValueError, RecursionError):
                value = json.loads(text)
        elif name == "kinds" and len(lines := text.splitlines()) > 1:
            value = kinds.dump(kinds_in("\n".join(lines), Path(name)) or ())
        if not self.base or self.base.grid.columns:
            return value
        if name == "parameters":
            with contextlib.suppress(ValueError):  # which parsing the spec reports
                return {key: _as_list(each) for key, each in by_parameter(value).items()}
        return _as_list(value) if name in SWEEPABLE else value

    def _bad_fields(self) -> dict[str, str]:
        """`parse_spec` tells of the first alone, and a form should show them all."""
        errors = {}
        for name, value in self.settings.items():
            try:
                check_graphs({name: value})
                SETTINGS[name].domain.parse(value)
            except ValueError as error:
                errors[name] = str(error)
        return errors

    def _named_by(self, message: str) -> str:
        about_one = (name for name in self._names if re.match(rf"{name}([:,]| (?!x ))", message))
        return next(about_one, "")


def _as_list(value: Any) -> Any:
    """Only a list can add to a setting that has had one value so far."""
    if isinstance(value, str):
        return value + (";" if ";" in value else ",")
    return value if isinstance(value, list) else [value]


def _options(schema: dict[str, Any]) -> list[str]:
    if schema.get("type") == "boolean":
        return ["true"]
    forms = schema.get("anyOf", [schema])
    if {"type": "boolean"} in forms:
        return ["true", "false"]
    return [word for form in forms for word in form.get("enum", ())]
