"""The tuned simulator: it lays out the arrays of one parameter point, and chooses its kernels."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph, sorted_neighbors
from model.kernel import step_lattice
from model.kernel.city import FAST_TEST_LIMIT, TABLE_WIDTH, City, Housed, factors
from model.kernel.housing import new_housing
from model.kernel.intrinsics import FILL_WIDTH
from model.kernel.jit import provide
from model.kernel.observables import new_observer
from model.kernel.parts import every_part, linked
from model.kernel.run import advance
from model.kernel.streams import new_stream
from model.point import PointSimulator
from model.population import initial_population
from model.rules import Fitness, Move, Rules, tolerance
from model.scope import TUNED, outside

_thread = threading.local()


class Layout:
    """The arrays that depend on the graph alone. One thread may use them at a time."""

    def __init__(self, graph: Graph, fitness: Fitness) -> None:
        edges = graph.edges()
        self.graph = graph
        self.observer = new_observer(graph.size, edges)
        seen = edges if fitness == "neighborhood" else edges[:0]
        degree = np.bincount(seen.ravel(), minlength=graph.size).astype(np.uint32)
        self.max_degree = int(degree.max())
        # The neighbourhood size that a move meets, on average: hubs are met more often.
        sizes = np.bincount(degree).tolist()
        squares = sum(n * (d + 1) ** 2 for d, n in enumerate(sizes))
        self.usual_view = squares / (seen.size + graph.size)
        self.has_fixed_degree = self.max_degree <= TABLE_WIDTH
        neighbors = sorted_neighbors(seen)
        fewest_rows = 1 if self.has_fixed_degree else 2
        rows = np.maximum(fewest_rows, (degree + TABLE_WIDTH - 1) // TABLE_WIDTH)
        starts = np.zeros(graph.size + 1, np.uint32)
        np.cumsum(rows * TABLE_WIDTH, out=starts[1:])
        left = np.repeat(starts[:-1] + degree, rows)  # neighbours in each row and its node's next
        left -= np.arange(0, starts[-1], TABLE_WIDTH, dtype=np.uint32)
        used = np.arange(TABLE_WIDTH) < left.view(np.int32)[:, None]
        self.neighbors = np.full(used.size, graph.size, np.uint32)
        self.neighbors[used.ravel()] = neighbors
        self.starts = starts[:1].copy() if self.has_fixed_degree else starts
        small = self.has_fixed_degree and graph.size < 2**16
        self.quads = self.neighbors[: None if small else 0].astype(np.uint16).view(np.uint64)


def layout_for(graph: Graph, fitness: Fitness) -> Layout:
    """Return a layout for this thread, which keeps its last one because they are slow to build."""
    if getattr(_thread, "key", None) != (graph, fitness):
        _thread.key = _thread.layout = None
        _thread.layout, _thread.key = Layout(graph, fitness), (graph, fitness)
    kept: Layout = _thread.layout
    return kept


class Simulator(PointSimulator):
    """The tuned simulator, for the rules of `model.scope.TUNED`."""

    def __init__(self, layout: Layout, rules: Rules, seed: int, times: NDArray[np.int64]) -> None:
        if unsupported := outside(rules, TUNED):
            raise ValueError(f"the tuned simulator cannot run with this {unsupported[0]}")
        city = _new_city(layout, rules)
        super().__init__(rules, seed, times, step_cost=city.agents + city.nodes)
        # A node's word is (kind A, population) in memory: numba is little-endian only.
        self._halves = city.counts[:-1].view(np.int32).reshape(-1, 2).T
        self._layout, self._observer = layout, layout.observer
        self.use(city)

    def use(self, city: City) -> None:
        """Compile or load what a city needs, and run that city from now on."""
        arguments = city, self._observer, self._stream, 0, 0, 0, self._times, self._series, 0
        self.city = linked(self.rules, city, self._stream, (advance, arguments))

    def tuning(self, rules: Rules) -> Callable[[], None]:
        city = self.city._replace(**_wishes(self.city, self._layout, rules))
        city = linked(rules, _with_its_step(city, rules), self._stream)
        return functools.partial(setattr, self, "city", city)

    def _advance(
        self, replica: int, step: int, until: int, row: int, observes_last: bool = True
    ) -> tuple[int, int, float]:
        return advance(
            self.city, self._observer, self._stream, replica,
            step, until, self._times, self._series, row,
        )  # fmt: skip

    def _restore(self, counts: NDArray[np.int32]) -> None:
        self._halves[:] = counts
        self._halves[1] += self._halves[0]

    def _counts(self) -> NDArray[np.int32]:
        counts = self._halves.copy()
        counts[1] -= counts[0]
        return counts


@functools.cache
def warm_up() -> None:
    """Load every kernel of a run, or compile it, whatever the rules."""
    layout = Layout(Graph((3,)), "neighborhood")
    city = Simulator(layout, Rules(0.5, 0.5, 4), 0, np.zeros(1, np.int64)).city
    provide(*((part, (city, new_stream([0]))) for part in every_part()))


def _sparse_threshold(layout: Layout, rules: Rules, agents: int, max_capacity: int) -> int:
    """The most unhappy agents with which a sparse step pays; -1 for none. It shapes the stream."""
    # A sparse move re-examines the neighbourhoods of two neighbourhoods. This is the measured
    # unhappy share at which that costs as much as making every attempt.
    share = 0 if rules.selection == "node" else min(0.1, 0.4 / layout.usual_view)
    # Noise adds moves, each of an agent that is found by drawing places, some 20 to a move's cost.
    noisy = rules.noise * (agents + layout.graph.size * max_capacity / 20)
    return max(-1, math.floor(share * agents - noisy))


def _new_city(layout: Layout, rules: Rules) -> City:
    population = initial_population(layout.graph, rules)
    housing, start = new_housing(population, rules), population.start
    nodes, agents = housing.nodes, housing.agents
    city = City(
        **housing._asdict(),
        **_wishes(housing, layout, rules),
        start_a=(1 - rules.rho) * (1 - rules.share_b),
        start_b=(1 - rules.rho) * rules.share_b,
        given=np.array([] if start is None else start.sum(axis=0) << 32 | start[0], np.uint64),
        kind_bias=2**31 - housing.agents_b,
        move=get_args(Move).index(rules.move),
        by_node=rules.selection == "node",
        alone=layout.max_degree == 0,
        has_fixed_degree=layout.has_fixed_degree,
        tuned=False,
        starts=layout.starts,
        neighbors=layout.neighbors,
        quads=layout.quads,
        unhappy_nodes=np.zeros(nodes + 1, np.uint32),
        listed=np.zeros(2 * nodes, np.uint8),
        roster=np.zeros(agents + FILL_WIDTH, np.uint32),
        around=np.zeros(0 if rules.move == "any" else nodes + 1, np.uint64),
    )
    return _with_its_step(city, rules)


def _wishes(city: Housed, layout: Layout, rules: Rules) -> dict[str, Any]:
    """Return the fields of a `City` that follow from the tolerances and the noise."""
    assert rules.epsilon is not None
    crowd = min(city.agents, (layout.max_degree + 1) * city.max_capacity)
    p_b, q_b = p, q = tolerance(rules.epsilon, crowd).as_integer_ratio()
    if rules.epsilon_b is not None:
        p_b, q_b = tolerance(rules.epsilon_b, crowd).as_integer_ratio()
    return {
        **{"p": p, "q": q, "p_b": p_b, "q_b": q_b, "factors": factors(p, q, p_b, q_b)},
        "fits_fast_test": crowd * max(q, q_b) < FAST_TEST_LIMIT,
        "noise": float(rules.noise),
        "noisy": rules.noise > 0,
        "sparse_threshold": _sparse_threshold(layout, rules, city.agents, city.max_capacity),
    }


def _with_its_step(city: City, rules: Rules) -> City:
    free = int(city.capacity.sum(dtype=np.int64)) - city.agents
    return city._replace(tuned=step_lattice.applies(rules, city, free))
