"""Distributions over the final states of each point's completed runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from sweep.analysis.datasets import check_layout, graph_of, prepared
from sweep.analysis.soundness import check_common_cut
from sweep.analysis.statistics import Floats
from sweep.analysis.threads import in_turn
from sweep.errors import InputError
from sweep.spec.grid import AXES

Counts = NDArray[np.int64]
Measure = Callable[[Floats, Floats], Counts]
_NODES_AT_ONCE = 1 << 20


@in_turn
def population_distribution(results: xr.Dataset) -> xr.DataArray:
    """The share of nodes with each final ``population``. Masked nodes do not count."""
    shares = _distribution(results, "population", 0, _populations)
    return shares.assign_attrs(long_name="share of nodes")


@in_turn
def cluster_size_distribution(results: xr.Dataset) -> xr.DataArray:
    """The share of clusters with each final ``cluster_size``, in nodes."""
    check_layout(results, "node")
    edges = graph_of(results).edges()
    shares = _distribution(
        results, "cluster_size", 1, lambda a, b: _cluster_sizes(np.sign(a - b), edges)
    )
    return shares.assign_attrs(long_name="share of clusters")


def _populations(a: Floats, b: Floats) -> Counts:
    everyone = a + b
    return everyone[~np.isnan(everyone)].astype(np.int64)


def _cluster_sizes(majority: Floats, edges: NDArray[Any]) -> Counts:
    """For several runs at once, as the components of one large graph."""
    if np.isnan(majority).any():
        raise InputError("this query needs all nodes of a run, and some are masked or missing")
    run, edge = np.nonzero(majority[:, edges[:, 0]] * majority[:, edges[:, 1]] > 0)
    ends = tuple(edges[edge].T + run * majority.shape[1])
    links = sparse.coo_array((np.ones(len(run), bool), ends), shape=(majority.size,) * 2)
    labels = csgraph.connected_components(links, directed=False)[1]
    sizes = np.bincount(labels[majority.ravel() != 0])
    return sizes[sizes > 0]


def _distribution(results: xr.Dataset, dim: str, least: int, measure: Measure) -> xr.DataArray:
    results = prepared(results, "replica", "node")
    check_common_cut(results)
    points = results["completed"].isel(replica=0, drop=True)
    points = points.transpose(..., *AXES, missing_dims="ignore")
    states = results[["completed", "pending", "final_a", "final_b"]]
    states = states.transpose(*points.dims, "replica", "node")
    histograms = []
    for point in np.ndindex(points.shape):
        histogram = np.zeros(least + 1)
        for a, b in _final_states(states, point):
            found = np.bincount(measure(a, b), minlength=len(histogram))
            histogram = found + _padded(histogram, len(found))
        histograms.append(histogram)
    width = max(map(len, histograms))
    table = np.reshape([_padded(row, width) for row in histograms], (*points.shape, width))
    with np.errstate(invalid="ignore"):
        shares = table[..., least:] / table.sum(-1, keepdims=True)
    unlabelled = xr.DataArray(shares, points.coords, [*points.dims, dim], "share")
    labelled = unlabelled.assign_coords({dim: np.arange(least, width)})
    return labelled.drop_vars("time", errors="ignore")


def _final_states(states: xr.Dataset, point: tuple[int, ...]) -> Iterator[tuple[Floats, Floats]]:
    """Agents of each kind per run and node, a few runs at a time. None while any is pending."""
    if states.variables["pending"][point].values.any():
        return
    completed = states.variables["completed"][point].values
    step = max(1, _NODES_AT_ONCE // states.sizes["node"])
    for start in range(0, len(completed), step):
        runs = slice(start, start + step)
        if completed[runs].any():
            a, b = (
                states.variables[name][(*point, runs)].values[completed[runs]].astype(float)
                for name in ("final_a", "final_b")
            )
            if any(((counts < 0) | (counts > np.floor(counts))).any() for counts in (a, b)):
                raise InputError("final_a and final_b no longer hold numbers of agents")
            yield a, b


def _padded(histogram: NDArray[Any], width: int) -> NDArray[Any]:
    return np.pad(histogram, (0, width - len(histogram)))
