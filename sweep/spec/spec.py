"""A sweep as a whole: checked settings, and the grid and the times that follow from them."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import STREAM_VERSION
from model.escape.results import LEVELS
from model.graph import Graph
from model.rules import Rules
from sweep.errors import InputError
from sweep.spec import topology, unpopulated, values
from sweep.spec.goal import Goal
from sweep.spec.grid import AXES, DIMS, VARIANTS, Grid
from sweep.spec.kinds import Kind, kind_for
from sweep.spec.messages import checked
from sweep.spec.settings import DEFAULTS, SWEEPABLE, as_axis, parse_settings

_ALWAYS_WRITTEN = {
    *(*AXES, "replicas", "max_steps", "seed", "topology", "weights", "time"),
    *("fitness", "destination", "selection", "delta"),
}


@dataclass(frozen=True, eq=False)
class Spec:
    """A setting of the model is a dimension if its value is a tuple, as epsilon, rho and L are."""

    settings: Mapping[str, Any]  # every one, in canonical form
    stream_version: int = STREAM_VERSION

    def changed(self, **settings: Any) -> Spec:
        """Return a copy with other values, which must be in canonical form."""
        return Spec({**self.settings, **settings}, self.stream_version)

    def without_goal(self) -> Spec:
        return self.changed(**dict.fromkeys(Goal._fields))

    def to_json(self, name_kinds: bool = True) -> str:
        """A sweep's id follows from this text, so newer settings appear only if they are used.

        The names of a city's kinds are no part of its id.
        """
        used = {
            name: value
            for name, value in self.settings.items()
            if name in _ALWAYS_WRITTEN or value != DEFAULTS[name]
        }
        graphs = topology.dump(used["topology"], name_kinds)
        return json.dumps(used | {"topology": graphs}, sort_keys=True)

    @property
    def epsilon(self) -> tuple[float, ...]:
        return self.grid.values["epsilon"]

    @property
    def rho(self) -> tuple[float, ...]:
        return self.grid.values["rho"]

    @property
    def L(self) -> tuple[int, ...]:
        return self.grid.values["L"]

    @property
    def replicas(self) -> int:
        return int(self.settings["replicas"])

    @property
    def max_steps(self) -> int:
        return int(self.settings["max_steps"])

    @property
    def seed(self) -> int:
        return int(self.settings["seed"])

    @property
    def kind(self) -> Kind:
        return kind_for(self.settings)

    @cached_property
    def goal(self) -> Goal | None:
        goal = Goal(*(self.settings[name] for name in Goal._fields))
        return goal if goal.precision or goal.resolution else None

    @cached_property
    def graphs(self) -> dict[str, Graph]:
        """The graphs with their weights, by digest."""
        given, weights = as_axis(self.settings["topology"]), self.settings["weights"]
        graphs = (topology.weighted(graph, weights) for graph in given)
        return {graph.digest: graph for graph in graphs}

    @property
    def graph(self) -> Graph:
        """The graph of a spec that has just one."""
        (graph,) = self.graphs.values()
        return graph

    @property
    def has_residents(self) -> bool:
        return any(graph.residents for graph in self.graphs.values())

    @property
    def cities(self) -> str:
        return ", ".join(graph.label for graph in self.graphs.values())

    @cached_property
    def grid(self) -> Grid:
        axes = {name: as_axis(self.settings[name]) for name in SWEEPABLE}
        grid = Grid.of(axes | {"topology": tuple(self.graphs)}, range(self.replicas))
        listed = (name for name in VARIANTS if isinstance(self.settings[name], tuple))
        return dataclasses.replace(grid, dims=(*listed, *DIMS))

    @property
    def points(self) -> int:
        return self.grid.size // self.replicas

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The dimensions in front of replica, with their values as users know them."""
        return {name: self.labels(name) for name in self.grid.dims[:-1]}

    def labels(self, name: str) -> tuple[Any, ...]:
        """Return the values of a setting as users know them, whether or not it is a dimension."""
        return tuple(self._label(name, value) for value in self.grid.values[name])

    def rules_at(self, cell: int) -> Rules:
        return self.grid.rules_at(cell)[1]

    def point_name(self, cell: int) -> str:
        settings = self.grid.settings_at(cell)
        return " ".join(f"{name}={self._label(name, settings[name])}" for name in self.axes)

    def _label(self, name: str, value: Any) -> Any:
        return self.graphs[value].label if name == "topology" else value

    @cached_property
    def times(self) -> NDArray[np.int64]:
        """The steps at which runs are recorded. The last one is max_steps."""
        time = self.settings["time"] if self.kind.lies_along("time") else ()
        return values.schedule(time, self.max_steps)

    def row_lengths(self, graph: Graph) -> dict[str | None, int]:
        """Return how many values a run on a graph has in a variable, by `Variable.along`."""
        return {None: 1, "time": len(self.times), "node": graph.size, "level": LEVELS}

    @cached_property
    def run_bytes(self) -> int:
        """The size of the largest run in the dataset, before compression."""
        return max(map(self._run_bytes, self.graphs.values()))

    @property
    def output_bytes(self) -> int:
        return sum(map(self._run_bytes, self.graphs.values())) * self.grid.size // len(self.graphs)

    def _run_bytes(self, graph: Graph) -> int:
        lengths, variables = self.row_lengths(graph), self.kind.per_cell.values()
        return sum(np.dtype(v.dtype).itemsize * lengths[v.along] for v in variables)


def parse_spec(given: Mapping[str, Any], stream_version: int = STREAM_VERSION) -> Spec:
    """Check each setting on its own. This reads no file, so it is safe for a client's settings."""
    settings = parse_settings(given)
    if "epsilon" not in settings:
        raise InputError("epsilon is missing; give a number, a list, or start:stop:step")
    settings = {**DEFAULTS, **kind_for(settings).defaults, **settings}
    graphs, weights = settings["topology"], settings["weights"]
    if isinstance(graphs, Graph):  # its weights stay a setting, as its id has them
        graphs = _peopled(graphs, settings)
    else:
        each = [_peopled(topology.weighted(graph, weights), settings) for graph in graphs]
        graphs, weights = checked("topology", each, topology.in_order), None
    cities = {"topology": graphs, "weights": weights, "residents": None, "unpopulated": None}
    return Spec(settings | cities, stream_version)


def parse_graph(given: Mapping[str, Any]) -> Graph:
    """Return the one graph of the settings ``topology``, ``weights`` and ``residents``."""
    city = DEFAULTS | parse_settings(given)
    return _peopled(topology.weighted(city["topology"], city["weights"]), city)


def _peopled(graph: Graph, settings: Mapping[str, Any]) -> Graph:
    graph = topology.peopled(graph, settings["residents"])
    return unpopulated.dropped(graph) if settings["unpopulated"] == "drop" else graph
