"""A time step that makes only the attempts that could move an agent, for selection = "agent".

The agents of one kind in one node are a *group*. Here the roster holds the group number of
each agent of some groups, among them every unhappy one. An attempt on any other agent
changes nothing, so a geometric number of those is skipped at once and the clock stays exact.
Only noise moves an agent that is not on the roster, and those attempts are not skipped.
"""

from __future__ import annotations

import math

from numba import int64, uint64

from model.kernel.attempt import is_noisy, try_move
from model.kernel.city import (
    A,
    B,
    City,
    append,
    count_unhappy,
    is_unhappy,
    members,
    neighbor_span,
    neighborhood,
    population,
)
from model.kernel.destinations import open_pool
from model.kernel.jit import inline, kernel
from model.kernel.streams import Stream, Word, below, uniform


@inline
def _group(node: Word, kind: Word) -> Word:
    return uint64(node) * uint64(2) + kind


@inline
def _watch(city: City, size: int, node: Word, kind: Word) -> int:
    """Put a group on the roster if it is unhappy and not there yet; return the roster's size."""
    group = _group(node, kind)
    count = members(city.counts[node], kind)
    if (count > 0) & (city.listed[group] == 0) & is_unhappy(city, neighborhood(city, node), kind):
        city.listed[group] = 1
        return append(city.roster, size, group, count)
    return size


@inline
def _watch_around(city: City, size: int, node: Word, kind: Word) -> int:
    size = _watch(city, size, node, kind)
    k, stop = neighbor_span(city, node)
    while k < stop:
        if city.neighbors[k] < city.nodes:
            size = _watch(city, size, uint64(city.neighbors[k]), kind)
        k += uint64(1)
    return size


@inline
def _watch_the_unhappy(city: City) -> int:
    size = int64(0)
    for node in range(city.nodes):
        city.listed[_group(node, A)] = city.listed[_group(node, B)] = 0
        if count_unhappy(city, uint64(node)):
            size = _watch(city, size, uint64(node), B)
            size = _watch(city, size, uint64(node), A)
    return size


@inline
def _draw_unlisted(city: City, stream: Stream) -> Word:
    """The group of a uniform agent among those not on the roster."""
    while True:
        node, place = below(stream, city.nodes), int64(below(stream, city.max_capacity))
        group = _group(node, uint64(place < members(city.counts[node], A)))
        if (place < population(city.counts[node])) & (city.listed[group] == 0):
            return group


@kernel
def sparse_step(city: City, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0."""
    free, size = open_pool(city), _watch_the_unhappy(city)
    attempt = last = 0
    while size > 0 or city.noise > 0:
        active = size + city.noise * (city.agents - size)
        idle = math.log(uniform(stream)) / math.log1p(-active / city.agents)
        if not idle < city.agents - attempt:
            break
        attempt += 1 + int(idle)

        listed = city.noise == 0 or (size > 0 and uniform(stream) * active <= size)
        agent = below(stream, size) if listed else uint64(size)
        group = uint64(city.roster[agent]) if listed else _draw_unlisted(city, stream)
        origin, kind = group >> uint64(1), group & uint64(1)
        noisy = not listed or is_noisy(city, stream)
        moved, target, free = try_move(city, stream, origin, kind, noisy, free)
        if not moved:
            continue
        last = attempt

        size += not listed  # it takes the slot past the end, and is then like any other
        if city.listed[_group(target, kind)]:
            city.roster[agent] = _group(target, kind)
        else:
            size -= 1
            city.roster[agent] = city.roster[uint64(size)]
            size = _watch(city, size, target, kind)
        # Only those who lost a fellow or gained a stranger can have become unhappy.
        size = _watch_around(city, size, origin, kind)
        size = _watch_around(city, size, target, kind ^ A)
    return last
