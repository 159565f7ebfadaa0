"""Refusing a value in the same words wherever it was given."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import values

_T = TypeVar("_T")


def checked(name: str, value: Any, parse: Callable[[Any], _T]) -> _T:
    """Parse a setting that is not part of a spec, with the same kind of message if it is bad."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name} = {brief(value)}: {error}") from None


def checked_integer(name: str, value: Any, least: int, most: int) -> int:
    return checked(name, value, lambda given: values.integer(given, least, most))


def unknown(what: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not known, with the nearest that is."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1)
    hint = f"did you mean {by_lower[nearest[0]]}?" if nearest else f"use one of {', '.join(known)}"
    return f"unknown {what} {name!r}; {hint}"


def brief(value: Any) -> str:
    if isinstance(value, str):
        return (value if len(value) <= 60 else value[:57] + "...") or '""'
    if isinstance(value, list) and value and all(isinstance(item, Graph) for item in value):
        return brief(",".join(graph.label for graph in value))
    return reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)
