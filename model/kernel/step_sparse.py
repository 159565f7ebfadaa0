"""A time step that makes only the attempts that could move an agent, for selection = "agent".

The agents of one kind in one node are a *group*. Here the roster holds the group number of
each agent of some groups, among them every unhappy one. An attempt on any other agent
changes nothing, so a geometric number of those is skipped at once and the clock stays exact.
"""

from __future__ import annotations

import math

from numba import int64, uint64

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
)
from model.kernel.destinations import has_destination, open_pool, relocate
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


@kernel
def sparse_step(city: City, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0."""
    free = open_pool(city)
    size = int64(0)
    for node in range(city.nodes):
        city.listed[_group(node, A)] = city.listed[_group(node, B)] = 0
        if count_unhappy(city, uint64(node)):
            size = _watch(city, size, uint64(node), B)
            size = _watch(city, size, uint64(node), A)

    attempt = last = 0
    while size > 0:
        attempt += 1 + int(math.log(uniform(stream)) / math.log1p(-size / city.agents))
        if attempt > city.agents:
            break
        agent = below(stream, size)
        origin, kind = city.roster[agent] >> uint64(1), city.roster[agent] & uint64(1)
        unhappy = is_unhappy(city, neighborhood(city, origin), kind)
        if not (unhappy and has_destination(city, origin, free)):
            continue
        target, free = relocate(city, stream, origin, kind, free)
        last = attempt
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
