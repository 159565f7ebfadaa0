"""Measures that need the edges of many runs, of which each may have its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from sweep.analysis.statistics import Floats

_PAIRS_AT_ONCE = 1 << 20


def with_edges(
    index: Callable[[NDArray[Any], NDArray[Any]], Any],
    counts: NDArray[Any],
    graph: Graph | None,
    graph_seeds: NDArray[Any],
) -> Floats:
    """Apply an index to the agents by group, run and node. It is NaN where a graph is unknown."""
    if graph is None:
        return np.full(counts.shape[1], np.nan)
    if not graph.family:
        edges = graph.edges()
        parts = np.array_split(counts, 1 + counts.shape[1] * len(edges) // _PAIRS_AT_ONCE, axis=1)
        return np.concatenate([index(part, edges) for part in parts])
    found = np.full(len(graph_seeds), np.nan)
    for graph_seed in np.unique(graph_seeds).tolist():  # the points of a sweep share their graphs
        if drawn := graph.drawn(graph_seed):
            runs = graph_seeds == graph_seed
            found[runs] = index(counts[:, runs], drawn.edges())
    return found
