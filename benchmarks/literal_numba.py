"""The literal rule in numba, on any graph and for any variant, with an inline generator.

It borrows the product's start, convergence test and observables, so only the attempts differ.
Each choice of move, noise and tolerances is compiled apart, so that none pays for the others.
"""

from __future__ import annotations

import functools
from typing import Any

import numba
import numpy as np

from model.graph import Graph, sorted_neighbors
from model.kernel.city import A, B, members, survey
from model.kernel.convergence import anyone_can_move
from model.kernel.intrinsics import call
from model.kernel.observables import observe
from model.kernel.streams import new_stream, reseed, sfc64
from model.rules import Move, Rules
from model.simulator import Layout, Simulator

jit: Any = numba.njit


class LiteralNumba:
    def __init__(self, graph: Graph, rules: Rules, times: Any) -> None:
        layout, edges = Layout(graph, rules.fitness), graph.edges()
        seen = edges if rules.fitness == "neighborhood" else edges[:0]
        starts = np.cumsum([0, *np.bincount(seen.ravel(), minlength=graph.size)]).astype(np.uint32)
        neighbors = sorted_neighbors(seen)
        city = Simulator(layout, rules, 0, times).city
        self._run = _compile(rules.move, rules.noise > 0, rules.epsilon_b is not None)
        self._arguments = city, layout.observer, new_stream([0]), starts, neighbors, times

    def run(self, replica: int) -> int:
        """Return the steps made."""
        return int(self._run(*self._arguments, replica))


@jit(inline="always")  # type: ignore[untyped-decorator]
def _below(state: Any, bound: Any) -> Any:
    """Without rejection: slightly biased, and so slightly faster than exact."""
    return (sfc64(state) >> np.uint64(32)) * np.uint64(bound) >> np.uint64(32)


@jit(inline="always")  # type: ignore[untyped-decorator]
def _look(starts: Any, neighbors: Any, count: Any, node: Any, kind: Any) -> tuple[int, int]:
    other = np.uint64(1) - kind
    fellows, strangers = count[node, kind], count[node, other]
    for k in range(starts[node], starts[node + np.uint64(1)]):
        fellows += count[neighbors[k], kind]
        strangers += count[neighbors[k], other]
    return strangers, fellows + strangers


@functools.cache
def _compile(move: Move, with_noise: bool, two_tolerances: bool) -> Any:
    make_step = _compile_step(move == "better", move == "happy", with_noise, two_tolerances)

    def run(
        city: Any, observer: Any, stream: Any, starts: Any, neighbors: Any, times: Any, replica: int
    ) -> int:
        reseed(stream, replica, 0)
        call(city.place, city, stream)
        count, row = np.empty((city.nodes, 2), np.int32), np.empty(8)
        for node in range(city.nodes):
            count[node, 0] = members(city.counts[node], B)
            count[node, 1] = members(city.counts[node], A)
        nodes = np.arange(city.nodes)
        homes = np.repeat(nodes, count[:, 0]), np.repeat(nodes, count[:, 1])
        home = np.concatenate(homes).astype(np.uint32)
        step = recorded = 0
        while step < times[-1] and anyone_can_move(city, stream, survey(city, 0)):
            if step == times[recorded]:
                observe(city, observer, survey(city, city.agents), row)
                recorded += 1
            make_step(city, stream.single, starts, neighbors, count, home)
            for node in range(city.nodes):
                city.counts[node] = (count[node, 0] + count[node, 1]) << 32 | count[node, 1]
            step += 1
        observe(city, observer, survey(city, city.agents), row)
        return step

    return jit(run)


def _compile_step(better: bool, happy: bool, with_noise: bool, two_tolerances: bool) -> Any:
    def step(city: Any, state: Any, starts: Any, neighbors: Any, count: Any, home: Any) -> None:
        for _ in range(city.agents):
            if city.by_node:
                node = agent = _below(state, city.nodes)
                if count[node, 0] + count[node, 1] == 0:
                    continue
                kind = np.uint64(
                    _below(state, count[node, 0] + count[node, 1]) < np.uint64(count[node, 1])
                )
            else:
                agent = _below(state, city.agents)
                node, kind = np.uint64(home[agent]), np.uint64(agent >= np.uint64(city.agents_b))
            p, q = (city.p_b, city.q_b) if two_tolerances and kind == B else (city.p, city.q)
            noisy = with_noise and np.int64(sfc64(state) >> np.uint64(11)) < city.noise * 2.0**53
            strangers, everyone = _look(starts, neighbors, count, node, kind)
            if strangers * q <= p * everyone and not noisy:
                continue
            while True:
                target = _below(state, city.nodes)
                place = np.int64(
                    _below(state, city.max_capacity) if city.by_vacancy else np.uint64(0)
                )
                room = city.capacity[target] - count[target, 0] - count[target, 1]
                if target != node and place < room:
                    break
            count[node, kind] -= 1
            count[target, kind] += 1
            if (better or happy) and not noisy:
                others, crowd = _look(starts, neighbors, count, target, kind)
                if others * everyone >= strangers * crowd if better else others * q > p * crowd:
                    count[node, kind] += 1
                    count[target, kind] -= 1
                    continue
            home[agent] = target

    return jit(_nrt=False, error_model="numpy")(step)
