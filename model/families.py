"""Random graphs, of which each replica of a sweep draws its own.

A graph follows from its family and a *graph seed* alone. The generators are part of
`model.STREAM_VERSION`, so they use only the raw words of PCG64, which NumPy never changes.
"""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_EDGES = 5_000_000
_CHECK_BITS, _SEED_BITS = 12, 53  # so that a graph seed is exact as a float too

Edges = list[tuple[int, int]]


class Family(NamedTuple):
    name: str
    nodes: int
    number: int  # the second of its label: edges, M, K or the degree
    chance: float | None = None  # of rewiring an edge

    @property
    def label(self) -> str:
        rest = "" if self.chance is None else f":{self.chance!r}".removesuffix(".0")
        return f"{self.name}:{self.nodes}:{self.number}{rest}"

    @property
    def edge_count(self) -> int:
        return _GENERATORS[self.name].edge_count(self.nodes, self.number)

    def problem(self) -> str:
        """Say why no such graph can be made, or return ""."""
        generator = _GENERATORS[self.name]
        if not generator.is_possible(self.nodes, self.number):
            return f"there is no such graph: in {generator.form}, {generator.needs}"
        if self.edge_count > MAX_EDGES:
            return f"has {self.edge_count:,} edges, and a random graph may have {MAX_EDGES:,}"
        return ""

    def graph_seeds(self, seed: Any, replica: Any) -> NDArray[np.int64]:
        """Return the graph seed of each run, from arrays of a sweep's seeds and replicas.

        Its last bits are the same for a whole family, so that `drew` can tell it from another's.
        """
        word = np.atleast_1d(np.uint64(self._key))
        for part in seed, replica:
            word = _mixed(word + np.asarray(part, np.uint64))
        random_bits = word >> np.uint64(64 - _SEED_BITS + _CHECK_BITS)
        return np.asarray(random_bits.astype(np.int64) << _CHECK_BITS | self._key % 2**_CHECK_BITS)

    def drew(self, graph_seed: float) -> bool:
        """Return whether a number is one of its `graph_seeds`, as far as that can be told."""
        return graph_seed >= 0 and graph_seed % 2**_CHECK_BITS == self._key % 2**_CHECK_BITS

    @property
    def _key(self) -> int:
        return int.from_bytes(hashlib.sha256(self.label.encode()).digest()[:8], "little")

    def ends(self, graph_seed: int) -> NDArray[np.uint32]:
        """Draw a graph, and return its edges in any order, in the shape (edges, 2)."""
        edges = _GENERATORS[self.name].draw(self, _Draws(graph_seed))
        return np.array(edges, np.uint32).reshape(-1, 2)


