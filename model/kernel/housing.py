"""The part of a city that says where there is room.

It is all that the start, the destinations and the observables read. So their kernels serve both
simulators: the tuned one passes a `City`, which has these fields among its own, and the general one
passes a `Housing`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.kernel.intrinsics import FILL_WIDTH
from model.population import initial_population
from model.rules import Rules


class Housing(NamedTuple):
    """Each field is that of `model.kernel.city.City`, where it is described."""

    nodes: int
    agents: int
    agents_b: int
    start_a: float
    start_b: float
    delta: float
    given: NDArray[np.uint64]
    by_vacancy: bool
    pooled: bool
    always_has_destination: bool
    max_capacity: int
    capacity: NDArray[np.uint32]
    counts: NDArray[np.uint64]
    pool: NDArray[np.uint32]


def new_housing(graph: Graph, rules: Rules) -> Housing:
    """Lay out the places of a city, with nobody in them yet."""
    capacity, (agents_a, agents_b), start = initial_population(
        graph, rules.rho, rules.L, rules.share_b
    )
    nodes, agents, max_capacity = graph.size, agents_a + agents_b, int(capacity.max())
    free, by_vacancy = int(capacity.sum()) - agents, rules.destination == "vacancy"
    # Rejection takes at most nodes * max_capacity / free draws a move. A reach needs no pool.
    pooled = free * free <= agents * nodes * max_capacity and rules.reach is None
    return Housing(
        nodes=nodes,
        agents=agents,
        agents_b=agents_b,
        start_a=(1 - rules.rho) * (1 - rules.share_b),
        start_b=(1 - rules.rho) * rules.share_b,
        delta=math.nan if rules.delta is None else float(rules.delta),
        given=np.array([] if start is None else start.sum(axis=0) << 32 | start[0], np.uint64),
        by_vacancy=by_vacancy,
        pooled=pooled,
        always_has_destination=free > max_capacity,
        max_capacity=max_capacity,
        capacity=capacity.astype(np.uint32),
        counts=np.zeros(nodes + 1, np.uint64),
        pool=np.zeros(max(nodes, free * (pooled and by_vacancy)) + FILL_WIDTH, np.uint32),
    )
