"""How many places and agents a city has, from its rules or from its real residents.

With residents a and b per node, let m be the mean of a + b, and s = L (1 - rho) / m the agents
per resident. A node starts with round(s a) and round(s b) agents, and holds round(L (a + b) / m),
or its starting agents if those are more. All of it is exact, with halves going to the even number.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from model.rules import agents_of_kinds, capacities, exact


class Population(NamedTuple):
    capacity: NDArray[np.int64]  # (nodes,)
    agents: tuple[int, int]  # of kinds A and B
    start: NDArray[np.int64] | None = None  # (2, nodes), unless agents are placed at random


def initial_population(graph: Graph, rho: float, L: int, share_b: float) -> Population:
    if graph.residents:
        return _of_residents(graph, rho, L)
    capacity = capacities(graph, L)
    return Population(capacity, agents_of_kinds(rho, int(capacity.sum()), share_b))


def residents_per_agent(graph: Graph, rho: float, L: int) -> Fraction:
    assert graph.residents
    everyone = sum(exact(a) + exact(b) for a, b in graph.residents)
    return everyone / (graph.size * L * (1 - exact(rho)))


@lru_cache(maxsize=8)
def _of_residents(graph: Graph, rho: float, L: int) -> Population:
    assert graph.residents
    per_agent, occupied = residents_per_agent(graph, rho, L), 1 - exact(rho)
    agents = [(exact(a) / per_agent, exact(b) / per_agent) for a, b in graph.residents]
    start = np.array([(round(a), round(b)) for a, b in agents], np.int64).T
    capacity = np.maximum([round((a + b) / occupied) for a, b in agents], start.sum(axis=0))
    return Population(capacity, (int(start[0].sum()), int(start[1].sum())), start)
