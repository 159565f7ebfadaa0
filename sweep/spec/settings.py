"""What to run: one description for TOML, flags, Python and HTTP."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from model import rules
from model.escape.results import DEFAULT_BUDGET, DEFAULT_REPEATS, LEVELS, VALUES
from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import goal, topology, validators, values
from sweep.spec.grid import AXES, DIMS, VARIANTS, Grid
from sweep.spec.messages import brief, checked, unknown

MAX_RUNS = 20_000_000
DEFAULT_MAX_REPLICAS = 100_000  # that a goal gives a point unless it is told otherwise
MAX_STEPS = 10**12
MAX_SEED = 2**64 - 1
MAX_OUTPUT_BYTES = 2 * 10**12


class Spec(BaseModel):
    """A sweep. An axis is a number, a list, or "start:stop:step".

    epsilon, rho and L are always axes. Any other setting of the model is one if it is a list.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    epsilon: Annotated[tuple[float, ...], validators.axis(values.share)] = Field(
        description="tolerance: the largest share of the other kind that an agent accepts"
    )
    rho: Annotated[tuple[float, ...], validators.axis(validators.vacancy_share)] = Field(
        default=(0.9,), description="share of places that are vacant"
    )
    L: Annotated[tuple[int, ...], validators.axis(lambda L: values.integer(L, 1, 10**9))] = Field(
        default=(100,), description="places per node"
    )
    replicas: Annotated[int, validators.integer(1, MAX_RUNS)] = Field(
        default=100, description="independent runs per parameter point"
    )
    max_steps: Annotated[int, validators.integer(1, MAX_STEPS)] = Field(
        default=10_000, description="steps after which a run is cut off"
    )
    seed: Annotated[int, validators.integer(0, MAX_SEED)] = Field(
        default=0, description="random seed"
    )
    topology: validators.Topology = Field(  # type: ignore[assignment]
        default="torus:20x20", description=f"{topology.LATTICES}, or a graph"
    )
    weights: validators.Weights | None = Field(
        default=None, description="weight per node, for a capacity of round(L * weight)"
    )
    residents: validators.Residents | None = Field(
        default=None, description="start from real populations: two counts per node"
    )
    fitness: Annotated[Any, validators.choice(rules.Fitness)] = Field(
        default="neighborhood", description="who counts towards happiness: neighborhood or node"
    )
    destination: Annotated[Any, validators.choice(rules.Destination)] = Field(
        default="node", description="what a moving agent draws uniformly: node or vacancy"
    )
    selection: Annotated[Any, validators.choice(rules.Selection)] = Field(
        default="agent", description="what an attempt draws uniformly: agent or node"
    )
    delta: Annotated[Any, validators.number(values.or_none(values.share))] = Field(
        default=None, description="start from shares (1 - rho)/2 + delta U[-1, 1]"
    )
    share_b: Annotated[Any, validators.number(values.share)] = Field(
        default=0.5, description="share of the agents that are of kind B"
    )
    epsilon_b: Annotated[Any, validators.number(values.or_none(values.share))] = Field(
        default=None, description="tolerance of kind B: epsilon is then that of kind A"
    )
    move: Annotated[Any, validators.choice(rules.Move)] = Field(
        default="any", description="which destination an agent accepts: any, better or happy"
    )
    noise: Annotated[Any, validators.number(values.share)] = Field(
        default=0.0, description="chance that a drawn agent moves whatever its happiness"
    )
    time: (
        Annotated[tuple[int, ...], validators.axis(lambda step: values.integer(step, 0, MAX_STEPS))]
        | None
    ) = Field(
        default=None,
        description="steps to record besides max_steps (default: all to 100, then 20 a decade)",
    )
    escape: Annotated[bool, PlainValidator(values.truth, bool)] = Field(
        default=False,
        description="estimate mean convergence times, also those that no run can reach",
    )
    precision: validators.Precision | None = Field(
        default=None,
        description="add replicas until the 95% intervals of these end-state means are this "
        "narrow, as in magnetization=0.002,convergence_time=2%",
    )
    resolution: Annotated[float, PlainValidator(goal.parse_resolution, float)] | None = Field(
        default=None, description="add values of epsilon until each transition is known this well"
    )
    max_replicas: Annotated[int, validators.integer(1, MAX_RUNS)] | None = Field(
        default=None,
        description=f"the most that a goal gives a point (default: up to {DEFAULT_MAX_REPLICAS:,})",
    )

    @cached_property
    def graphs(self) -> dict[str, Graph]:
        """By digest, with their weights."""
        if isinstance(self.topology, Graph):
            graph = topology.weighted(self.topology, self.weights)
            return {graph.digest: graph}
        return {graph.digest: graph for graph in self.topology}

    @property
    def graph(self) -> Graph:
        """That of a spec with just one."""
        (graph,) = self.graphs.values()
        return graph

    @cached_property
    def grid(self) -> Grid:
        given = {name: getattr(self, name) for name in SWEEPABLE}
        lists = {name: value for name, value in given.items() if isinstance(value, tuple)}
        settings = {name: (value,) for name, value in given.items()} | lists
        grid = Grid.of(settings | {"topology": tuple(self.graphs)}, range(self.replicas))
        return dataclasses.replace(grid, dims=(*(n for n in VARIANTS if n in lists), *DIMS))

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The dimensions in front of replica, with their values as users know them."""
        return {
            name: tuple(self.shown(name, value) for value in self.grid.values[name])
            for name in self.grid.dims[:-1]
        }

    @property
    def cities(self) -> str:
        return ", ".join(graph.label for graph in self.graphs.values())

    def shown(self, name: str, value: Any) -> Any:
        """A value of the grid as users know it."""
        return self.graphs[value].label if name == "topology" else value

    def rules_at(self, cell: int) -> rules.Rules:
        return self.grid.rules_at(cell)[1]

    def point_name(self, cell: int) -> str:
        settings = self.grid.settings_at(cell)
        return " ".join(f"{name}={self.shown(name, settings[name])}" for name in self.axes)

    @property
    def has_goal(self) -> bool:
        return bool(self.precision or self.resolution)

    @property
    def most_points(self) -> int:
        """How many a resolution can come to need."""
        lines = self.grid.size // self.replicas // len(self.epsilon)
        return lines * goal.most_values(self.epsilon, self.resolution)

    @cached_property
    def most_replicas(self) -> int:
        """The default leaves room in the file for a later, wider sweep."""
        room = min(MAX_RUNS // 2, MAX_OUTPUT_BYTES // 2 // self.run_bytes) // self.most_points
        return self.max_replicas or max(self.replicas, min(DEFAULT_MAX_REPLICAS, room))

    def without_goal(self) -> Spec:
        return self.changed(precision=None, resolution=None, max_replicas=None)

    def at_most(self) -> Spec:
        """With all the values and replicas that its goal can come to need."""
        if not self.has_goal:
            return self
        epsilon = goal.all_values(self.epsilon, self.resolution)
        return self.changed(epsilon=epsilon, replicas=self.most_replicas)

    @cached_property
    def times(self) -> NDArray[np.int64]:
        return values.schedule(() if self.escape else self.time, self.max_steps)

    @property
    def run_bytes(self) -> int:
        """The size of the largest run in the dataset, before compression."""
        return self._run_bytes(max(graph.size for graph in self.graphs.values()))

    @property
    def output_bytes(self) -> int:
        each_graph = sum(self._run_bytes(graph.size) for graph in self.graphs.values())
        return each_graph * self.grid.size // len(self.graphs)

    def _run_bytes(self, nodes: int) -> int:
        if self.escape:
            return 8 * sum(LEVELS if by_level else 1 for _, by_level, _ in VALUES.values()) + 10
        return 8 * (len(rules.OBSERVABLES) * len(self.times) + nodes) + 18

    def changed(self, **settings: Any) -> Spec:
        """A copy with other values, which must be in canonical form."""
        return Spec.model_construct(**{name: getattr(self, name) for name in SETTINGS} | settings)

    def to_json(self) -> str:
        """A sweep's id follows from this text, so newer settings appear only if they are used."""
        settings = {
            name: getattr(self, name)
            for name, field in Spec.model_fields.items()
            if name in _ALWAYS_WRITTEN or getattr(self, name) != field.default
        }
        return json.dumps(settings | {"topology": topology.dump(self.topology)}, sort_keys=True)


