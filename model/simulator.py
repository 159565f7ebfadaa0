"""Runs of one parameter point: lays out the kernels' arrays and calls them in short slices."""

from __future__ import annotations

import functools
import math
import threading
import time
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph, sorted_neighbors
from model.kernel import step_lattice
from model.kernel.city import NARROW, TABLE_WIDTH, City, factors
from model.kernel.intrinsics import FILL_WIDTH
from model.kernel.jit import provide
from model.kernel.observables import new_observer
from model.kernel.parts import every_part, linked
from model.kernel.run import advance
from model.kernel.streams import new_stream
from model.population import initial_population
from model.rules import ALWAYS_RECORDED, Fitness, Move, Rules, Run, exact, tolerance
from model.scope import TUNED, outside

_SLICE = 10_000_000  # attempts and nodes per kernel call: some tens of milliseconds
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
        self.reach = sum(n * (d + 1) ** 2 for d, n in enumerate(sizes)) / (seen.size + graph.size)
        self.tabled = self.max_degree <= TABLE_WIDTH
        neighbors = sorted_neighbors(seen)
        rows = np.maximum(1 if self.tabled else 2, (degree + TABLE_WIDTH - 1) // TABLE_WIDTH)
        starts = np.zeros(graph.size + 1, np.uint32)
        np.cumsum(rows * TABLE_WIDTH, out=starts[1:])
        left = np.repeat(starts[:-1] + degree, rows)  # neighbours in each row and its node's next
        left -= np.arange(0, starts[-1], TABLE_WIDTH, dtype=np.uint32)
        used = np.arange(TABLE_WIDTH) < left.view(np.int32)[:, None]
        self.neighbors = np.full(used.size, graph.size, np.uint32)
        self.neighbors[used.ravel()] = neighbors
        self.starts = starts[:1].copy() if self.tabled else starts
        small = self.tabled and graph.size < 2**16
        self.quads = self.neighbors[: None if small else 0].astype(np.uint16).view(np.uint64)


def layout_for(graph: Graph, fitness: Fitness) -> Layout:
    """Return a layout for this thread, which keeps its last one because they are slow to build."""
    if getattr(_thread, "key", None) != (graph, fitness):
        _thread.key = _thread.layout = None
        _thread.layout, _thread.key = Layout(graph, fitness), (graph, fitness)
    kept: Layout = _thread.layout
    return kept


class Simulator:
    """Runs replicas of one parameter point, recording at ``times``."""

    def __init__(self, layout: Layout, rules: Rules, seed: int, times: NDArray[np.int64]) -> None:
        if unsupported := outside(rules, TUNED):
            raise ValueError(f"the tuned simulator cannot run with this {unsupported[0]}")
        self.rules, city = rules, _new_city(layout, rules)
        # A node's word is (kind A, population) in memory: numba is little-endian only.
        self._halves = city.counts[:-1].view(np.int32).reshape(-1, 2).T
        ratios = *exact(rules.epsilon).as_integer_ratio(), *exact(rules.rho).as_integer_ratio()
        self._stream = new_stream([seed, *ratios, rules.L])
        self._observer = layout.observer
        self._times = np.append(times, -1).astype(np.int64)
        self._series = np.empty((len(self._times), len(ALWAYS_RECORDED)))
        self.use(city)

    def use(self, city: City) -> None:
        """Compile or load what a city needs, and run that city from now on."""
        arguments = city, self._observer, self._stream, 0, 0, 0, self._times, self._series, 0
        self.city = linked(self.rules, city, self._stream, (advance, arguments))

    def run(
        self, replica: int, until: int, resume: Run | None = None, deadline: float = math.inf
    ) -> Run:
        """Run to step ``until``, to convergence, or to the first pause after ``deadline``.

        The deadline is on the clock of `time.monotonic`. Pauses do not change the run.
        """
        city, step, row = self.city, 0, 0
        halves = self._halves
        if resume is not None:
            step, row = resume.steps, len(resume.series) - 1
            self._series[:row] = resume.series[:row]
            halves[:] = resume.counts
            halves[1] += halves[0]
        stride = max(1, _SLICE // (city.agents + city.nodes + 100))
        while True:
            step, rows, convergence_time = advance(
                city, self._observer, self._stream, replica,
                step, min(step + stride, until), self._times, self._series, row,
            )  # fmt: skip
            if step == until or not math.isnan(convergence_time) or time.monotonic() > deadline:
                break
            row = rows - 1
        counts = halves.copy()
        counts[1] -= counts[0]
        return Run(step, convergence_time, self._series[:rows].copy(), counts)


@functools.cache
def warm_up() -> None:
    """Load every kernel of a run, or compile it, whatever the rules."""
    layout = Layout(Graph((3,)), "neighborhood")
    city = Simulator(layout, Rules(0.5, 0.5, 4), 0, np.zeros(1, np.int64)).city
    provide(*((part, (city, new_stream([0]))) for part in every_part()))


def _few(layout: Layout, rules: Rules, agents: int, max_capacity: int) -> int:
    """The most unhappy agents with which a sparse step pays; -1 for none. It shapes the stream."""
    # A sparse move re-examines the neighbourhoods of two neighbourhoods. This is the measured
    # unhappy share at which that costs as much as making every attempt.
    share = 0 if rules.selection == "node" else min(0.1, 0.4 / layout.reach)
    # Noise adds moves, each of an agent that is found by drawing places, some 20 to a move's cost.
    noisy = rules.noise * (agents + layout.graph.size * max_capacity / 20)
    return max(-1, math.floor(share * agents - noisy))


def _words(start: NDArray[np.int64] | None) -> NDArray[np.uint64]:
    words = [] if start is None else start.sum(axis=0) << 32 | start[0]
    return np.array(words, np.uint64)


def _new_city(layout: Layout, rules: Rules) -> City:
    assert rules.epsilon is not None
    nodes = layout.graph.size
    capacity, (agents_a, agents_b), start = initial_population(
        layout.graph, rules.rho, rules.L, rules.share_b
    )
    places, max_capacity = int(capacity.sum()), int(capacity.max())
    agents = agents_a + agents_b
    free = places - agents
    crowd = min(agents, (layout.max_degree + 1) * max_capacity)
    p, q = tolerance(rules.epsilon, crowd).as_integer_ratio()
    p_b, q_b = p, q
    if rules.epsilon_b is not None:
        p_b, q_b = tolerance(rules.epsilon_b, crowd).as_integer_ratio()
    by_node, by_vacancy = rules.selection == "node", rules.destination == "vacancy"
    # Rejection takes at most nodes * max_capacity / free draws a move.
    pooled = free * free <= agents * nodes * max_capacity
    city = City(
        nodes=nodes,
        agents=agents,
        agents_b=agents_b,
        kind_bias=2**31 - agents_b,
        p=p,
        q=q,
        p_b=p_b,
        q_b=q_b,
        move=get_args(Move).index(rules.move),
        noise=float(rules.noise),
        noisy=rules.noise > 0,
        start_a=(1 - rules.rho) * (1 - rules.share_b),
        start_b=(1 - rules.rho) * rules.share_b,
        delta=math.nan if rules.delta is None else float(rules.delta),
        given=_words(start),
        few=_few(layout, rules, agents, max_capacity),
        by_node=by_node,
        by_vacancy=by_vacancy,
        pooled=pooled,
        narrow=crowd * max(q, q_b) < NARROW,
        roomy=free > max_capacity,
        alone=layout.max_degree == 0,
        tabled=layout.tabled,
        tuned=False,
        max_capacity=max_capacity,
        factors=factors(p, q, p_b, q_b),
        capacity=capacity.astype(np.uint32),
        starts=layout.starts,
        neighbors=layout.neighbors,
        quads=layout.quads,
        counts=np.zeros(nodes + 1, np.uint64),
        troubled=np.zeros(nodes + 1, np.uint32),
        listed=np.zeros(2 * nodes, np.uint8),
        roster=np.zeros(agents + FILL_WIDTH, np.uint32),
        pool=np.zeros(max(nodes, free * (pooled and by_vacancy)) + FILL_WIDTH, np.uint32),
        around=np.zeros(0 if rules.move == "any" else nodes + 1, np.uint64),
    )
    return city._replace(tuned=step_lattice.applies(rules, city, free))
