"""Refusing a value in the same words wherever it was given."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeVar

from model.formula import FormulaError
from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import values

_T = TypeVar("_T")


class TableError(InputError):
    """A table cannot be used. The message names the setting and the place by itself."""


def checked(name: str, value: Any, parse: Callable[[Any], _T]) -> _T:
    """Parse a setting that is not part of a spec, with the same kind of message if it is bad."""
    try:
        return parse(value)
    except TableError:
        raise
    except FormulaError as error:  # which shows the formula itself
        raise InputError(f"{name}: {error}") from None
    except ValueError as error:
        raise InputError(f"{name} = {brief(value)}: {error}") from None


def checked_integer(name: str, value: Any, least: int, most: int) -> int:
    return checked(name, value, lambda given: values.integer(given, least, most))


def nearest(name: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """Return the known name that a misspelled one is most like, if it is like any."""
    by_lower = {option.lower(): option for option in known}
    matches = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def unknown(what: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not known, with the nearest that is."""
    meant = nearest(name, known)
    hint = f"did you mean {meant}?" if meant else f"use one of {', '.join(known)}"
    return f"unknown {what} {name!r}; {hint}"


def listed(names: Sequence[str]) -> str:
    """Join some names as in "oak, elm and ash"."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def brief(value: Any) -> str:
    if isinstance(value, str):
        return (value if len(value) <= 60 else value[:57] + "...") or '""'
    if isinstance(value, list) and value and all(isinstance(item, Graph) for item in value):
        return brief(",".join(graph.label for graph in value))
    return reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)