SETTINGS = tuple(Spec.model_fields)
SWEEPABLE = (*VARIANTS, *AXES)
_ALWAYS_WRITTEN = {
    *(*AXES, "replicas", "max_steps", "seed", "topology", "weights", "time"),
    *("fitness", "destination", "selection", "delta"),
}


def parse_spec(settings: Mapping[str, Any]) -> Spec:
    """Check each setting on its own. Reads no file, so it is safe for settings from a client."""
    for name in settings:
        if name not in SETTINGS:
            raise InputError(unknown("setting", str(name), SETTINGS))
    try:
        spec = Spec(**{name: value for name, value in settings.items() if value is not None})
    except ValidationError as errors:
        error = errors.errors()[0]
        name = str(error["loc"][0])
        if error["type"] == "missing":
            raise InputError(
                f"{name} is missing; give a number, a list, or start:stop:step"
            ) from None
        reason = error.get("ctx", {}).get("error", error["msg"])
        raise InputError(f"{name} = {brief(error['input'])}: {reason}") from None
    if spec.escape:
        defaults = {"replicas": DEFAULT_REPEATS, "max_steps": DEFAULT_BUDGET}
        spec = spec.changed(**{k: v for k, v in defaults.items() if k not in spec.model_fields_set})
    if isinstance(spec.topology, Graph):  # its weights stay a setting, as its id has them
        return spec.changed(
            topology=topology.peopled(spec.topology, spec.residents), residents=None
        )
    weighted = (topology.weighted(graph, spec.weights) for graph in spec.topology)
    each = [topology.peopled(graph, spec.residents) for graph in weighted]
    graphs = checked("topology", each, topology.in_order)
    return spec.changed(topology=graphs, weights=None, residents=None)


def parse_axes(**given: Any) -> dict[str, tuple[Any, ...]]:
    """The values of those axes of a spec that are not None."""
    given = {name: axis for name, axis in given.items() if axis is not None}
    spec = parse_spec({"epsilon": 0} | given)
    found = {name: getattr(spec, name) for name in given}
    return {name: axis if isinstance(axis, tuple) else (axis,) for name, axis in found.items()}
