"""Areas where nobody lives, such as water. They hold no agent, and would count as empty sites."""

from __future__ import annotations

import itertools
from typing import Literal

import numpy as np

from model.graph import Graph, Name
from sweep.errors import InputError
from sweep.spec import shapes

Treatment = Literal["keep", "drop"]
DISTORTED = "empty_fraction, interface, the clusters and the distribution of populations"


def nodes(graph: Graph) -> list[Name]:
    return [
        node
        for node, counts in zip(graph.nodes, graph.residents or (), strict=False)
        if not any(counts)
    ]


def dropped(graph: Graph) -> Graph:
    """Return the city without them. It equals one that was read from a map that never had them."""
    kept = np.array([any(counts) for counts in graph.residents or ()], bool)
    if kept.all():
        return graph
    if graph.family:
        raise InputError(f"unpopulated = drop cannot take nodes from the family {graph.label}")
    edges, outlines = graph.edges(), graph.shapes
    if outlines:
        whole = shapes.decode(outlines, graph.size)
        rings = list(itertools.compress(whole.rings, kept))
        outlines = shapes.encode(whole._replace(rings=rings)) if any(rings) else ""
    return Graph(
        names=tuple(itertools.compress(graph.nodes, kept)),
        links=(kept.cumsum() - 1).astype(np.uint32)[edges[kept[edges].all(axis=1)]],
        weights=graph.weights and tuple(itertools.compress(graph.weights, kept)),
        name=graph.name,
        residents=tuple(itertools.compress(graph.residents or (), kept)),
        start=graph.start and tuple(itertools.compress(graph.start, kept)),
        groups=graph.groups,
        shapes=outlines,
    )
