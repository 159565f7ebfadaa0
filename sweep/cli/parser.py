"""The parser of all commands, their list by task, and the command that completes them."""

from __future__ import annotations

import argparse
import textwrap
from argparse import ArgumentParser, Namespace

from sweep.cli import files, options, remote, results, running

TASKS = {
    "to compute": ("run", "escape", "paper"),
    "to look at results": ("summary", "plot", "report", "export", "merge"),
    "to use a service": ("serve", "submit", "status", "fetch", "cancel", "remove"),
    "to prepare": ("inspect", "compile", "completion"),
}
_INTRODUCTION = """Parameter sweeps of the metapopulation Schelling model. For example:

    sweep run --epsilon 0.3:0.7:0.1 --replicas 20 -o out.nc
    sweep report out.nc -o report.html"""
_ENDING = """`sweep COMMAND --help` has an example and the flags of each.
Exit status: 0 done, 1 runs failed or cluster lost, 2 bad input, 130 interrupted."""
_PATHS = ("FILE", "SPEC", "DIR", "FIGURE", "PAGE")


class _Version(argparse.Action):
    def __call__(self, parser: ArgumentParser, *_: object) -> None:
        from importlib import metadata

        print(metadata.version("schelling-sweep"))
        parser.exit()


class _MainParser(ArgumentParser):
    commands: dict[str, ArgumentParser]

    def format_help(self) -> str:
        parts = [self.format_usage().strip(), _INTRODUCTION]
        for task, names in TASKS.items():
            parts.append("\n".join([f"{task}:", *map(self._entry, names)]))
        return "\n\n".join([*parts, _ENDING]) + "\n"

    def _entry(self, name: str) -> str:
        summary = (self.commands[name].description or "").partition("\n")[0]
        return textwrap.fill(summary, 80, initial_indent=f"  {name:12}", subsequent_indent=14 * " ")


def make_parser() -> _MainParser:
    parser = _MainParser(prog="sweep", allow_abbrev=False)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=ArgumentParser)
    for module in running, files, results, remote:
        module.add_commands(commands)
    shells = options.add_command(commands, completion, "SHELL")
    shells.add_argument(
        "shell", metavar="SHELL", choices=["bash", "zsh", "tcsh"], help="%(choices)s"
    )
    parser.commands = commands.choices
    return parser


def completion(arguments: Namespace) -> None:
    """Print a script with which a shell completes these commands and their flags.

    Example:

        sweep completion bash > sweep.bash && source sweep.bash

    To keep it, put that file where your shell looks for completions: for bash that is
    ~/.local/share/bash-completion/completions/sweep, and for zsh a file _sweep on its fpath.
    """
    import shtab

    parser = make_parser()
    for command in parser.commands.values():
        for action in command._actions:
            if action.metavar in _PATHS or action.dest in ("topology", "residents"):
                action.complete = shtab.FILE  # type: ignore[attr-defined]
    print(shtab.complete(parser, arguments.shell))
