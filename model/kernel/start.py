"""The state at time 0."""

from __future__ import annotations

import math

from numba import int64, uint64

from model.kernel.city import A, B, City, draw_kind, members, one, vacancies
from model.kernel.jit import kernel
from model.kernel.streams import BLOCK, Stream, below, draw_pairs, first, second, uniform

_ROUNDING = 1e-6  # so that 29.999999999999996 agents are 30


@kernel
def place_uniformly(city: City, stream: Stream) -> None:
    """Place the agents as if each, in shuffled order, took a uniform node that is not full.

    All are thrown at once, then a random surplus of each overfull node is thrown again.
    The populations are those of the one-by-one rule, which also redraws on hitting a full
    node; and no agent is treated differently, so given the populations the kinds are shuffled.
    """
    for node in range(city.nodes):
        city.counts[node] = 0
    each = city.agents // 2
    for done in range(0, each, BLOCK):
        count = min(BLOCK, each - done)
        draw_pairs(stream, count, city.nodes, city.nodes)
        for i in range(count):
            city.counts[first(stream, i)] += one(A)
            city.counts[second(stream, i)] += one(B)

    homeless, free = uint64(0), int64(0)
    for node in range(city.nodes):
        while vacancies(city, node) < 0:
            agent = one(draw_kind(stream, city.counts[node]))
            city.counts[node] -= agent
            homeless += agent
        city.pool[free] = node
        free += vacancies(city, node) > 0
    while homeless:
        agent, slot = one(draw_kind(stream, homeless)), below(stream, free)
        homeless -= agent
        city.counts[city.pool[slot]] += agent
        if vacancies(city, city.pool[slot]) == 0:
            free -= 1
            city.pool[slot] = city.pool[free]


@kernel
def place_by_shares(city: City, stream: Stream) -> None:
    """Give each node and kind the share ``share + delta U[-1, 1]`` of the node's capacity.

    Single agents are then added or removed at random nodes, within the same band of
    shares, until each kind has its exact number.
    """
    share, delta = city.share, city.delta
    for node in range(city.nodes):
        city.counts[node] = 0
    for kind in (A, B):
        missing = city.agents // 2
        for node in range(city.nodes):
            wanted = city.capacity[node] * (share + delta * (2 * uniform(stream) - 1))
            count = min(int(wanted + 0.5), vacancies(city, node))
            city.counts[node] += uint64(count) * one(kind)
            missing -= count
        refusals = 0
        while missing:
            drawn, change = below(stream, city.nodes), 1 if missing > 0 else -1
            count = members(city.counts[drawn], kind) + change
            # Rounding on tiny nodes can leave no way within the band, which then widens.
            slack = refusals // (64 * city.nodes)
            least = max(0, math.floor(city.capacity[drawn] * (share - delta) + _ROUNDING) - slack)
            most = math.ceil(city.capacity[drawn] * (share + delta) - _ROUNDING) + slack
            fits = count <= most and vacancies(city, drawn) > 0
            if fits if change > 0 else count >= least:
                city.counts[drawn] += uint64(change) * one(kind)
                missing -= change
                refusals = 0
            else:
                refusals += 1
