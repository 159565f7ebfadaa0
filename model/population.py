"""How many places and agents a city has, from its rules or from its real residents.

With t residents in a node, let m be the mean of t, and s = L (1 - rho) / m the agents per resident.
A node starts with round(s n) agents of a group that has n residents there. It holds round(L t / m),
or its starting agents if those are more. All of it is exact, with halves going to the even number.
"""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model import kinds
from model.decimals import exact, rounded
from model.graph import Graph
from model.indices import dissimilarity
from model.rules import Rules, agents_of_kinds, capacities

FAITHFUL = 0.01
"""By how much rounding may move the dissimilarity of a real city without a word."""


class Population(NamedTuple):
    capacity: NDArray[np.int64]  # (nodes,)
    agents: tuple[int, ...]  # of each kind
    start: NDArray[np.int64] | None = None  # see `initial_population`


def initial_population(graph: Graph, rules: Rules) -> Population:
    """Count the places and the agents, or raise `kinds.KindError` if the shares do not add up.

    Unless agents are placed at random, ``start`` has a given state by kind and node, or the
    residents by group and node.
    """
    given = np.array(graph.start).T if rules.start == "given" else None
    if graph.residents:
        capacity, census = of_residents(graph, rules.rho, rules.L)
        agents = kinds.apportioned(rules, census.sum(axis=1).tolist())
        return Population(capacity, agents, census if rules.start == "default" else given)
    capacity = capacities(graph, rules.L)
    places = int(capacity.sum())
    if not rules.kinds:  # in integers, since a sweep may have a million points of one short run
        return Population(capacity, agents_of_kinds(rules.rho, places, rules.share_b), given)
    occupied = (1 - exact(rules.rho)) * places
    agents = tuple(int(occupied * share) for share in kinds.shares(rules))
    return Population(capacity, agents, given)


def share_that_begins_full(capacity: NDArray[np.int64], rho: float) -> float:
    """Estimate the share of nodes that are full once each agent has taken a uniform open node.

    All open nodes rise at the same rate, so those are full that hold less than the level reached.
    """
    sizes = np.sort(capacity[capacity > 0])
    agents_at_level = sizes.cumsum() + sizes * np.arange(len(sizes))[::-1]
    return float((agents_at_level <= (1 - rho) * sizes.sum()).mean())


def residents_per_agent(graph: Graph, rho: float, L: int) -> Fraction:
    return _census(graph)[1] / (graph.size * L * (1 - exact(rho)))


@lru_cache(maxsize=8)
def _census(graph: Graph) -> tuple[NDArray[np.float64], Fraction]:
    """Return the residents in the shape (groups, nodes), and their exact total."""
    assert graph.residents
    counts = np.array(graph.residents).T
    distinct, times = np.unique(counts, return_counts=True)
    return counts, sum(map(operator.mul, map(exact, distinct.tolist()), times.tolist()), Fraction())


def census_dissimilarity(graph: Graph) -> float:
    return float(dissimilarity(_census(graph)[0]))


def start_dissimilarity(graph: Graph, rho: float, L: int) -> float:
    """Return that of the residents as agents, which rounding moves. It is NaN without any."""
    return float(dissimilarity(of_residents(graph, rho, L)[1])) if graph.residents else math.nan


def start_dissimilarities(graphs: Any, rho: Any, L: Any, start: Any) -> NDArray[np.float64]:
    """Return `start_dissimilarity` at each point of some arrays, or NaN for another start."""
    found = np.vectorize(cache(start_dissimilarity), [float])(graphs, rho, L)
    return np.where(np.isin(start, ["nodes", "places", "sorted", "given"]), np.nan, found)


def faithful_capacity(graph: Graph, rho: float, above: int) -> int:
    """Return a round L from which on, as far as tried, the start is close to the census."""
    residents, census = _census(graph)[0], census_dissimilarity(graph)
    ladder: list[int] = [step * 10**power for power in range(9) for step in (1, 2, 5)]
    for k in reversed(range(len(ladder) - 1)):
        L = ladder[k]
        start = np.round(residents * (graph.size * L * (1 - rho) / residents.sum()))
        is_close = start.sum(axis=1).all() and abs(dissimilarity(start) - census) <= FAITHFUL
        if above >= L or not is_close:
            return ladder[k + 1]
    return ladder[0]


@lru_cache(maxsize=8)
def of_residents(graph: Graph, rho: float, L: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the capacities of a real city, and its agents at the start by group and node."""
    residents, scale = _census(graph)[0], 1 / residents_per_agent(graph, rho, L)
    room, flat = scale / (1 - exact(rho)), residents.ravel()
    start = rounded(flat * float(scale), lambda k: exact(flat[k]) * scale).reshape(residents.shape)
    capacity = rounded(
        residents.sum(axis=0) * float(room), lambda node: room * sum(map(exact, residents[:, node]))
    )
    return np.maximum(capacity, start.sum(axis=0)), start
