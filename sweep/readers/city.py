"""The settings ``topology`` and ``weights`` from the files that they name, with an account."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.readers.graphml import from_networkx
from sweep.readers.graphs import describe, read_graph
from sweep.readers.reading import OPTIONS, Reading, Understood
from sweep.readers.text import shown
from sweep.readers.weights import read_weights
from sweep.spec.settings import parse_spec


def read_city(
    topology: Any, weights: Any, reading: Reading, say: Callable[[str], None]
) -> dict[str, Any]:
    """Each of the two is a `Path` to read, or a value, or None."""
    # With a table of weights, the columns that are named are that table's.
    for_graph = reading if weights is None else dataclasses.replace(reading, weight_columns=None)
    if isinstance(topology, Path):
        if not topology.exists():
            raise InputError(
                f"topology = {shown(topology)}: "
                "must be torus:ROWSxCOLUMNS, ring:N, or a file that exists"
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
        city = Understood(parse_spec({"epsilon": 0, "topology": topology}).topology, [])
        used = set()

    if isinstance(path := weights, Path):
        weights, notes = read_weights(path, city, reading)
        say(_account(path, [*notes, _extent(weights)]))
        used |= {"weight_columns", "node_name"}
    for option in OPTIONS:
        if option not in used and getattr(reading, option) is not None:
            warnings.warn(f"{option} has no effect on this graph", stacklevel=2)
    return {"topology": city.graph, "weights": city.weights if weights is None else weights}


def _account(path: Path, notes: list[str]) -> str:
    return f"{shown(path)}: " + "\n  ".join(notes)


def _extent(weights: dict[str, float]) -> str:
    examples = ", ".join(f"{name} has {weights[name]:g}" for name in list(weights)[:3])
    return f"weights from {min(weights.values()):g} to {max(weights.values()):g}: {examples}"