def _mixed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finalizer of SplitMix64."""
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(31)


class _Draws:
    def __init__(self, graph_seed: int) -> None:
        generator = np.random.PCG64(graph_seed)
        blocks = iter(lambda: generator.random_raw(1024).tolist(), None)
        self._words: Iterator[int] = itertools.chain.from_iterable(blocks)

    def below(self, bound: int) -> int:
        """Return an integer that is uniform to within bound / 2^64."""
        return next(self._words) * bound >> 64

    def happens(self, chance: float) -> bool:
        return next(self._words) < chance * 2**64

    def shuffle(self, items: list[int]) -> None:
        for k in range(1, len(items)):
            other = self.below(k + 1)
            items[k], items[other] = items[other], items[k]


def _erdos_renyi(family: Family, draws: _Draws) -> Edges:
    """Every graph with so many edges is equally likely. Floyd's method chooses among the pairs."""
    nodes, chosen = family.nodes, set[int]()
    pairs = nodes * (nodes - 1) // 2
    for last in range(pairs - family.number, pairs):
        pair = draws.below(last + 1)
        chosen.add(last if pair in chosen else pair)
    # Around a circle, each node is paired with the next, then with the one after, and so on.
    return [(pair % nodes, (pair + 1 + pair // nodes) % nodes) for pair in chosen]


def _barabasi_albert(family: Family, draws: _Draws) -> Edges:
    """Start from a star, and link each new node to M others, chosen by their degrees."""
    edges = [(0, leaf) for leaf in range(1, family.number + 1)]
    for node in range(family.number + 1, family.nodes):
        targets: dict[int, None] = {}
        while len(targets) < family.number:
            edge, end = divmod(draws.below(2 * len(edges)), 2)
            targets[edges[edge][end]] = None
        edges += [(target, node) for target in targets]
    return edges


def _watts_strogatz(family: Family, draws: _Draws) -> Edges:
    """Link each node to its K nearest on a ring, and move the far end of each edge by chance."""
    nodes, offsets = family.nodes, range(1, family.number // 2 + 1)
    ring = [(node, (node + offset) % nodes) for offset in offsets for node in range(nodes)]
    known = [{node} for node in range(nodes)]  # itself and its neighbours
    for u, v in ring:
        known[u].add(v)
        known[v].add(u)
    for k, (u, v) in enumerate(ring):
        if draws.happens(family.chance or 0) and len(known[u]) < nodes:
            while (new := draws.below(nodes)) in known[u]:
                pass
            known[u] ^= {v, new}
            known[v].remove(u)
            known[new].add(u)
            ring[k] = u, new
    return ring


def _regular(family: Family, draws: _Draws) -> Edges:
    """Pair the ends of edges at random, and again those that gave a loop or a double edge.

    This is Steger and Wormald's method, which is uniform for large sparse graphs. A dense graph is
    made as the complement of a sparse one.
    """
    nodes, degree = family.nodes, family.number
    if 2 * degree >= nodes:
        absent = set(_regular(family._replace(number=nodes - 1 - degree), draws))
        return [pair for pair in itertools.combinations(range(nodes), 2) if pair not in absent]
    edges: set[tuple[int, int]] = set()
    free = list(range(nodes)) * degree
    while free:
        draws.shuffle(free)
        pairs, free = zip(free[::2], free[1::2], strict=True), []
        for u, v in map(sorted, pairs):
            if u == v or (u, v) in edges:
                free += u, v
            else:
                edges.add((u, v))
        if free and edges.issuperset(itertools.combinations(sorted(set(free)), 2)):
            edges, free = set(), list(range(nodes)) * degree  # no two of the rest can be linked
    return list(edges)


class _Generator(NamedTuple):
    form: str
    draw: Callable[[Family, _Draws], Edges]
    edge_count: Callable[[int, int], int]
    is_possible: Callable[[int, int], bool]
    needs: str  # the same, in words


_GENERATORS = {
    generator.form.split(":")[0]: generator
    for generator in (
        _Generator(
            "erdos-renyi:NODES:EDGES",
            _erdos_renyi,
            lambda nodes, edges: edges,
            lambda nodes, edges: 2 * edges <= nodes * (nodes - 1),
            "EDGES is at most NODES (NODES - 1)/2",
        ),
        _Generator(
            "barabasi-albert:NODES:M",
            _barabasi_albert,
            lambda nodes, m: m * (nodes - m),
            lambda nodes, m: 1 <= m < nodes,
            "M is at least 1, and below NODES",
        ),
        _Generator(
            "watts-strogatz:NODES:K:P",
            _watts_strogatz,
            lambda nodes, k: nodes * k // 2,
            lambda nodes, k: k % 2 == 0 and 2 <= k < nodes,
            "K is even, at least 2, and below NODES",
        ),
        _Generator(
            "regular:NODES:DEGREE",
            _regular,
            lambda nodes, degree: nodes * degree // 2,
            lambda nodes, degree: degree < nodes and nodes * degree % 2 == 0,
            "DEGREE is below NODES, and one of the two is even",
        ),
    )
}
FORMS = {name: generator.form for name, generator in _GENERATORS.items()}
"""How each family is written."""
