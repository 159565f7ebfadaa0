"""The command that shows what is made of a user's files: inspect."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from sweep.cli import options
from sweep.readers.reading import OPTIONS, Reading
from sweep.spec.settings import parse_spec


def add_commands(commands: options.Commands) -> None:
    parser = options.add_command(commands, inspect)
    parser.add_argument("file", metavar="FILE", help="a graph, or a TOML file of settings")
    parser.add_argument("--weights", metavar="FILE", help="a table of weights for its nodes")
    options.add_reading(parser)


def inspect(arguments: Namespace) -> None:
    """Show how a graph and its weights are read, without running anything."""
    from sweep.readers.city import read_cities
    from sweep.readers.specfile import load_spec

    path = Path(arguments.file).expanduser()
    if path.suffix.lower() == ".toml":
        given = {name: getattr(arguments, name) for name in ("weights", *OPTIONS)}
        spec = load_spec(path, given, print)
        print(f"{spec.grid.size:,} runs on {spec.cities}")
        return
    weights = arguments.weights and Path(arguments.weights).expanduser()
    city = read_cities(path, weights, Reading.of(vars(arguments)), print)
    _ = parse_spec({"epsilon": 0} | city).graph  # every node must have a valid weight
