"""The state at time 0. Like all parts these return an integer, which here means nothing."""

from __future__ import annotations

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from model.kernel.city import A, B, City, Housed, draw_kind, members, one, population, vacancies
from model.kernel.intrinsics import greater, lesser
from model.kernel.jit import inline, part
from model.kernel.streams import BLOCK, Stream, Word, below, draw_pairs, first, second, uniform

_ROUNDING = 1e-6  # so that 29.999999999999996 agents are 30


@part
def place_as_given(city: City, _: Stream) -> int:
    for node in range(city.nodes):
        city.counts[node] = city.given[node]
    return 0


@part
def place_uniformly(city: Housed, stream: Stream) -> int:
    """Place the agents as if each, in shuffled order, took a uniform node that is not full.

    All are thrown at once, then a random surplus of each overfull node is thrown again.
    The populations are those of the one-by-one rule, which also redraws on hitting a full
    node; and no agent is treated differently, so given the populations the kinds are shuffled.
    """
    for node in range(city.nodes):
        city.counts[node] = 0
    a, b = city.agents - city.agents_b, city.agents_b
    for done in range(0, greater(a, b), BLOCK):
        draw_pairs(stream, lesser(BLOCK, greater(a, b) - done), city.nodes, city.nodes)
        for i in range(lesser(BLOCK, a - done)):
            city.counts[first(stream, uint64(i))] += one(A)
        for i in range(lesser(BLOCK, b - done)):
            city.counts[second(stream, uint64(i))] += one(B)

    homeless, free = uint64(0), int64(0)
    for node in range(city.nodes):
        while vacancies(city, uint64(node)) < 0:
            agent = one(draw_kind(stream, city.counts[node]))
            city.counts[node] -= agent
            homeless += agent
        city.pool[free] = node
        free += vacancies(city, uint64(node)) > 0
    while homeless:
        agent, slot = one(draw_kind(stream, homeless)), below(stream, free)
        homeless -= agent
        city.counts[city.pool[slot]] += agent
        if vacancies(city, uint64(city.pool[slot])) == 0:
            free -= 1
            city.pool[slot] = city.pool[free]
    return 0


@part
def place_by_shares(city: City, stream: Stream) -> int:
    for node in range(city.nodes):
        city.counts[node] = 0
    for kind in (A, B):
        share = city.start_a if kind == A else city.start_b
        agents = city.agents - city.agents_b if kind == A else city.agents_b
        add_by_share(city, stream, kind, share, agents)
    return 0


@inline
def add_by_share(city: Housed, stream: Stream, kind: Word, share: float, agents: int) -> None:
    """Give a kind that has no agents yet a share of each node's capacity, plus delta U[-1, 1].

    Single agents are then added or removed at random nodes, within the same band of
    shares, until the kind has its exact number.
    """
    delta, missing = city.delta, agents
    for node in range(city.nodes):
        wanted = city.capacity[node] * (share + delta * (2 * uniform(stream) - 1))
        count = lesser(int(wanted + 0.5), vacancies(city, uint64(node)))
        city.counts[node] += uint64(count) * one(kind)
        missing -= count
    refusals = 0
    while missing:
        drawn, change = below(stream, city.nodes), 1 if missing > 0 else -1
        count = members(city.counts[drawn], kind) + change
        # Rounding on tiny nodes can leave no way within the band, which then widens.
        slack = refusals // (64 * city.nodes)
        least = greater(0, math.floor(city.capacity[drawn] * (share - delta) + _ROUNDING) - slack)
        most = math.ceil(city.capacity[drawn] * (share + delta) - _ROUNDING) + slack
        fits = count <= most and vacancies(city, drawn) > 0
        if fits if change > 0 else count >= least:
            city.counts[drawn] += uint64(change) * one(kind)
            missing -= change
            refusals = 0
        else:
            refusals += 1


@part
def place_in_free_places(city: Housed, stream: Stream) -> int:
    _take_free_places(city, stream)
    return 0


@part
def place_sorted(city: City, stream: Stream) -> int:
    """Take free places, and then give kind A to the first agents in the order of the nodes."""
    _take_free_places(city, stream)
    left = city.agents - city.agents_b
    for node in range(city.nodes):
        everyone = population(city.counts[node])
        first_kind = lesser(everyone, left)
        city.counts[node] = uint64(first_kind) * one(A) + uint64(everyone - first_kind) * one(B)
        left -= first_kind
    return 0


@inline
def _take_free_places(city: Housed, stream: Stream) -> None:
    """Let each agent draw places until one is free. A node's agents have its first places."""
    ends, places = city.pool, int64(0)  # each node's places end where those of the next begin
    for node in range(city.nodes):
        places += city.capacity[node]
        city.counts[node], ends[node] = 0, places
    for agent in range(city.agents):
        while True:
            place = int64(below(stream, places))
            owner = _owner(ends, city.nodes, place)
            if int64(ends[owner]) - place <= vacancies(city, owner):
                break
        city.counts[owner] += one(B if agent < city.agents_b else A)


@inline
def _owner(ends: NDArray[np.uint32], nodes: int, place: int) -> Word:
    """Return the first node whose places end after this one, by bisection."""
    node, size = int64(0), nodes
    while size > 1:
        half = size >> 1
        node += half * (int64(ends[node + half - 1]) <= place)
        size -= half
    return uint64(node)
