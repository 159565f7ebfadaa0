"""What the service refuses, so that a small request cannot take all of its memory.

A few bytes can name a huge lattice or grid, and a file pads names and graphs to the longest. So
each size that multiplies is counted before anything of that size is made.
"""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import points, room, shapes, topology
from sweep.spec.messages import checked_integer
from sweep.spec.populations import deciding_settings
from sweep.spec.runnable import runnable_spec
from sweep.spec.settings import MAX_RUNS
from sweep.spec.spec import Spec

SCALE_VARIABLE = "SWEEP_LIMIT_SCALE"
_SWEEPS_AT_THEIR_LIMITS = 2  # that may run at once
_ROOM_PER_RUN = 8  # cells that a goal reserves, and that together cost what one run does


class Limit(NamedTuple):
    what: str
    most: int

    def excess(self, size: int, sweeps: int = 1) -> str:
        most = self.most * sweeps * scale()
        return f"{self.what} come to {size:,}, and the limit is {most:,}" if size > most else ""

    def check(self, size: int) -> None:
        if excess := self.excess(size):
            raise InputError(
                f"this sweep is too large for the service: {excess}. Split it, run it without the "
                f"service, or start the service with a higher {SCALE_VARIABLE}"
            )


GRAPHS = Limit("the graphs", 1_000)
NODES = Limit("the nodes of all graphs", 4_000_000)
NAMES = Limit("graphs x nodes x bytes of the longest node name", 32_000_000)
OUTLINES = Limit("the bytes of the outlines, once unpacked,", 32_000_000)
POINTS = Limit("the points", 1_000_000)
GOAL_POINTS = Limit("the points that have a precision or a resolution", 50_000)
RUNS = Limit("the runs", MAX_RUNS)
STARTS = Limit("nodes with residents x pairs of rho and L", 50_000_000)
SHARES = Limit("kinds x combinations of the settings that decide their shares", 200_000)
RANDOM_EDGES = Limit("the edges of all random families", 5_000_000)
LABELS = Limit("rows x characters of the longest name of a graph", 32_000_000)
AGENTS = Limit("the agents of one run", 100_000_000)

_SIZES: dict[Limit, Callable[[Spec], int]] = {
    NODES: lambda spec: sum(graph.size for graph in spec.graphs.values()),
    POINTS: room.most_points,
    GOAL_POINTS: lambda spec: spec.points * bool(spec.goal),
    RUNS: lambda spec: (
        spec.grid.size
        + room.most_points(spec) * room.most_replicas(spec) // _ROOM_PER_RUN * bool(spec.goal)
    ),
}
"""The sizes that the service holds for as long as a sweep runs."""


def scale() -> int:
    """Return the number by which whoever runs the service has multiplied every limit."""
    return checked_integer(SCALE_VARIABLE, os.environ.get(SCALE_VARIABLE, 1), 1, 10**6)


def admitted_spec(settings: Mapping[str, Any]) -> Spec:
    """Parse a client's settings, unless they are too large."""
    settings = points.with_columns(settings)
    check_graphs(settings)
    return runnable_spec(settings, _check_spec)


def check_graphs(settings: Mapping[str, Any]) -> None:
    """Check what parsing a spec would itself multiply."""
    given = _graphs_given(points.with_columns(settings))
    GRAPHS.check(len(given))
    outlines = [str(graph.get("shapes", "")) for graph in given if isinstance(graph, Mapping)]
    OUTLINES.check(sum(map(shapes.unpacked_size, outlines)))
    NODES.check(sum(lattice.size for lattice in map(_lattice, given) if lattice))


def _graphs_given(settings: Mapping[str, Any]) -> list[Any]:
    """List the graphs of a spec as they are written. A row that names a listed one adds none."""
    given = settings.get("topology")
    listed = topology.members(given) or [given] * (given is not None)
    cells = (settings.get("points") or {}).get("topology")
    in_rows = [] if cells is None else points.distinct_graphs(cells)[0]
    lattices = {_lattice(cell): cell for cell in in_rows if isinstance(cell, str)}
    known = {None, *map(_lattice, listed)}
    written_out = [cell for cell in in_rows if not isinstance(cell, str)]
    return [*listed, *written_out, *(lattices[key] for key in lattices.keys() - known)]


def _lattice(graph: Any) -> Graph | None:
    """Only a lattice is larger than its text. Parsing the spec reports one that is not valid."""
    with contextlib.suppress(ValueError):
        return topology.parse(str(graph.get("lattice") if isinstance(graph, Mapping) else graph))
    return None


def _check_spec(spec: Spec) -> None:
    graphs = list(spec.graphs.values())
    GRAPHS.check(len(graphs))
    NODES.check(_SIZES[NODES](spec))
    POINTS.check(_SIZES[POINTS](spec))
    GOAL_POINTS.check(_SIZES[GOAL_POINTS](spec))
    NAMES.check(len(graphs) * max(graph.size for graph in graphs) * _longest_name(graphs))
    rho, L = spec.at_points("rho"), spec.at_points("L")
    STARTS.check(sum(g.size for g in graphs if g.residents) * np.broadcast(rho, L).size)
    deciding = (spec.grid.at_points(name).shape for name in ["topology", *deciding_settings(spec)])
    SHARES.check(len(spec.kinds or ()) * math.prod(np.broadcast_shapes(*deciding)))
    RANDOM_EDGES.check(sum(graph.family.edge_count for graph in graphs if graph.family))
    LABELS.check(spec.grid.at_points("topology").size * max(len(g.label) for g in graphs))
    weight = spec.of_graphs(lambda g: sum(g.weights) if g.weights else g.size).astype(float)
    AGENTS.check(round((weight * L * (1 - rho)).max()))


def _longest_name(graphs: Sequence[Graph]) -> int:
    return max((len(str(name).encode()) for graph in graphs for name in graph.names), default=0)


def excess_together(specs: Sequence[Spec]) -> str:
    """Say which limit some sweeps would pass by running at once. "" if none."""
    found = (
        limit.excess(sum(map(size, specs)), _SWEEPS_AT_THEIR_LIMITS)
        for limit, size in _SIZES.items()
    )
    return next(filter(None, found), "")
