"""The command that shows what is made of a user's files: inspect."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from sweep.cli import options
from sweep.cli.wording import show
from sweep.readers.options import OPTIONS
from sweep.spec.settings import SETTINGS


def add_commands(commands: options.Commands) -> None:
    parser = options.add_command(commands, inspect, "FILE [options]")
    parser.add_argument("file", metavar="FILE", help="a graph, a map, or a TOML file of settings")
    parser.add_argument("--weights", metavar="FILE", help="a table of weights for its nodes")
    parser.add_argument("--residents", metavar="A,B,...", help="columns of the map, or a table")
    parser.add_argument("--unpopulated", metavar="VALUE", help=SETTINGS["unpopulated"].help)
    options.add_reading(parser)


def inspect(arguments: Namespace) -> None:
    """Show how a graph or map, its weights and its residents are read, without running anything.

    Example:

        sweep inspect examples/networks.toml
    """
    from sweep.readers.specfile import load_graph, load_spec

    path = Path(arguments.file).expanduser()
    names = "weights", "residents", "unpopulated", *OPTIONS
    given = {name: getattr(arguments, name) for name in names}
    if path.suffix.lower() == ".toml":
        spec = load_spec(path, given, show)
        print(f"{spec.grid.size:,} runs on {spec.cities}")
    else:
        load_graph(given | {"topology": path}, show)
