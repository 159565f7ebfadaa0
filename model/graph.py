"""Undirected graphs, in one canonical form so that equal cities give equal runs."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from model.families import Family

Name = str | int
Lattice = Literal["torus", "grid", "moore"]
_DIGITS = re.compile("[0-9]+")


@dataclass(frozen=True, eq=False)
class Graph:
    """A lattice if ``shape`` is set, random if ``family`` is, else a network of named nodes.

    A lattice holds its shape alone until its edges are needed, so it is cheap to send. A "torus"
    is periodic, a "grid" has open edges, and "moore" is a torus with diagonal links too.

    A random graph stands for its whole family, and has no edges, until it is `drawn`.
    """

    shape: tuple[int, ...] = ()
    names: tuple[Name, ...] = ()
    links: NDArray[np.uint32] | None = None
    weights: tuple[float, ...] | None = None
    name: str = ""  # of a network; no part of what it is
    lattice: Lattice = "torus"
    residents: tuple[tuple[float, ...], ...] | None = None  # by node and group
    start: tuple[tuple[int, ...], ...] | None = None  # a given state, by node and kind
    groups: tuple[str, ...] | None = None  # what its residents are called; no part of what it is
    family: Family | None = None
    graph_seed: int | None = None
    shapes: str = ""  # for drawing it; no part of what it is

    @property
    def size(self) -> int:
        if self.family:
            return self.family.nodes
        return math.prod(self.shape) if self.shape else len(self.names)

    @property
    def nodes(self) -> Sequence[Name]:
        """The name of each node; on a lattice or a random graph, its position."""
        return self.names or range(self.size)

    @property
    def label(self) -> str:
        if self.family:
            return self.family.label
        if self.shape:
            kind = "ring" if len(self.shape) == 1 and self.lattice == "torus" else self.lattice
            return f"{kind}:{'x'.join(map(str, self.shape))}"
        return self.name or f"graph of {self.size} nodes and {len(self.edges())} edges"

    def drawn(self, graph_seed: float) -> Graph | None:
        """Return the graph of a run, which only in a family is not this one.

        It is None if the seed is not one of the family's, or is NaN.
        """
        if not self.family:
            return self
        return replace(self, graph_seed=int(graph_seed)) if self.family.drew(graph_seed) else None

    def of_replica(self, seed: int, replica: int) -> Graph:
        """Return the graph of a replica, in a sweep with this seed."""
        if not self.family:
            return self
        return replace(self, graph_seed=self.family.graph_seeds(seed, replica).item())

    def common_edges(self) -> NDArray[np.uint32]:
        """Return the edges that all runs share, as results hold them. A family has none."""
        return np.empty((0, 2), np.uint32) if self.family else self.edges()

    def edges(self) -> NDArray[np.uint32]:
        """Node positions, shape (edges, 2): each edge once, lower end first, sorted."""
        if self.links is not None:
            return self.links
        if self.family:
            assert self.graph_seed is not None, "the runs of a family have edges of their own"
            return _drawn_edges(self.family, self.graph_seed)
        nodes = np.arange(self.size, dtype=np.uint32).reshape(self.shape)
        ahead = _nodes_ahead(nodes, self.lattice)
        return _canonical(np.tile(nodes.ravel(), len(ahead)), np.concatenate(ahead, axis=None))

    @cached_property
    def digest(self) -> str:
        """Equal for graphs with the same nodes, edges, weights, residents and given state."""
        facts: list[object] = [self.shape, [str(name) for name in self.names], self.weights]
        # Only where they are used, so that stored digests stay as they are.
        facts += [self.lattice] if self.lattice != "torus" else []
        facts += [self.residents] if self.residents else []
        facts += [{"start": self.start}] if self.start else []
        facts += [self.family, self.graph_seed] if self.family else []
        links = b"" if self.links is None else self.links.astype("<u4").tobytes()
        return hashlib.sha256(json.dumps(facts).encode() + links).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@lru_cache(maxsize=1)  # a simulator asks more than once
def _drawn_edges(family: Family, graph_seed: int) -> NDArray[np.uint32]:
    return _canonical(*family.ends(graph_seed).T)


def sorted_neighbors(edges: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The neighbours of node 0, then of node 1, and so on."""
    arcs = np.concatenate([edges, edges[:, ::-1]])
    arcs.view(np.uint64).ravel().sort()  # by second end, and in place: there are millions
    return arcs[:, 0].copy()


