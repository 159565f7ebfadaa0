"""The settings ``topology`` and ``weights`` from the files that they name, with an account."""

from __future__ import annotations

import dataclasses
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from model.graph import Graph
from sweep.errors import InputError
from sweep.readers.graphml import from_networkx
from sweep.readers.graphs import describe, read_graph
from sweep.readers.reading import OPTIONS, Reading, Understood
from sweep.readers.text import shown
from sweep.readers.weights import read_weights
from sweep.spec.settings import parse_spec
from sweep.spec.topology import LATTICES, members, named


def read_cities(
    topology: Any, weights: Any, reading: Reading, say: Callable[[str], None]
) -> dict[str, Any]:
    """Each of the two is a `Path` to read, or a value, or None. ``topology`` may be a list."""
    listed = members(topology)
    sources = [topology] if listed is None else listed
    cities = [_read_city(source, weights, reading, say) for source in sources]
    for option in OPTIONS:
        if getattr(reading, option) is not None and not any(option in c.used for c in cities):
            warnings.warn(f"{option} has no effect on this graph", stacklevel=2)
    if listed is None:
        return {"topology": cities[0].graph, "weights": cities[0].weights}
    graphs = [
        named(parse_spec({"epsilon": 0, "topology": graph, "weights": own}).graph, name)
        for (graph, own, _), name in zip(cities, _names(sources), strict=True)
    ]
    return {"topology": graphs, "weights": None}


class _City(NamedTuple):
    graph: Graph
    weights: Any
    used: set[str]  # options


def _names(sources: list[Any]) -> list[str]:
    """A file's name, with its folder if another file has that name; or a networkx graph's."""
    files = Counter(source.name for source in set(filter(_is_path, sources)))
    return [
        f"{source.parent.name}/{source.name}"
        if _is_path(source) and files[source.name] > 1
        else getattr(source, "name", "")
        for source in sources
    ]


def _is_path(source: Any) -> bool:
    return isinstance(source, Path)


def _read_city(topology: Any, weights: Any, reading: Reading, say: Callable[[str], None]) -> _City:
    # With a table of weights, the columns that are named are that table's.
    for_graph = reading if weights is None else dataclasses.replace(reading, weight_columns=None)
    if isinstance(topology, Path):
        if not topology.exists():
            raise InputError(
                f"topology = {shown(topology)}: must be {LATTICES}, or a file that exists"
            )
        city = read_graph(topology, for_graph)
        if weights is None and city.weights:
            chosen = (reading.weight_columns or ["weight"])[-1]
            city.notes.append(f"weights from the nodes' attribute {chosen!r}")
        say(_account(topology, [*city.notes, describe(city.graph)]))
        used = {"graph_format", *city.options}
    elif hasattr(topology, "adj"):
        city = from_networkx(topology, for_graph)
        used = set(city.options)
    else:
        city = Understood(parse_spec({"epsilon": 0, "topology": topology}).graph, [])
        used = set()

    if isinstance(path := weights, Path):
        weights, notes = read_weights(path, city, reading)
        say(_account(path, [*notes, _extent(weights)]))
        used |= {"weight_columns", "node_name"}
    return _City(city.graph, city.weights if weights is None else weights, used)


def _account(path: Path, notes: list[str]) -> str:
    return f"{shown(path)}: " + "\n  ".join(notes)


def _extent(weights: dict[str, float]) -> str:
    examples = ", ".join(f"{name} has {weights[name]:g}" for name in list(weights)[:3])
    return f"weights from {min(weights.values()):g} to {max(weights.values()):g}: {examples}"
