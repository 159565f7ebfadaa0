"""Distributions over the final states of each point's completed runs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from model.graph import Graph
from model.indices import leaders
from sweep.analysis.counts import check_counts, counts_by_group
from sweep.analysis.selection.cities import graph_of_run, graph_seeds, graphs_of
from sweep.analysis.selection.datasets import prepared
from sweep.analysis.selection.validity import check_common_cut, loaded
from sweep.analysis.statistics import Floats, XrVariable
from sweep.errors import InputError
from sweep.spec.grid import AXES
from sweep.threads import synchronized

Counts = NDArray[np.int64]
Position = tuple[int, ...]
Measure = Callable[[Position, Floats, Floats], Counts]
"""It takes the agents by group, run and node, and the graph seed of each run."""
_NODES_AT_ONCE = 1 << 20


@synchronized
def population_distribution(results: xr.Dataset) -> xr.DataArray:
    """Pool the final populations of the nodes over each point's runs.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.

    Returns
    -------
    xarray.DataArray
        The share of nodes with each ``population``. Masked nodes do not count.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> sweep.population_distribution(results).sel(population=0).squeeze().values.round(2)
    array([0.16, 0.  ])
    """
    shares = _distribution(_by_point(results), "population", 0, _populations)
    return shares.assign_attrs(long_name="share of nodes")


@synchronized
def cluster_size_distribution(results: xr.Dataset) -> xr.DataArray:
    """Pool the final sizes of the clusters over each point's runs.

    Parameters
    ----------
    results : xarray.Dataset
        The results of a sweep, or any selection of them.

    Returns
    -------
    xarray.DataArray
        The share of clusters with each ``cluster_size``, in nodes.

    Examples
    --------
    >>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
    >>> shares = sweep.cluster_size_distribution(results)
    >>> round(shares.sel(epsilon=0.7, cluster_size=1).item(), 2)
    0.49
    """
    states = _by_point(results)
    graphs = _at_each_point(states, graphs_of(results))
    edges = functools.lru_cache(maxsize=1)(Graph.edges)

    def sizes(point: Position, counts: Floats, seeds: Floats) -> Counts:
        graph, counts = graphs[point], counts[..., : graphs[point].size]
        if not graph.family:
            return _cluster_sizes(counts, edges(graph))
        runs = enumerate(graph_of_run(graph, seed) for seed in seeds.tolist())
        return np.concatenate([_cluster_sizes(counts[:, [k]], own.edges()) for k, own in runs])

    shares = _distribution(states, "cluster_size", 1, sizes)
    return shares.assign_attrs(long_name="share of clusters")


def _populations(_: Position, counts: Floats, __: Floats) -> Counts:
    everyone = counts.sum(0)
    return everyone[~np.isnan(everyone)].astype(np.int64)


def _cluster_sizes(counts: Floats, edges: NDArray[Any]) -> Counts:
    """Find the clusters of several runs at once, as the components of one large graph."""
    if np.isnan(counts).any():
        raise InputError("this query needs all nodes of a run, and some are masked or missing")
    leader = leaders(counts)
    run, edge = np.nonzero(leader[:, edges[:, 0]] == leader[:, edges[:, 1]])
    ends = tuple(edges[edge].T + run * leader.shape[1])
    links = sparse.coo_array((np.ones(len(run), bool), ends), shape=(leader.size,) * 2)
    labels = csgraph.connected_components(links, directed=False)[1]
    sizes = np.bincount(labels[leader.ravel() >= 0])
    return sizes[sizes > 0]


def _by_point(results: xr.Dataset) -> xr.Dataset:
    """The final states, with the dimensions of a point in front and the flags in memory."""
    results = prepared(results, "replica", "node")
    check_common_cut(results)
    states = results[[name for name in results if "node" in results[name].dims]]
    completed, pending, seeds = loaded(
        results.variables["completed"], results.variables["pending"], graph_seeds(results)
    )
    states = states.assign(
        completed=completed, pending=pending, seeds=seeds.set_dims(completed.sizes)
    )
    order = completed.transpose(..., *AXES, "replica", missing_dims="ignore").dims
    return states.transpose(*order, ..., "node")


def _at_each_point(states: xr.Dataset, values: XrVariable) -> NDArray[Any]:
    return values.set_dims(states["completed"].sizes).values[..., 0]


def _widths(states: xr.Dataset) -> NDArray[Any]:
    """How far along node each point has values. Past that lies only a small graph's padding."""
    if "nodes" not in states.coords or states["node"].dtype.kind != "i":
        return _at_each_point(states, xr.Variable((), states.sizes["node"]))
    [nodes] = loaded(states["nodes"].variable.to_base_variable())
    least_from_here = np.minimum.accumulate(states["node"].values[::-1])[::-1]
    return np.searchsorted(least_from_here, _at_each_point(states, nodes))


def _distribution(states: xr.Dataset, dim: str, least: int, measure: Measure) -> xr.DataArray:
    points, widths = states["completed"].isel(replica=0, drop=True), _widths(states)
    groups, histograms = counts_by_group(states), []
    for point in np.ndindex(points.shape):
        histogram = np.zeros(least + 1)
        for runs in _final_states(states, groups, point, int(widths[point])):
            found = np.bincount(measure(point, *runs), minlength=len(histogram))
            histogram = found + _padded(histogram, len(found))
        histograms.append(histogram)
    width = max(map(len, histograms))
    table = np.reshape([_padded(row, width) for row in histograms], (*points.shape, width))
    with np.errstate(invalid="ignore"):
        shares = table[..., least:] / table.sum(-1, keepdims=True)
    unlabelled = xr.DataArray(shares, points.coords, [*points.dims, dim], "share")
    labelled = unlabelled.assign_coords({dim: np.arange(least, width)})
    return labelled.drop_vars("time", errors="ignore")


def _final_states(
    states: xr.Dataset, counts: list[XrVariable], point: Position, nodes: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield what a `Measure` takes, a few runs at a time, and nothing while any is pending."""
    if not nodes or states.variables["pending"][point].values.any():
        return
    completed = states.variables["completed"][point].values
    step = max(1, _NODES_AT_ONCE // nodes)
    for start in range(0, len(completed), step):
        runs = slice(start, start + step)
        if completed[runs].any():
            own = (*point, runs, slice(nodes))
            groups = loaded(*(group[own] for group in counts))
            found = np.array([group.values[completed[runs]] for group in groups], float)
            check_counts(found[~np.isnan(found)])
            yield found, states.variables["seeds"][point].values[runs][completed[runs]]


def _padded(histogram: NDArray[Any], width: int) -> NDArray[Any]:
    return np.pad(histogram, (0, width - len(histogram)))
