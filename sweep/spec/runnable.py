"""Whether a spec can be run: its size, and the combinations of values at its points."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from model import rules
from model.decimals import exact
from model.graph import Graph
from model.population import initial_population
from sweep.errors import InputError
from sweep.spec import coherence, parameters, room, values
from sweep.spec.grid import AXES, SWEEPABLE
from sweep.spec.points import IN_MEMORY, PointColumns, TableSource
from sweep.spec.settings import DEFAULTS, MAX_OUTPUT_BYTES, MAX_RUNS, parse_settings
from sweep.spec.spec import Spec, parse_spec
from sweep.spec.sweep_types import sweep_type_for


def runnable_spec(
    settings: Mapping[str, Any], check_size: Callable[[Spec], None] = lambda _: None
) -> Spec:
    """Parse a spec, and check that every point of its grid can be run.

    ``check_size`` may refuse the spec before the checks whose cost grows with it.
    """
    _check_size_first(settings)
    spec = parse_spec(settings)
    check_size(spec)
    table = settings.get("points")
    source = table.source if isinstance(table, PointColumns) else IN_MEMORY
    coherence.check_rules(spec, source)
    check_runnable(spec, source)
    _check_goal(spec)
    _check_sweep_type(spec)
    return spec


def _check_size_first(settings: Mapping[str, Any]) -> None:
    """Exact values take seconds for each of the longest axes, so they are counted first."""
    given = parse_settings({name: settings.get(name) for name in ("replicas", "escape")})
    replicas = {**DEFAULTS, **sweep_type_for(given).defaults, **given}["replicas"]
    axes = {name: settings.get(name) for name in SWEEPABLE if name != "topology"}
    axes |= parameters.given_in(settings)
    lengths = {name[:60]: values.least_length(axis) for name, axis in axes.items()}
    lengths = {name: n for name, n in lengths.items() if name in AXES or n > 1}
    _check_runs(lengths | {"replica": replicas})


def _check_sweep_type(spec: Spec) -> None:
    sweep_type = spec.sweep_type
    for name in sweep_type.inapplicable:
        if spec.settings[name] is not None:
            raise InputError(f"{name} does not apply to {sweep_type.contents}")
    if set(spec.settings["precision"] or ()) - set(sweep_type.quantities):
        raise InputError(
            f"precision: {sweep_type.contents} have {', '.join(sweep_type.quantities)} alone"
        )
    if "mean_utility" in (spec.settings["precision"] or ()) and not spec.utility:
        raise InputError("precision: mean_utility is recorded only where a utility is given")
    if sweep_type.refusal is None:
        return
    for cell in range(0, spec.grid.size, spec.replicas):
        graph, point = spec.point_at(cell)
        if reason := sweep_type.refusal(point, graph):
            raise InputError(
                f"there are no {sweep_type.contents} at {spec.point_name(cell)}: {reason}"
            )


def _check_goal(spec: Spec) -> None:
    if not (goal := spec.goal):
        if spec.settings["max_replicas"]:
            raise InputError(
                "max_replicas limits a precision or a resolution; give one, or replicas"
            )
        return
    if goal.resolution and None in spec.epsilon:
        raise InputError("resolution looks between values of epsilon, so that cannot be left out")
    points, replicas = room.most_points(spec), room.most_replicas(spec)
    if replicas < spec.replicas:
        raise InputError(
            f"max_replicas = {goal.max_replicas} is below replicas = {spec.replicas}, which is the "
            "first round; lower replicas too"
        )
    if goal.resolution and len(spec.epsilon) < 2:
        raise InputError("resolution needs at least two values of epsilon to look between")
    has_too_many_values = goal.resolution and room.most_values(spec) > values.MAX_VALUES
    if has_too_many_values or points * replicas > MAX_RUNS:
        cure = "a coarser resolution or a narrower range of epsilon, " if goal.resolution else ""
        raise InputError(
            f"this sweep could reach {points:,} points of {replicas:,} replicas, and a file has "
            f"room for {MAX_RUNS:,} runs and {values.MAX_VALUES:,} values of epsilon; "
            f"choose {cure}fewer points or a lower max_replicas"
        )


def check_runnable(spec: Spec, source: TableSource = IN_MEMORY) -> None:
    grid = spec.grid
    _check_runs(dict(zip(grid.dims, grid.shape, strict=True)))
    if spec.output_bytes > MAX_OUTPUT_BYTES:
        raise InputError(
            f"the output would hold {spec.output_bytes / 1e12:,.1f} TB and the limit is "
            f"{MAX_OUTPUT_BYTES / 1e12:g} TB; use fewer replicas, nodes or values of time"
        )
    for graph in spec.graphs.values():
        if graph.residents:
            with _naming(graph, spec):
                _check_replaced(spec, graph)
        if spec.table:
            _check_rows(spec, graph, source)
        else:
            with _naming(graph, spec):
                _check_corners(spec, graph)


@contextlib.contextmanager
def _naming(graph: Graph, spec: Spec) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = f"topology = {graph.label}: " if "topology" in spec.coordinates else ""
        raise InputError(f"{where}{error}") from None


def _check_runs(lengths: dict[str, int]) -> None:
    if (runs := math.prod(lengths.values())) > MAX_RUNS:
        raise InputError(
            f"{' x '.join(lengths)}s = {' x '.join(map(str, lengths.values()))} is {runs:,} runs; "
            f"the limit is {MAX_RUNS:,}"
        )


def _check_corners(spec: Spec, graph: Graph) -> None:
    """Every limit is met first at a least or a greatest value, so only those are tried."""
    if graph.residents:
        for rho, L in spec.combinations(graph, "rho", "L"):  # rounding leaves no safe side
            _check_residents(graph, rho, L)
        return
    names = "rho", "share_b", "delta"
    for L in _ends(spec.L):
        places = int(rules.capacities(graph, L).sum())
        for corner in itertools.product(*(_ends(spec.grid.values_of(name)) for name in names)):
            point = dict(zip(names, corner, strict=True))
            _check_point(rules.Rules(spec.epsilon[0], L=L, **point), graph.size, places)


def _check_rows(spec: Spec, graph: Graph, source: TableSource) -> None:
    """Floats pick the rows of a table that come near a limit, and those are tried exactly."""
    columns = map(spec.grid.at_points, ("topology", "rho", "L", "share_b", "delta"))
    digest, rho, L, share_b, delta = np.broadcast_arrays(*columns, np.arange(spec.points))[:-1]
    weight = math.fsum(graph.weights) if graph.weights else graph.size
    fewer, slack = (1 - rho) * np.minimum(share_b, 1 - share_b), graph.size * bool(graph.weights)
    is_near = (fewer * (L * weight - slack) < 1.001) | (delta > np.minimum(rho / 2, fewer) - 1e-9)
    most_places = 1.001 * (L * weight + slack)
    is_near |= (most_places > rules.MAX_PLACES) | (most_places * (1 - rho) > rules.MAX_AGENTS)
    check_residents = functools.cache(_check_residents)
    for row in np.flatnonzero(
        (digest == graph.digest) & (is_near | bool(graph.residents))
    ).tolist():
        point = spec.rules_at(row * spec.replicas)
        try:
            if graph.residents:
                check_residents(graph, point.rho, point.L)
            else:
                _check_point(point, graph.size, int(rules.capacities(graph, point.L).sum()))
        except InputError as error:
            raise InputError(f"{source.name}, {source.row(row)}: {error}") from None


def _check_replaced(spec: Spec, graph: Graph) -> None:
    names = "delta", "share_b"
    replaced = [n for n in names if n in spec.coordinates or spec.settings[n] != DEFAULTS[n]]
    if replaced or graph.weights:
        raise InputError(f"residents replaces {[*replaced, 'weights'][0]}; leave that out")


def _check_residents(graph: Graph, rho: float, L: int) -> None:
    capacity, kinds, _ = initial_population(graph, rules.Rules(None, rho, L))
    agents, places = sum(kinds), int(capacity.sum())
    if 0 in kinds or agents == places:
        lack = f"no agents of kind {'AB'[kinds.index(0)]}" if 0 in kinds else "no vacancy"
        raise InputError(f"with these residents, rho = {rho} and L = {L} leave {lack}; raise L")
    _check_limits(rho, L, agents, places)


def _ends(axis: tuple[Any, ...]) -> list[Any]:
    return list(dict.fromkeys([axis[0], axis[-1]]))


def _check_point(point: rules.Rules, nodes: int, places: int) -> None:
    kinds = rules.agents_of_kinds(point.rho, places, point.share_b)
    agents = sum(kinds)
    if 0 in kinds and point.share_b != DEFAULTS["share_b"]:
        raise InputError(
            f"share_b = {point.share_b}, rho = {point.rho} and L = {point.L} leave no agents of "
            f"kind {'AB'[kinds.index(0)]} on {nodes:,} nodes; each kind needs at least one"
        )
    if agents == 0:
        raise InputError(
            f"rho = {point.rho} and L = {point.L} leave no agents on {nodes:,} nodes; "
            "(1 - rho) times the number of places must be at least 2"
        )
    _check_limits(point.rho, point.L, agents, places)
    check_delta(point.delta or 0, (point.rho,), point.share_b)


def _check_limits(rho: float, L: int, agents: int, places: int) -> None:
    if agents > rules.MAX_AGENTS or places > rules.MAX_PLACES:
        raise InputError(
            f"L = {L} and rho = {rho} give {agents:,} agents in {places:,} places; "
            f"the limits are {rules.MAX_AGENTS:,} agents and {rules.MAX_PLACES:,} places"
        )


def check_delta(delta: float, rhos: tuple[float, ...], share_b: float = 0.5) -> None:
    fewer = min(exact(share_b), 1 - exact(share_b))
    for rho in rhos[0], rhos[-1]:
        widest = min(exact(rho) / 2, (1 - exact(rho)) * fewer)
        if exact(delta) > widest:
            unequal = f" and share_b = {share_b}" if share_b != 0.5 else ""
            raise InputError(
                f"delta = {delta}: with rho = {rho}{unequal} it must be at most {float(widest):g}, "
                "or a node would start with a negative share or overfull"
            )
