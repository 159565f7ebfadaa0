"""Messages as the command line words them."""

from __future__ import annotations

from cluster.system.processes import quoted
from sweep import progress
from sweep.remedies import Message, Option, Remedy, Text, general_wording


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _flag(option: Option) -> str:
    """Write an option as it is typed in a shell."""
    if not option.values or option.values[0] is True:
        return flag_name(option.name)
    value = quoted(",".join(map(str, option.values)))
    return f"{flag_name(option.name)}{'=' if value.startswith('-') else ' '}{value}"


def for_commands(remedy: Remedy) -> str:
    return general_wording(remedy, _flag, "`sweep escape`")


def worded(text: Text) -> str:
    return Message(text).worded(for_commands)


def say(text: Text) -> None:
    """Tell the user something on standard error."""
    progress.say(worded(text))


def show(text: Text) -> None:
    """Print part of a command's result on standard output."""
    print(worded(text))
