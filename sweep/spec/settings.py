"""What to run: one description for TOML, flags, Python and HTTP."""

from __future__ import annotations

import dataclasses
import difflib
import json
import math
import reprlib
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError

from model import rules
from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import topology, values
from sweep.spec.grid import AXES, DIMS, Grid

MAX_RUNS = 20_000_000
MAX_STEPS = 10**12
MAX_SEED = 2**64 - 1
MAX_OUTPUT_BYTES = 2 * 10**12

_T = TypeVar("_T")
_AxisInput = float | str | list[float | str]
_Topology = Annotated[Graph, PlainValidator(topology.parse, str | dict[str, list[Any]])]
_Weights = Annotated[topology.Weights, PlainValidator(topology.parse_weights, topology.Weights)]


def _axis(member: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(lambda axis: values.parse(axis, member), _AxisInput)


def _integer(least: int, most: int) -> PlainValidator:
    return PlainValidator(lambda value: values.integer(value, least, most), int)


def _choice(options: Any) -> PlainValidator:
    def choose(value: Any) -> str:
        word = str(value).strip().lower().replace("neighbour", "neighbor")
        if word not in get_args(options):
            raise ValueError(f"must be {' or '.join(get_args(options))}")
        return word

    return PlainValidator(choose, options)


def _vacancy_share(value: Any) -> float:
    rho = values.share(value)
    if rho in (0, 1):
        nothing = "agents" if rho else "vacancies"
        raise ValueError(f"{rho:g} leaves no {nothing}; rho must be above 0 and below 1")
    return rho


class Spec(BaseModel):
    """A sweep over epsilon, rho and L. An axis is a number, a list, or "start:stop:step"."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    epsilon: Annotated[tuple[float, ...], _axis(values.share)] = Field(
        description="tolerance: the largest share of the other kind that an agent accepts"
    )
    rho: Annotated[tuple[float, ...], _axis(_vacancy_share)] = Field(
        default=(0.9,), description="share of places that are vacant"
    )
    L: Annotated[tuple[int, ...], _axis(lambda L: values.integer(L, 1, 10**9))] = Field(
        default=(100,), description="places per node"
    )
    replicas: Annotated[int, _integer(1, MAX_RUNS)] = Field(
        default=100, description="independent runs per parameter point"
    )
    max_steps: Annotated[int, _integer(1, MAX_STEPS)] = Field(
        default=10_000, description="steps after which a run is cut off"
    )
    seed: Annotated[int, _integer(0, MAX_SEED)] = Field(default=0, description="random seed")
    topology: _Topology = Field(  # type: ignore[assignment]
        default="torus:20x20", description="torus:ROWSxCOLUMNS, ring:N, or a graph"
    )
    weights: _Weights | None = Field(
        default=None, description="weight per node, for a capacity of round(L * weight)"
    )
    fitness: Annotated[rules.Fitness, _choice(rules.Fitness)] = Field(
        default="neighborhood", description="who counts towards happiness: neighborhood or node"
    )
    destination: Annotated[rules.Destination, _choice(rules.Destination)] = Field(
        default="node", description="what a moving agent draws uniformly: node or vacancy"
    )
    selection: Annotated[rules.Selection, _choice(rules.Selection)] = Field(
        default="agent", description="what an attempt draws uniformly: agent or node"
    )
    delta: Annotated[float, PlainValidator(values.share, float)] | None = Field(
        default=None, description="start from shares (1 - rho)/2 + delta U[-1, 1]"
    )
    time: (
        Annotated[tuple[int, ...], _axis(lambda step: values.integer(step, 0, MAX_STEPS))] | None
    ) = Field(
        default=None,
        description="steps to record besides max_steps (default: all to 100, then 20 a decade)",
    )

    @cached_property
    def graph(self) -> Graph:
        return topology.weighted(self.topology, self.weights)

    @cached_property
    def graphs(self) -> dict[str, Graph]:
        """By digest, with their weights."""
        return {self.graph.digest: self.graph}

    @cached_property
    def grid(self) -> Grid:
        settings = {name: (value,) for name, value in self.variant.items()}
        settings |= {name: getattr(self, name) for name in AXES}
        grid = Grid.of(settings | {"topology": tuple(self.graphs)}, range(self.replicas))
        return dataclasses.replace(grid, dims=DIMS)

    @cached_property
    def times(self) -> NDArray[np.int64]:
        return values.schedule(self.time, self.max_steps)

    @property
    def variant(self) -> dict[str, Any]:
        """The members of `Rules` that are not axes."""
        return {
            name: getattr(self, name) for name in ("fitness", "destination", "selection", "delta")
        }

    def identity(self, stream_version: int) -> dict[str, Any]:
        """What runs must have in common to stand in one file."""
        return {
            "stream version": stream_version,
            "seed": self.seed,
            "topology": self.topology.digest,
            "weights": self.graph.weights and self.graph.digest,
            **self.variant,
        }

    @property
    def run_bytes(self) -> int:
        """The size of one run in the dataset, before compression."""
        return 8 * (len(rules.OBSERVABLES) * len(self.times) + self.topology.size) + 18

    def changed(self, **settings: Any) -> Spec:
        """A copy with other values, which must be in canonical form."""
        return Spec.model_construct(**{name: getattr(self, name) for name in SETTINGS} | settings)

    def to_json(self) -> str:
        settings = {name: getattr(self, name) for name in SETTINGS}
        return json.dumps(settings | {"topology": topology.dump(self.topology)}, sort_keys=True)


SETTINGS = tuple(Spec.model_fields)


def parse_spec(settings: Mapping[str, Any]) -> Spec:
    """Check each setting on its own. Reads no file, so it is safe for settings from a client."""
    for name in settings:
        if name not in SETTINGS:
            raise InputError(unknown("setting", str(name), SETTINGS))
    try:
        return Spec(**{name: value for name, value in settings.items() if value is not None})
    except ValidationError as errors:
        error = errors.errors()[0]
        name = str(error["loc"][0])
        if error["type"] == "missing":
            raise InputError(
                f"{name} is missing; give a number, a list, or start:stop:step"
            ) from None
        reason = error.get("ctx", {}).get("error", error["msg"])
        raise InputError(f"{name} = {_brief(error['input'])}: {reason}") from None


def parse_axes(**given: Any) -> dict[str, tuple[Any, ...]]:
    """The values of those axes of a spec that are not None."""
    given = {name: axis for name, axis in given.items() if axis is not None}
    spec = parse_spec({"epsilon": 0} | given)
    return {name: getattr(spec, name) for name in given}


def checked(name: str, value: Any, parse: Callable[[Any], _T]) -> _T:
    """Parse a setting that is not part of a spec, with the same kind of message if it is bad."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name} = {_brief(value)}: {error}") from None


