"""How large the views or the reaches of a graph are, before any is built.

A node's *vicinity* is the node and all others within some number of edges. The general simulator
stores every node's, so their total size is limited: that is the number of ordered pairs of nodes
within the distance. On a lattice it follows from the sides. On a network it is estimated from a
fixed sample of the nodes, since counting it would take as long as building the vicinities.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph, adjacency

MAX_PAIRS = 100_000_000
"""The limit, at four bytes a pair. Within it, each of 10,000 nodes can see all the others."""
_SAMPLED = 200  # one node in so many
_CHUNK = 1_000_000  # edges that a search follows at once


def excess(graph: Graph, distance: int) -> str:
    """Return a phrase that says how vicinities of so many edges pass the limit, or "" if not.

    A distance of 1 always passes, since those vicinities are the graph itself.
    """
    if distance <= 1 or graph.size**2 <= MAX_PAIRS:
        return ""
    pairs = pairs_within(graph, distance)
    if pairs <= MAX_PAIRS:
        return ""
    size = f"{pairs:,}" if graph.shape else f"an estimated {pairs:,} or more"
    return (
        f"the nodes within {distance:,} edges of each node of {graph.label} add up to {size}, "
        f"and the limit is {MAX_PAIRS:,}"
    )


def pairs_within(graph: Graph, distance: int) -> int:
    """Return the total size of the vicinities. A network's estimate stops once past the limit."""
    if not graph.shape:
        return _SAMPLED * _sampled_pairs(
            graph.of_replica(0, 0), distance, enough=MAX_PAIRS // _SAMPLED
        )
    axes = [_pairs_by_offset(side, graph.lattice != "grid", distance) for side in graph.shape]
    if graph.lattice == "moore":  # where a distance is the largest offset, and not their sum
        return math.prod(int(axis.sum()) for axis in axes)
    return int(functools.reduce(np.convolve, axes)[: distance + 1].sum())


def _pairs_by_offset(side: int, is_periodic: bool, distance: int) -> NDArray[np.int64]:
    """Count the ordered pairs of positions on an axis that are 0, 1, ... ``distance`` apart."""
    offsets = np.arange(min(distance, side // 2 if is_periodic else side - 1) + 1, dtype=np.int64)
    if is_periodic:
        return np.where((offsets == 0) | (2 * offsets == side), side, 2 * side)
    return np.where(offsets == 0, side, 2 * (side - offsets))


def _sampled_pairs(graph: Graph, distance: int, enough: int) -> int:
    """Search outwards from all sampled nodes at once, until more than ``enough`` pairs are found.

    A pair is the number source * nodes + node. Those at one distance are a *shell*, whose
    neighbours all lie in that shell, the one before or the one after.
    """
    nodes, (starts, neighbors) = graph.size, adjacency(graph)
    firsts = np.arange(0, nodes, _SAMPLED, dtype=np.int64)
    # Unlike the methods of a Generator, the raw stream is the same in every version of NumPy.
    sources = firsts + (np.random.PCG64(0).random_raw(len(firsts)) % _SAMPLED).astype(np.int64)
    shell = sources[sources < nodes] * (nodes + 1)
    before, found = shell[:0], len(shell)
    for _ in range(distance):
        after, known = shell[:0], np.concatenate([before, shell])
        node = shell % nodes
        ends = np.cumsum(starts[node + 1] - starts[node])  # of each pair's edges, among the shell's
        for first in range(0, ends[-1], _CHUNK):
            edge = np.arange(first, min(first + _CHUNK, ends[-1]))
            pair = np.searchsorted(ends, edge, side="right")
            reached = neighbors[starts[node[pair] + 1] - ends[pair] + edge]
            after = np.union1d(after, np.setdiff1d(shell[pair] - node[pair] + reached, known))
            if found + len(after) > enough:
                return found + len(after)
        if not len(after):
            break
        before, shell, found = shell, after, found + len(after)
    return found
