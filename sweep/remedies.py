"""What a user can do about a problem, as data that each front end puts into its own words.

The same remedy is a keyword in Python, a flag on the command line and a button on a page. So the
code that meets a problem adds a `Remedy` to its text, which gives a `Message`:

    "line 1 may be a header; give " + Option("header", 1)

A front end shows it with ``message.worded(its_wording)``. ``str`` gives the words for Python.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn


class _Joinable:
    def __add__(self, other: Text) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)

    def __str__(self) -> str:
        return Message(self).worded(for_python)

    def __format__(self, _: str) -> NoReturn:
        raise TypeError("an f-string would fix the words of a remedy; join it to the text with +")


Text = str | _Joinable
Say = Callable[[Text], None]
"""A way to tell the user something, which words it for its own front end."""


class Remedy(_Joinable):
    """One thing that the user can do. Every wording must know each subclass."""


class Option(Remedy):
    """Give an option with these values. Without any, this is just the option's name."""

    __match_args__ = ("name", "values")

    def __init__(self, name: str, *values: Any) -> None:
        self.name, self.values = name, values


@dataclass(frozen=True)
class Extend(Remedy):
    """Raise a limit of the same sweep, perhaps to a suggested value."""

    setting: str
    value: int | None = None


class Resume(Remedy):
    """Carry on with the same sweep."""


class Replace(Remedy):
    """Give up an output that cannot take this sweep."""


class Abandon(Remedy):
    """Finish or give up another sweep, whose journal is in the way."""


class UseEscape(Remedy):
    """Estimate the convergence time instead of waiting for it."""


Wording = Callable[[Remedy], str]


class Message(_Joinable):
    """Text with remedies in it."""

    def __init__(self, *parts: Text) -> None:
        self.parts: list[Any] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, Message) else [part]

    def __bool__(self) -> bool:
        return any(self.parts)

    def worded(self, wording: Wording) -> str:
        return "".join(wording(part) if isinstance(part, Remedy) else part for part in self.parts)


def joined(separator: str, texts: Iterable[Text]) -> Message:
    """Join texts as `str.join` does, and keep their remedies."""
    return Message(*[part for text in texts for part in (separator, text)][1:])


def general_wording(remedy: Remedy, option: Callable[[Option], str], escape: str) -> str:
    """Word a remedy for a user who starts sweeps by typing, given how options are typed."""
    overwrite = option(Option("overwrite", True))
    match remedy:
        case Option():
            return option(remedy)
        case Extend(setting, None):
            return f"raise {setting}"
        case Extend(setting, value):
            return (
                "run the sweep again with the same output and, say, "
                f"{option(Option(setting, value))}"
            )
        case Resume():
            return "run the sweep again"
        case Replace():
            return f"Choose another output, or replace this one with {overwrite}"
        case Abandon():
            return (
                "That sweep is unfinished: run it again, or delete that folder to abandon it "
                f"({overwrite} would replace the output file too)"
            )
        case UseEscape():
            return f"use {escape}"
    raise NotImplementedError(type(remedy).__name__)


def for_python(remedy: Remedy) -> str:
    return general_wording(remedy, _keyword, "`sweep.escape`")


def _keyword(option: Option) -> str:
    values = list(option.values)
    return f"{option.name}={values if len(values) > 1 else values[0]!r}" if values else option.name