def checked_integer(name: str, value: Any, least: int, most: int) -> int:
    return checked(name, value, lambda given: values.integer(given, least, most))


def runnable_spec(settings: Mapping[str, Any]) -> Spec:
    """`parse_spec`, and a check that every point of the grid can be run."""
    # Exact values take seconds for each of the longest axes, so count them first.
    replicas = parse_spec({"epsilon": 0, "replicas": settings.get("replicas")}).replicas
    _check_runs((*(values.least_length(settings.get(name)) for name in AXES), replicas))
    spec = parse_spec(settings)
    check_size(spec)
    nodes = spec.graph.size
    fewest, most = (int(rules.capacities(spec.graph, L).sum()) for L in (spec.L[0], spec.L[-1]))
    if rules.agents_per_kind(spec.rho[-1], fewest) == 0:
        raise InputError(
            f"rho = {spec.rho[-1]} and L = {spec.L[0]} leave no agents on {nodes:,} nodes; "
            "(1 - rho) times the number of places must be at least 2"
        )
    agents = 2 * rules.agents_per_kind(spec.rho[0], most)
    if agents > rules.MAX_AGENTS or most > rules.MAX_PLACES:
        raise InputError(
            f"L = {spec.L[-1]} and rho = {spec.rho[0]} give {agents:,} agents in {most:,} places; "
            f"the limits are {rules.MAX_AGENTS:,} agents and {rules.MAX_PLACES:,} places"
        )
    check_delta(spec.delta or 0, spec.rho)
    return spec


def check_delta(delta: float, rhos: tuple[float, ...]) -> None:
    for rho in rhos[0], rhos[-1]:
        widest = min(rules.exact(rho), 1 - rules.exact(rho)) / 2
        if rules.exact(delta) > widest:
            raise InputError(
                f"delta = {delta}: with rho = {rho} it must be at most {float(widest):g}, "
                "or a node would start with a negative share or overfull"
            )


def _check_runs(shape: tuple[int, ...]) -> None:
    if (runs := math.prod(shape)) > MAX_RUNS:
        raise InputError(
            f"epsilon x rho x L x replicas = {' x '.join(map(str, shape))} is {runs:,} runs; "
            f"the limit is {MAX_RUNS:,}"
        )


def check_size(spec: Spec) -> None:
    _check_runs(spec.grid.shape)
    if (size := spec.grid.size * spec.run_bytes) > MAX_OUTPUT_BYTES:
        raise InputError(
            f"the output would hold {size / 1e12:,.1f} TB and the limit is "
            f"{MAX_OUTPUT_BYTES / 1e12:g} TB; use fewer replicas, nodes or values of time"
        )


def unknown(what: str, name: str, known: tuple[str, ...]) -> str:
    """The message for a name that is not known, with the nearest that is."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1)
    hint = f"did you mean {by_lower[nearest[0]]}?" if nearest else f"use one of {', '.join(known)}"
    return f"unknown {what} {name!r}; {hint}"


def _brief(value: Any) -> str:
    if isinstance(value, str):
        return (value if len(value) <= 60 else value[:57] + "...") or '""'
    return reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)
