"""From settings as a user gives them to a `Spec`. This reads no file."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from model import STREAM_VERSION
from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import kinds, parameters, points, starts, topology, unpopulated, values
from sweep.spec.grid import (
    flat,
    parameters_among,
)
from sweep.spec.messages import checked
from sweep.spec.settings import DEFAULTS, as_axis, parse_settings
from sweep.spec.spec import NO_EPSILON, Spec
from sweep.spec.sweep_types import sweep_type_for
from sweep.spec.table import PointTable, TableGrid


def parse_spec(given: Mapping[str, Any], stream_version: int = STREAM_VERSION) -> Spec:
    """Check each setting on its own. This reads no file, so it is safe for a client's settings."""
    settings = parse_settings(given)
    columns = points.with_columns(settings).get("points")
    if not {"epsilon", "utility", "move", "kinds", "schedule"} & {*settings, *(columns or ())}:
        raise InputError(NO_EPSILON)  # which the paper's rule needs
    named = [*(settings.get("parameters") or ()), *parameters_among(columns or ())]
    parameters.check_names(
        parameters.formulas_in(settings), dict.fromkeys(named), settings.get("schedule") or ()
    )
    if columns:
        points.check_beside(columns, settings)
        if "topology" in columns:
            settings["topology"], of_row = points.graphs_of(columns, settings.get("topology"))
    chosen_start = settings.get("start")
    settings = {**DEFAULTS, "epsilon": (None,), **sweep_type_for(settings).defaults, **settings}
    graphs, weights = settings["topology"], settings["weights"]
    if isinstance(graphs, Graph):  # its weights stay a setting, as its id has them
        graphs = _peopled(graphs, settings)
    else:
        each = [_peopled(topology.weighted(graph, weights), settings) for graph in graphs]
        graphs, weights = checked("topology", each, topology.in_order), None
    cities = {"topology": graphs, "weights": weights, "residents": None, "unpopulated": None}
    settings["start"] = _start_in_words(chosen_start, as_axis(graphs))
    if kinds.is_implied(settings["kinds"], as_axis(graphs)):
        settings["kinds"] = None
    spec = Spec(settings | cities | {"points": None}, stream_version)
    if not columns:
        return spec
    if "topology" in columns:
        digests = np.array([graph.digest for graph in each], object)[of_row]
        columns = points.PointColumns(columns | {"topology": digests})
    if "start" in columns:
        words = {word: _start_in_words(word, as_axis(graphs)) for word in set(columns["start"])}
        in_rows = np.array([words[word] for word in columns["start"]], object)
        columns = points.PointColumns(columns | {"start": in_rows})
    constants = {name: as_axis(value)[0] for name, value in flat(settings).items()}
    table = PointTable.of(columns, constants | {"topology": min(spec.graphs)})
    graphs = as_axis(graphs) if "topology" in columns else as_axis(graphs)[0]
    return spec.changed(**TableGrid(table, range(1)).as_settings(), topology=graphs)


def parse_stored(text: str, stream_version: int, coordinate: Callable[[str], Any]) -> Spec:
    """Parse the spec of a results file, whose table of points is in its coordinates."""
    given = json.loads(text)
    if names := given.get("points"):
        given["points"] = points.PointColumns({name: coordinate(name) for name in names})
    return parse_spec(given, stream_version)


def parse_graph(given: Mapping[str, Any]) -> Graph:
    """Return the one graph of the settings ``topology``, ``weights`` and ``residents``."""
    city = DEFAULTS | parse_settings(given)
    return _peopled(topology.weighted(city["topology"], city["weights"]), city)


def _peopled(graph: Graph, settings: Mapping[str, Any]) -> Graph:
    graph = topology.peopled(graph, settings["residents"])
    graph = unpopulated.dropped(graph) if settings["unpopulated"] == "drop" else graph
    is_given = isinstance(settings["start"], dict)
    return topology.started(graph, settings["start"]) if is_given else graph


def _start_in_words(start: Any, graphs: Sequence[Graph]) -> str | tuple[str, ...]:
    """Return the canonical words for the setting ``start``, once any state is in the graphs."""
    if start is None or isinstance(start, dict):
        return "given" if any(graph.start for graph in graphs) else "default"
    has_residents = any(graph.residents for graph in graphs)
    words = values.in_order(starts.canonical(word, has_residents) for word in as_axis(start))
    return words if isinstance(start, tuple) else str(words[0])
