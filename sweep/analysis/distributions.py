"""Distributions over the final states of each point's completed runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from sweep.analysis.datasets import check_nodes, prepared, spec_of
from sweep.spec.grid import AXES

Counts = NDArray[np.int64]
_NODES_AT_ONCE = 1 << 20


def population_distribution(results: xr.Dataset) -> xr.DataArray:
    """The share of nodes with each final ``population``."""
    shares = _distribution(results, "population", 0, lambda a, b: (a + b).ravel())
    return shares.assign_attrs(long_name="share of nodes")


def cluster_size_distribution(results: xr.Dataset) -> xr.DataArray:
    """The share of clusters with each final ``cluster_size``, in nodes."""
    graph = spec_of(prepared(results, "node")).graph
    check_nodes(results, graph)
    edges = graph.edges()
    shares = _distribution(
        results, "cluster_size", 1, lambda a, b: _cluster_sizes(np.sign(a - b), edges)
    )
    return shares.assign_attrs(long_name="share of clusters")


def _cluster_sizes(majority: Counts, edges: NDArray[Any]) -> Counts:
    """For several runs at once, as the components of one large graph."""
    run, edge = np.nonzero(majority[:, edges[:, 0]] * majority[:, edges[:, 1]] > 0)
    ends = tuple(edges[edge].T + run * majority.shape[1])
    links = sparse.coo_array((np.ones(len(run), bool), ends), shape=(majority.size,) * 2)
    labels = csgraph.connected_components(links, directed=False)[1]
    sizes = np.bincount(labels[majority.ravel() != 0])
    return sizes[sizes > 0]


def _distribution(
    results: xr.Dataset, dim: str, least: int, measure: Callable[[Counts, Counts], Counts]
) -> xr.DataArray:
    results = prepared(results, "replica", "node")
    dims = [name for name in AXES if name in results.dims]
    states = results[["completed", "final_a", "final_b"]].transpose(*dims, "replica", "node")
    shape, step = states["completed"].shape[:-1], max(1, _NODES_AT_ONCE // results.sizes["node"])
    histograms = []
    for point in np.ndindex(shape):
        histogram = np.zeros(least + 1)
        for start in range(0, results.sizes["replica"], step):
            done, a, b = (
                states[name].variable[(*point, slice(start, start + step))].values
                for name in states
            )
            if done.any():
                found = np.bincount(
                    measure(a[done].astype(int), b[done].astype(int)), minlength=len(histogram)
                )
                histogram = found + _padded(histogram, len(found))
        histograms.append(histogram)
    width = max(map(len, histograms))
    table = np.reshape([_padded(histogram, width) for histogram in histograms], (*shape, width))
    coords = {name: results[name] for name in AXES if name in results.coords}
    counts = xr.DataArray(table[..., least:], coords | {dim: np.arange(least, width)}, [*dims, dim])
    return (counts / counts.sum(dim)).rename("share")


def _padded(histogram: NDArray[Any], width: int) -> NDArray[Any]:
    return np.pad(histogram, (0, width - len(histogram)))