def adjacency(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """Return where each node's part of `sorted_neighbors` starts and the last ends, and those."""
    edges, starts = graph.edges(), np.zeros(graph.size + 1, np.int64)
    np.cumsum(np.bincount(edges.ravel(), minlength=graph.size), out=starts[1:])
    return starts, sorted_neighbors(edges)


def _nodes_ahead(nodes: NDArray[np.uint32], lattice: Lattice) -> list[NDArray[np.uint32]]:
    """Return each node's next in every direction of a lattice. At an open edge that is itself."""
    mode: Literal["clip", "wrap"] = "clip" if lattice == "grid" else "wrap"
    ahead = [
        nodes.take(np.arange(1, side + 1), axis, mode=mode) for axis, side in enumerate(nodes.shape)
    ]
    if lattice == "moore":
        ahead += [np.roll(ahead[0], sideways, 1) for sideways in (-1, 1)]
    return ahead


def network(
    nodes: Iterable[Name],
    edges: Iterable[tuple[Name, Name]],
    weights: Mapping[Name, float] | None = None,
) -> Graph:
    """Build a graph that does not depend on the order, direction or repetition of its input."""
    pairs = list(edges)
    names = list({*nodes, *(end for pair in pairs for end in pair)})
    position = {name: index for index, name in enumerate(names)}
    ends = np.array([(position[u], position[v]) for u, v in pairs], np.uint32).reshape(-1, 2)
    graph = indexed_network(names, ends[:, 0], ends[:, 1])
    return replace(graph, weights=tuple(weights[n] for n in graph.names)) if weights else graph


def indexed_network(names: Sequence[Name], u: NDArray[np.integer], v: NDArray[np.integer]) -> Graph:
    """`network`, from distinct names and the two ends of each edge as indices into them."""
    order = _natural_order(list(map(str, names)))
    position = np.empty(len(names), np.uint32)
    position[order] = np.arange(len(names))
    ordered = np.array(names, object)[order]
    return Graph(names=tuple(ordered.tolist()), links=_canonical(position[u], position[v]))


def _natural_order(names: list[str]) -> NDArray[np.intp]:
    """The order that puts "tract 9" before "tract 10", and "007" before "7"."""
    if (numbers := _numbers(names)) is not None:
        order = numbers.argsort()
        if np.diff(numbers[order]).all():
            return order
    keys = [_DIGITS.sub(_by_length, name) + "\0\0" + name for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), np.intp)


def _by_length(number: re.Match[str]) -> str:
    """A number as text that sorts by value, and before any letter."""
    digits = number[0].lstrip("0")
    return "\0" + chr(len(digits) + 1) + digits


def _numbers(names: list[str]) -> NDArray[np.int64] | None:
    """The names as numbers, if all are one prefix and a number. Most large graphs are so named."""
    prefix = names[0].rstrip("0123456789") if names else ""
    lines = "\n" + "\n".join(names)
    if _DIGITS.search(prefix) or not lines.count("\n") == lines.count("\n" + prefix) == len(names):
        return None
    digits = lines.replace("\n" + prefix, " ")
    if not digits.isascii() or not digits.encode().replace(b" ", b"").isdigit():
        return None
    numbers = np.fromstring(digits, np.int64, sep=" ")
    exact = len(numbers) == digits.count(" ") == len(names) and numbers.max() < 10**18
    return numbers if exact else None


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
