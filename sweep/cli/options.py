"""Options that several commands share. The flags for settings follow from `SETTINGS`."""

from __future__ import annotations

import inspect
import re
from argparse import Action, ArgumentParser, HelpFormatter, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sweep.analysis.labels import Selection, parse_selection
from sweep.cli.wording import flag_name
from sweep.errors import InputError
from sweep.readers.options import OPTIONS
from sweep.spec.grid import AXES, POINT, SWEEPABLE, VARIANTS
from sweep.spec.settings import COMMON, SETTINGS, as_axis, parse_setting
from sweep.spec.sweep_types import SweepType

Commands = Any  # what add_subparsers returns has no public type

# These settings are described as they are in JSON, but a flag names a file. This ends their help.
_AS_FILES = {
    "points": ", as a CSV file",
    "topology": " file",
    "weights": ", as a file",
    "residents": ", as columns of the map or a file",
    "kinds": ", as a CSV file",
}


class _Once(Action):
    """argparse would silently keep the last of a repeated flag."""

    def __call__(
        self, _: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            raise InputError(f"{flag} is given twice; write a list with commas, as in 0.3,0.5")
        setattr(namespace, self.dest, value)


class _Joined(Action):
    """Repeating the flag adds to its text."""

    def __call__(
        self, _: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None
    ) -> None:
        setattr(namespace, self.dest, f"{getattr(namespace, self.dest) or ''} {value}".strip())


def _add_parameters(group: Any, about: str) -> None:
    flags = "--parameter", flag_name("parameters")
    group.add_argument(*flags, dest="parameters", action=_Joined, metavar="NAME=AXIS", help=about)


def _add_once(group: Any, name: str, metavar: str, about: str) -> None:
    group.add_argument(flag_name(name), action=_Once, metavar=metavar, help=about)


class _Formatter(HelpFormatter):
    """Keeps the lines of a description that are indented, which are examples."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = (
            part
            if part.startswith(" ")
            else super(_Formatter, self)._fill_text(part, width, indent)
            for part in text.split("\n\n")
        )
        return "\n\n".join(paragraphs)


def add_command(
    commands: Commands, function: Callable[[Namespace], None], usage: str
) -> ArgumentParser:
    """Add a command that is named after a function. Its docstring has a summary and an example."""
    about = inspect.getdoc(function) or ""
    parser: ArgumentParser = commands.add_parser(
        function.__name__,
        help=about.split("\n")[0],
        prog=f"sweep {function.__name__}",
        usage=f"%(prog)s {usage}",
        description=about,
        formatter_class=_Formatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=function, parser=parser)
    # So that "-0.1,0.2" is a value, and gets our message on its range.
    parser._negative_number_matcher = re.compile(r"-[\d.]")
    return parser


def add_spec(parser: ArgumentParser, sweep_type: SweepType | None = None) -> None:
    """Add a flag for each setting. A command for one type of sweep has only that type's flags."""
    fixed = (
        {"escape": sweep_type.escape or None} | dict.fromkeys(sweep_type.inapplicable)
        if sweep_type
        else {}
    )
    parser.set_defaults(**fixed)
    defaults = sweep_type.defaults if sweep_type else {}
    parser.add_argument("spec", nargs="?", metavar="SPEC", help="a TOML file of settings")
    common = parser.add_argument_group(
        "common settings",
        "Settings override SPEC. An AXIS is one value, a list such as 0.3,0.5, or a range such as "
        "0.3:0.7:0.05.",
    )
    further = parser.add_argument_group("further settings")
    for name, setting in SETTINGS.items():
        if name in fixed:
            continue
        group = common if name in COMMON else further
        about = f"{setting.help}{_AS_FILES.get(name, '')}".replace("%", "%%")
        if name == "parameters":
            _add_parameters(group, f"{about}; repeat the flag for each")
            continue
        if name == "schedule":
            about += "; repeat the flag for each"
            group.add_argument(flag_name(name), action=_Joined, metavar="NAME=FORMULA", help=about)
            continue
        if setting.default is False:
            group.add_argument(flag_name(name), action="store_const", const=True, help=about)
            continue
        if (default := defaults.get(name, setting.default)) not in (None, "default"):
            about += f" (default: {str(default).lower()})"
        _add_once(group, name, _placeholder(name), about)


def _placeholder(name: str) -> str:
    if name in (*SWEEPABLE, "time"):
        return "AXIS"
    special = {"points": "FILE", "weights": "FILE", "utility": "FORMULA", "kinds": "N|FILE"}
    return special.get(name, "VALUE")


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading files",
        "Needed only where a file can be read in two ways. A column is a name, or a number from 1.",
    )
    for name, about in OPTIONS.items():
        _add_once(group, name, about["metavar"], about["help"])


def settings_from(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in (*SETTINGS, *OPTIONS)}


def add_executor(parser: ArgumentParser) -> Any:
    """Return the group of these flags."""
    group = parser.add_argument_group("where it runs")
    group.add_argument("--workers", metavar="N", help="local processes (default: one per CPU)")
    dask = group.add_mutually_exclusive_group()
    dask.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler instead")
    dask.add_argument(
        "--scheduler-file",
        dest="scheduler",
        type=Path,
        metavar="FILE",
        help="the same, from the file that the scheduler writes",
    )
    return group


def add_selection(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("selection", "A graph goes by its label in the summary.")
    for name in *AXES, *VARIANTS:
        _add_once(group, name, "AXIS", f"only these values of {name}")
    _add_parameters(group, "only these values of a parameter")
    _add_once(group, POINT, "AXIS", "only these rows of a table of points, counted from 0")


def selection_from(arguments: Namespace) -> Selection:
    parameters = parse_setting("parameters", arguments.parameters) or {}
    settings = parse_selection({name: getattr(arguments, name) for name in (*SWEEPABLE, POINT)})
    return {**settings, **{name: as_axis(values) for name, values in parameters.items()}}


def print_table(lines: list[list[str]], align: str = ">") -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(
            "  ".join(f"{cell:{align}{w}}" for cell, w in zip(line, widths, strict=True)).rstrip()
        )
