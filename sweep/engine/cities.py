"""What a worker keeps between tasks, because it is slow to send or to build."""

from __future__ import annotations

import threading

from model.graph import Graph
from model.rules import Fitness
from model.simulator import Layout

MAX_CACHED_GRAPHS = 64
MAX_CACHED_NODES = 4_000_000  # of all but the latest graph

_graphs: dict[str, Graph] = {}  # by digest, the least recently used first
_lock = threading.Lock()
_thread = threading.local()


def recall(digest: str, sent: Graph | None) -> Graph | None:
    """The graph with a digest, if this process has it or was just sent it."""
    with _lock:
        graph = _graphs.pop(digest, sent)
        while (
            len(_graphs) >= MAX_CACHED_GRAPHS
            or sum(g.size for g in _graphs.values()) > MAX_CACHED_NODES
        ):
            del _graphs[next(iter(_graphs))]
        if graph is not None:
            _graphs[digest] = graph
        return graph


def layout(graph: Graph, fitness: Fitness) -> Layout:
    """Each thread keeps its last one."""
    if getattr(_thread, "key", None) != (graph, fitness):
        _thread.key = _thread.layout = None
        _thread.layout, _thread.key = Layout(graph, fitness), (graph, fitness)
    kept: Layout = _thread.layout
    return kept
