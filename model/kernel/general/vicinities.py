"""For each node, the nodes within some number of edges: the views of a graph, or its reaches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from model.kernel.intrinsics import choose
from model.kernel.jit import entry, inline
from model.kernel.streams import Word


class Vicinities(NamedTuple):
    """A node is in its own vicinity, and u is in v's exactly if v is in u's."""

    starts: NDArray[np.int64]  # (nodes + 1,) each node's part of `members`
    members: NDArray[np.uint32]  # in ascending order within a part


@inline
def span(vicinities: Vicinities, node: Word) -> tuple[Word, Word]:
    return uint64(vicinities.starts[node]), uint64(vicinities.starts[node + uint64(1)])


@inline
def is_within(vicinities: Vicinities, node: Word, other: Word) -> bool:
    """Return whether two nodes are in each other's vicinity, by bisection without a guess."""
    first, stop = span(vicinities, node)
    size = stop - first
    while size > 1:
        half = size >> uint64(1)
        first = choose(vicinities.members[first + half] <= other, first + half, first)
        size -= half
    return vicinities.members[first] == other


@entry
def spread(
    starts: NDArray[np.int64],
    neighbors: NDArray[np.uint32],
    distance: int,
    ends: NDArray[np.int64],
    members: NDArray[np.uint32],
    queue: NDArray[np.uint32],
    reached_from: NDArray[np.int32],
) -> None:
    """Add each node in turn to the vicinities that it is in, which keeps them sorted.

    Each addition to a node's vicinity goes to ``members[ends[node]]`` and raises that end. If
    ``members`` is empty, they are only counted. ``queue`` and ``reached_from`` have an item for
    each node, and the latter starts at -1.
    """
    nodes = len(queue)
    for source in range(nodes):
        queue[0] = reached_from[source] = source
        done, found = int64(0), int64(1)
        for _ in range(distance):
            if done == found or found == nodes:
                break
            first, done = done, found
            for i in range(first, done):
                for k in range(starts[queue[i]], starts[queue[i] + 1]):
                    node = neighbors[k]
                    if reached_from[node] != source:
                        reached_from[node] = source
                        queue[found] = node
                        found += 1
        for i in range(found):
            if len(members):
                members[ends[queue[i]]] = source
            ends[queue[i]] += 1
