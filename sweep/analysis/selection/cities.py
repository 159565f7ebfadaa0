"""The city of each point: its graph, with its weights or residents.

The spec has the cities of the first of some joined results. The variables of `GRAPH` are joined
along with the runs, so they have the last word. Where they show other weights or residents on the
spec's graph, those make the city. Where they show another graph, the city is unknown.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from model.graph import Graph
from model.population import start_dissimilarities
from sweep.analysis.selection.origin import WITHIN_A_POINT, is_joined, setting, spec_of
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import Floats, XrVariable
from sweep.errors import InputError
from sweep.spec.spec import Spec
from sweep.spec.variables import GRAPH, GRAPH_SEED
from sweep.threads import synchronized

_OF_THE_START = ("rho", "L", "start")
_RESIDENTS = ("residents_a", "residents_b", "residents")


def has_residents(results: xr.Dataset) -> bool:
    is_stored = any(name in results for name in _RESIDENTS)
    return "spec" in results.attrs and (is_stored or spec_of(results).has_residents)


def nodes_of(results: xr.Dataset) -> XrVariable:
    """Return the size of each point's graph. In doubt it is too small, which widens intervals."""
    for name in "city_size", "nodes":
        if name in results.variables:
            return results.variables[name].to_base_variable()
    sizes = {g.size for g in spec_of(results).graphs.values()} if "spec" in results.attrs else ()
    is_told = len(sizes) == 1 and not is_joined(results)
    if is_told or "weight" not in results or "node" not in results.dims:
        return xr.Variable((), min(sizes, default=1))
    counts = results.variables["weight"].notnull().sum("node")  # a small graph is padded
    others = [dim for dim in counts.dims if dim not in _point_dims(results)]
    return loaded(counts.max(others).clip(min=1))[0]


def cities_of(results: xr.Dataset) -> XrVariable:
    """Return each point's city, whichever of its nodes are selected, or None if it is unknown."""
    labels = setting(results, "topology").variable.to_base_variable()
    stored = {name: results.variables[name] for name in GRAPH if name in results}
    dims = [dim for dim in _point_dims(results) if any(dim in v.dims for v in stored.values())]
    labels = labels.set_dims({**{dim: results.sizes[dim] for dim in dims}, **labels.sizes})
    cities, known, joined = np.empty(labels.shape, object), {}, is_joined(results)
    for index, label in np.ndenumerate(labels.values):
        key = label, index[: len(dims)]  # a table's rows share their graphs
        if key not in known:
            place: dict[Hashable, int] = dict(zip(dims, index, strict=False))
            known[key] = _city_at(results, label, place, joined)
        cities[index] = known[key]
    found = xr.Variable(labels.dims, cities)
    return _if_runs_start_there(results, found) if joined else found


def start_dissimilarity(results: xr.Dataset) -> XrVariable:
    """Return that of each point's real city. It is NaN if the city, rho or L is unknown."""
    try:
        return _starts(results, cities_of(results))
    except InputError:
        return xr.Variable((), np.nan)


def is_start_known(results: xr.Dataset) -> bool:
    """Return whether `start_dissimilarity` is NaN only for cities that have no residents."""
    try:
        for name in _OF_THE_START:
            setting(results, name)
        return all(cities_of(results).values.flat)
    except InputError:
        return False


@synchronized
def graphs_of(results: xr.Dataset) -> XrVariable:
    """Return `cities_of` some results, and raise unless all are known and have all their nodes."""
    cities = cities_of(results)
    is_padded = "topology" in spec_of(results).coordinates
    for city in set(cities.values.flat):
        if city is None:
            raise InputError(
                "the edges, nodes or residents of some runs are not those of its spec "
                f"({spec_of(results).cities}), or are masked or missing in this dataset; query "
                'results on different graphs before joining them, and join with data_vars="all"'
            )
        nodes = results["node"].values.ravel()[: city.size if is_padded else None]
        if nodes.tolist() != list(range(city.size) if is_padded else city.nodes):
            raise InputError(
                f"this query needs all nodes of {city.label}, in their original order, "
                "and no others"
            )
    return cities


def graph_of(point: xr.Dataset) -> Graph:
    """Return `graphs_of` a single point."""
    graph: Graph = graphs_of(point).values.item()
    return graph


def graph_seeds(results: xr.Dataset) -> XrVariable:
    """Return what `Graph.drawn` needs for each run of some prepared results."""
    return results.variables.get(GRAPH_SEED, xr.Variable((), np.nan))


def graph_of_run(graph: Graph, graph_seed: float) -> Graph:
    """Return `Graph.drawn`, and raise if that is unknown."""
    if not (drawn := graph.drawn(graph_seed)):
        raise InputError(
            f"some runs have no {GRAPH_SEED} of {graph.label}, which tells their graph; keep that "
            "variable, and query results on different families before joining them"
        )
    return drawn


def _point_dims(results: xr.Dataset) -> list[Hashable]:
    return [dim for dim in results["completed"].dims if dim not in WITHIN_A_POINT]


def _graph_called(spec: Spec, label: str) -> Graph:
    for graph in spec.graphs.values():
        if graph.label == label:
            return graph
    raise InputError(
        f"topology = {label} is not in the spec of this dataset ({spec.cities}); "
        "query results on different graphs before joining them, or join them with `sweep merge`"
    )


