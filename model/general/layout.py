"""The arrays that depend on the graph alone, which are kept from one point to the next."""

from __future__ import annotations

import threading

import numpy as np

from model.graph import Graph, adjacency
from model.kernel.general.vicinities import Vicinities, spread
from model.kernel.observables import new_observer
from model.vicinity import MAX_PAIRS

_thread = threading.local()


class GeneralLayout:
    """One thread may use it at a time."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.observer = new_observer(graph.size, graph.edges())
        self._kept: dict[int, Vicinities] = {}  # by distance, the one used last at the end

    def vicinities(self, distance: int) -> Vicinities:
        """Return the views or reaches of so many edges. Those used last are kept, if they fit."""
        found = self._kept.pop(distance, None) or _new_vicinities(self.graph, distance)
        while sum(len(kept.members) for kept in self._kept.values()) > MAX_PAIRS:
            del self._kept[next(iter(self._kept))]
        self._kept[distance] = found
        return found


def layout_for(graph: Graph) -> GeneralLayout:
    """Return a layout for this thread, which keeps its last one because they are slow to build."""
    if getattr(_thread, "graph", None) != graph:
        _thread.graph = _thread.layout = None
        _thread.layout, _thread.graph = GeneralLayout(graph), graph
    kept: GeneralLayout = _thread.layout
    return kept


def _new_vicinities(graph: Graph, distance: int) -> Vicinities:
    nodes, links = graph.size, adjacency(graph)
    starts, queue = np.zeros(nodes + 1, np.int64), np.empty(nodes, np.uint32)
    spread(*links, distance, starts[1:], queue[:0], queue, np.full(nodes, -1, np.int32))
    np.cumsum(starts, out=starts)
    members = np.empty(starts[-1], np.uint32)
    spread(*links, distance, starts[:-1].copy(), members, queue, np.full(nodes, -1, np.int32))
    return Vicinities(starts, members)
