"""Undirected graphs, in one canonical form so that equal cities give equal runs."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Name = str | int


@dataclass(frozen=True, eq=False)
class Graph:
    """A periodic lattice if ``shape`` is set, else a network of named nodes.

    A lattice holds its shape alone until its edges are needed, so it is cheap to send.
    """

    shape: tuple[int, ...] = ()
    names: tuple[Name, ...] = ()
    links: NDArray[np.uint32] | None = None
    weights: tuple[float, ...] | None = None

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=object)) if self.shape else len(self.names)

    @property
    def nodes(self) -> Sequence[Name]:
        """The name of each node; on a lattice, its position."""
        return self.names or range(self.size)

    @property
    def label(self) -> str:
        if self.shape:
            kind = "ring" if len(self.shape) == 1 else "torus"
            return f"{kind}:{'x'.join(map(str, self.shape))}"
        return f"graph of {self.size} nodes and {len(self.edges())} edges"

    def edges(self) -> NDArray[np.uint32]:
        """Node positions, shape (edges, 2): each edge once, lower end first, sorted."""
        if self.links is not None:
            return self.links
        grid = np.arange(self.size, dtype=np.uint32).reshape(self.shape)
        ahead = [np.roll(grid, -1, axis).ravel() for axis in range(grid.ndim)]
        return _canonical(np.tile(grid.ravel(), grid.ndim), np.concatenate(ahead))

    @cached_property
    def digest(self) -> str:
        """Equal for graphs with the same nodes, edges and weights."""
        facts = json.dumps([self.shape, [str(name) for name in self.names], self.weights])
        links = b"" if self.links is None else self.links.astype("<u4").tobytes()
        return hashlib.sha256(facts.encode() + links).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


def network(
    nodes: Iterable[Name],
    edges: Iterable[tuple[Name, Name]],
    weights: Mapping[Name, float] | None = None,
) -> Graph:
    """Build a graph that does not depend on the order, direction or repetition of its input."""
    pairs = list(edges)
    names = sorted({*nodes, *(end for pair in pairs for end in pair)}, key=_natural_order)
    position = {name: index for index, name in enumerate(names)}
    ends = np.array([(position[u], position[v]) for u, v in pairs], np.uint32).reshape(-1, 2)
    return Graph(
        names=tuple(names),
        links=_canonical(ends[:, 0], ends[:, 1]),
        weights=tuple(weights[name] for name in names) if weights else None,
    )


def _natural_order(name: Name) -> tuple[list[tuple[int, str]], str]:
    """Sort "tract 9" before "tract 10"."""
    parts = re.split(r"([0-9]+)", str(name))
    runs = [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)]
    return runs, str(name)


def _canonical(u: NDArray[np.uint32], v: NDArray[np.uint32]) -> NDArray[np.uint32]:
    # Each edge is sorted as one little-endian word, in place: graphs have millions.
    edges = np.empty((len(u), 2), "<u4")
    np.maximum(u, v, out=edges[:, 0])
    np.minimum(u, v, out=edges[:, 1])
    words = edges.view("<u8").ravel()
    words.sort()
    keep = edges[:, 0] != edges[:, 1]
    keep[1:] &= words[1:] != words[:-1]
    return np.ascontiguousarray((edges if keep.all() else edges[keep])[:, ::-1], np.uint32)