def _city_at(
    results: xr.Dataset, label: str, place: Mapping[Hashable, int], joined: bool
) -> Graph | None:
    spec = spec_of(results)
    graph, is_padded = _graph_called(spec, label), "topology" in spec.coordinates
    edges = graph.common_edges()
    # One row of a small graph's padding shows where its edges end.
    own: dict[Hashable, Any] = {**place, "edge": slice(len(edges) + 1)}
    if "graph" in results.indexes and "graph" not in results["completed"].dims:  # as in a table
        own["graph"] = results.indexes["graph"] == label
    stored = {}
    for name in GRAPH.keys() & results.keys():
        variable = results.variables[name].isel(own, missing_dims="ignore")
        if (values := _common_values(variable, GRAPH[name].dims)) is None:
            return None
        stored[name] = values
    if "edges" in stored and not _are_edges(stored["edges"], edges):
        return None
    has_nodes = "weight" in stored and "node" in results.xindexes and "node" in results.dims
    groups = tuple(results.indexes.get("resident_group", ()))
    if not has_nodes or ("residents" in stored and groups != spec.groups):
        return None if joined else graph
    names = pd.Index(range(graph.size) if is_padded else graph.nodes)
    found = np.vstack([stored[name].T for name in ("weight", *_RESIDENTS) if name in stored])
    city = _with_values(graph, names.get_indexer(results.indexes["node"]), found, joined)
    # Another census may have other groups, and only `resident_group` would tell.
    return city if not city or city is graph or groups else dataclasses.replace(city, groups=None)


def _common_values(variable: XrVariable, dims: tuple[str, ...]) -> Floats | None:
    """Undo the copying of a variable along other dimensions. Return None if the copies differ."""
    order = [dim for dim in dims if dim in variable.dims]
    values = loaded(variable.transpose(..., *order))[0].values.astype(float)
    copies = tuple(range(values.ndim - len(order)))
    largest: Floats = np.fmax.reduce(values, copies, initial=np.nan)
    return None if (np.fmin.reduce(values, copies, initial=np.nan) < largest).any() else largest


def _are_edges(found: Floats, expected: NDArray[Any]) -> bool:
    if found.shape[1:] != (2,) or len(found) < len(expected):
        return False
    own, padding = np.split(found, [len(expected)])
    return bool(((own == expected) | np.isnan(own)).all() and np.isnan(padding).all())


def _with_values(graph: Graph, nodes: NDArray[Any], found: Floats, joined: bool) -> Graph | None:
    """Give a graph a row of weights, and any of residents. In ``nodes``, -1 is a stranger."""
    is_there = ~np.isnan(found[0])
    nodes, (weight, *residents) = nodes[is_there], found[:, is_there]
    if not len(nodes):  # a point that is masked, or that no part has
        return graph
    is_whole = np.array_equal(np.sort(nodes), np.arange(graph.size))
    if (nodes < 0).any() or (joined and not is_whole):  # it may be a smaller graph
        return None
    if np.isnan(residents).all():
        weights = np.array(graph.weights or np.ones(graph.size))
        is_same = not graph.residents and np.array_equal(weight, weights[nodes])
        own: dict[str, Any] = {"residents": None, "weights": None}
        own |= {"weights": tuple(weight[nodes.argsort()].tolist())} if (weight != 1).any() else {}
    else:
        rows = np.transpose([group for group in residents if not np.isnan(group).all()])
        is_same = bool(graph.residents) and np.array_equal(rows, np.array(graph.residents)[nodes])
        own = {"residents": tuple(map(tuple, rows[nodes.argsort()].tolist())), "weights": None}
    if is_same:
        return graph
    return dataclasses.replace(graph, **own) if is_whole else None


def _starts(results: xr.Dataset, cities: XrVariable) -> XrVariable:
    def of_known(graphs: NDArray[Any], rho: Floats, L: NDArray[Any], start: Any) -> Floats:
        graphs, rho, L, start = np.broadcast_arrays(graphs, rho, L, start)
        starts, known = np.full(graphs.shape, np.nan), graphs.astype(bool)
        starts[known] = start_dissimilarities(graphs[known], rho[known], L[known], start[known])
        return starts

    settings = (setting(results, name).variable.to_base_variable() for name in _OF_THE_START)
    found: XrVariable = xr.apply_ufunc(of_known, cities, *settings)
    return found


def _if_runs_start_there(results: xr.Dataset, cities: XrVariable) -> XrVariable:
    """Check real cities against step 0, since a join may keep only the first part's residents."""
    if not has_residents(results) or 0 not in results.indexes.get("time", ()):
        return cities
    with contextlib.suppress(InputError):  # if rho or L was dropped
        first = results.variables["dissimilarity"].isel(time=results.indexes["time"] == 0)
        differs = abs(first - _starts(results, cities)) > 1e-9
        [differs] = loaded(differs.any([d for d in differs.dims if d not in _point_dims(results)]))
        if differs.any():
            sizes = {**differs.sizes, **cities.sizes}
            known = cities.set_dims(sizes).values.copy()
            known[differs.set_dims(sizes).values] = None
            return xr.Variable(list(sizes), known)
    return cities
