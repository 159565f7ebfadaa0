"""The two ways in which a sweep can go wrong, and its warnings. Each may carry a remedy."""

from __future__ import annotations

import warnings

from sweep.remedies import Message, Text


class Problem(Exception):
    """An exception whose text is worded for Python. Other front ends word ``message``."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(str(each) if isinstance(each, Text) else each for each in arguments))
        texts = [each for each in arguments if isinstance(each, Text)]
        self.message = Message(*texts)


class InputError(Problem, ValueError):
    """A setting or a file cannot be used. Nothing was computed or changed."""


class SweepError(Problem, RuntimeError):
    """A sweep stopped short. What it finished is saved, and the same call continues it."""


class SweepWarning(Problem, UserWarning):
    """The work went on, but the user may have meant something else or may misread the result."""


def warn(text: Text, stacklevel: int = 1) -> None:
    warnings.warn(SweepWarning(text), stacklevel=stacklevel + 1)


def message_of(error: object) -> Message:
    """Return the text of any exception or warning, with its remedies if it has some."""
    return error.message if isinstance(error, Problem) else Message(str(error))
