"""The settings and the graph that runs were made with.

A setting that was an axis is a coordinate, also once a single value is selected. Any other is
in the attribute ``spec``, which of joined results describes the first part only.
"""

from __future__ import annotations

import contextlib
import functools
import json
from typing import Any

import numpy as np
import xarray as xr

from model import STREAM_VERSION, jams
from model.graph import Graph
from model.population import start_dissimilarities
from sweep.analysis import caveats, labels
from sweep.analysis.selection.validity import loaded
from sweep.analysis.statistics import XrVariable, never_ends
from sweep.errors import InputError
from sweep.spec import topology
from sweep.spec.grid import POINT, SWEEPABLE
from sweep.spec.kinds import ESCAPE, RUNS, Kind
from sweep.spec.runnable import check_runnable
from sweep.spec.settings import DEFAULTS, as_axis
from sweep.spec.spec import Spec, parse_spec
from sweep.threads import synchronized


def attribute(results: xr.Dataset, name: str) -> Any:
    if name not in results.attrs:
        raise InputError(f"this dataset has lost the attribute {name!r} that its sweep gave it")
    return results.attrs[name]


def spec_of(results: xr.Dataset) -> Spec:
    """Return the spec of some results. A table has stand-in rows; `setting` has the real ones."""
    return _parsed(attribute(results, "spec"))


@functools.lru_cache(maxsize=1)  # a figure asks for each panel, and a large graph parses slowly
def _parsed(text: str) -> Spec:
    given = json.loads(text)
    if not (columns := given.get("points")):
        return parse_spec(given)
    graphs = topology.members(given["topology"]) or [given["topology"]]
    stand_ins = {name: [as_axis(DEFAULTS[name])[0] or 0] * len(graphs) for name in columns}
    stand_ins |= {"topology": graphs} if "topology" in columns else {}
    return parse_spec(given | {"points": stand_ins})


def kind_of(results: xr.Dataset) -> Kind:
    """Tell by the variables, which a selection keeps even if it loses the attributes."""
    return ESCAPE if isinstance(results, xr.Dataset) and "unresolved" in results else RUNS


def setting(results: xr.Dataset, name: str) -> xr.DataArray:
    """The value of a setting at each point, along the dimensions on which it varies."""
    if name in results.coords:
        return results[name]
    spec = spec_of(results)
    if name == POINT and not spec.table:
        raise InputError(labels.NO_TABLE)
    if name in spec.coordinates:
        raise InputError(
            f"this selection has dropped {name}, which is needed here; select without drop=True"
        )
    return xr.DataArray(spec.labels(name)[0])


def point_spec(run: xr.Dataset, graph: Graph) -> Spec:
    """Return the spec of the one point that some results are at."""
    table = spec_of(run).table
    names = (name for name in SWEEPABLE if name in run.coords or (table and name in table.columns))
    point = {name: setting(run, name).values.item() for name in names}
    rules = labels.parse_selection(point | {"topology": None})
    spec = spec_of(run).changed(topology=graph, weights=None, points=None, replicas=1, **rules)
    check_runnable(spec)
    return spec


def check_stream(results: xr.Dataset) -> None:
    """Raise unless this release can replay the runs."""
    if (version := attribute(results, "stream_version")) != STREAM_VERSION:
        raise InputError(
            f"these runs have stream version {version}, and this release makes version "
            f"{STREAM_VERSION}; replay them with the release that their 'versions' attribute names"
        )


def selected(results: xr.Dataset, selection: labels.Selection) -> xr.Dataset:
    """The given values of some settings, all of which must be there."""
    for name, wanted in selection.items():
        values = setting(results, name)
        if not (keep := labels.chosen(name, wanted, values.values.ravel().tolist())).all():
            results = results.isel({values.dims[0]: keep})
    return results


def endless(results: xr.Dataset) -> XrVariable:
    """The points whose runs never end, so that their last state stands for their end."""
    if "noise" not in results.coords:
        given = json.loads(results.attrs.get("spec", "{}"))
        noise = [0, 1] if "noise" in given.get("points", ()) else given.get("noise", 0)
        if len(verdicts := np.unique(never_ends(noise))) == 1:
            return xr.Variable((), verdicts[0])
    values = setting(results, "noise")
    return xr.Variable(values.dims, never_ends(values.values))


def nodes_of(results: xr.Dataset) -> xr.DataArray:
    """Return the size of each point's graph."""
    if "nodes" in results.coords:
        return results["nodes"].reset_coords(drop=True)
    sizes = {g.size for g in spec_of(results).graphs.values()} if "spec" in results.attrs else ()
    if len(sizes) == 1:
        return xr.DataArray(max(sizes))
    if "node" not in results.dims or "final_a" not in results:
        return xr.DataArray(max(sizes, default=1))
    is_real = results["final_a"] >= 0  # a small graph is padded
    return xr.DataArray(max(1, int(is_real.any(set(is_real.dims) - {"node"}).sum())))


