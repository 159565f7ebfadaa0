"""The graphs that a worker keeps between tasks, because they are slow to send."""

from __future__ import annotations

import threading

from model.graph import Graph

MAX_CACHED_GRAPHS = 64
MAX_CACHED_NODES = 4_000_000  # of all but the latest graph

_graphs: dict[str, Graph] = {}  # by digest, the least recently used first
_lock = threading.Lock()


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