def crowded(results: xr.Dataset) -> xr.DataArray:
    """Mark the points at which runs may jam. A dropped setting counts with its first value."""
    if "spec" not in results.attrs:
        return xr.DataArray(False)
    defaults = spec_of(results).grid.settings_at(0)
    settings = {
        name: results[name].reset_coords(drop=True) if name in results.coords else defaults[name]
        for name in jams.SETTINGS
    }
    irregular: Any = any(map(jams.is_irregular, spec_of(results).graphs.values()))
    with contextlib.suppress(InputError):  # if the selection no longer tells the graph
        irregular = xr.apply_ufunc(np.vectorize(jams.is_irregular, [bool]), cities_of(results))
    return xr.DataArray(jams.is_crowded(settings, nodes_of(results), irregular))


def has_residents(results: xr.Dataset) -> bool:
    return "spec" in results.attrs and spec_of(results).has_residents


def cities_of(results: xr.Dataset) -> xr.DataArray:
    """Return each point's graph as the spec has it, whichever of its nodes are selected."""
    spec, labels = spec_of(results), setting(results, "topology")
    graphs = np.vectorize(functools.partial(graph_called, spec), [object])(labels.values)
    return xr.DataArray(graphs, dims=labels.dims)


def start_dissimilarity(results: xr.Dataset) -> XrVariable:
    """Return that of each point's real city. It is NaN if a setting that it needs was dropped."""
    try:
        arrays = cities_of(results), setting(results, "rho"), setting(results, "L")
    except InputError:
        return xr.Variable((), np.nan)
    found: XrVariable = xr.apply_ufunc(start_dissimilarities, *(each.variable for each in arrays))
    return found


def chance_caveat(results: xr.Dataset) -> str:
    names = (name for name in caveats.MOVES_CHANCE if name in results.coords)
    return caveats.about_chance([name for name in names if len(np.unique(results[name])) > 1])


def censored(results: xr.Dataset) -> xr.DataArray:
    """The runs that were cut off on their way to an end."""
    return results["completed"] & ~results["converged"] & ~endless(results)


@synchronized
def graph_of(results: xr.Dataset) -> Graph:
    """Return the one graph of some results, and raise unless they have its nodes and edges."""
    spec = spec_of(results)
    if "topology" in spec.coordinates:
        graph = graph_called(spec, setting(results, "topology").values.item())
        results = results.sel(graph=graph.label) if _lists_graphs(results) else results
        results = _without_padding(results, graph)
    else:
        graph = spec.graph
    nodes = range(graph.size) if "topology" in spec.coordinates else graph.nodes
    if results["node"].values.tolist() != list(nodes):
        raise InputError(
            f"this query needs all nodes of {graph.label}, in their original order, and no others"
        )
    if "edges" in results and not _are_edges_of(graph, results.variables["edges"]):
        raise InputError(
            f"the edges in this dataset are not those of its spec ({graph.label}); "
            "query results on different graphs before joining them"
        )
    return graph


def graphs_of(results: xr.Dataset) -> XrVariable:
    """`graph_of` each point, along the dimensions on which it varies."""
    names = setting(results, "topology")
    graphs, known = np.empty(names.shape, object), {}
    is_shared = _lists_graphs(results)
    for index, name in np.ndenumerate(names.values):
        key = name if is_shared else index  # a table's rows share their graphs
        if key not in known:
            known[key] = graph_of(results.isel(dict(zip(names.dims, index, strict=True))))
        graphs[index] = known[key]
    return xr.Variable(names.dims, graphs)


def _lists_graphs(results: xr.Dataset) -> bool:
    """Tell a table's dimension graph from one that a user has given that name."""
    return "graph" in results.dims and "graph" not in results["completed"].dims


def graph_called(spec: Spec, label: str) -> Graph:
    for graph in spec.graphs.values():
        if graph.label == label:
            return graph
    raise InputError(
        f"topology = {label} is not in the spec of this dataset ({spec.cities}); "
        "query results on different graphs before joining them, or join them with `sweep merge`"
    )


def _without_padding(results: xr.Dataset, graph: Graph) -> xr.Dataset:
    """Cut off a small graph's padding, but for one row of edges that shows where they end."""
    own = {"node": slice(graph.size), "edge": slice(len(graph.edges()) + 1)}
    return results.isel(own, missing_dims="ignore")


def _are_edges_of(graph: Graph, edges: XrVariable) -> bool:
    expected = graph.edges()
    if edges.sizes.get("edge", -1) < len(expected) or edges.sizes.get("end") != 2:
        return False
    found = loaded(edges.transpose(..., "edge", "end"))[0].values
    own, padding = np.split(found, [len(expected)], axis=-2)
    return bool(((own == expected) | np.isnan(own)).all() and np.isnan(padding).all())
