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
    ANY,
    A,
    B,
    City,
    append,
    as_usual,
    count_unhappy,
    is_unhappy,
    members,
    neighbor_span,
    neighborhood,
    population,
)
from model.kernel.destinations import open_pool
from model.kernel.intrinsics import replace
from model.kernel.jit import inline, kernel, part
from model.kernel.streams import Stream, Word, below, uniform
from model.rules import Rules
from model.scope import PAPER, Scope, outside

PLAIN_SCOPE: Scope = {**PAPER, "selection": ("agent", "node")}  # the latter makes no sparse step


@inline
def _group(node: Word, kind: Word) -> Word:
    return node * uint64(2) + kind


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
def find_unhappy(city: City, enough: int) -> int:
    """`survey` a city, and list its ``unhappy_nodes`` for a sparse step."""
    unhappy = found = 0
    for node in range(city.nodes):
        count = count_unhappy(city, uint64(node))
        city.unhappy_nodes[uint64(found)] = node
        found += count > 0
        unhappy += count
        if unhappy > enough:
            break
    city.unhappy_nodes[uint64(found)] = city.nodes  # which ends the list
    return unhappy


@inline
def _watch_the_unhappy(city: City) -> int:
    for group in range(2 * city.nodes):
        city.listed[uint64(group)] = 0
    size, k = int64(0), uint64(0)
    while city.unhappy_nodes[k] < city.nodes:
        size = _watch(city, size, uint64(city.unhappy_nodes[k]), B)
        size = _watch(city, size, uint64(city.unhappy_nodes[k]), A)
        k += uint64(1)
    return size


@inline
def _draw_unlisted(city: City, stream: Stream) -> Word:
    """The group of a uniform agent among those not on the roster."""
    while True:
        node, place = below(stream, city.nodes), int64(below(stream, city.max_capacity))
        group = _group(node, uint64(place < members(city.counts[node], A)))
        if (place < population(city.counts[node])) & (city.listed[group] == 0):
            return group


@part
def sparse_step(city: City, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0.

    `find_unhappy` must have gone through all nodes.
    """
    return _attempts(city, stream)


def is_plain(rules: Rules, city: City) -> bool:
    """Return whether a city has the paper's rule, on a graph like the paper's."""
    is_usual = city.always_has_destination and city.fits_fast_test and not city.alone
    return is_usual and city.has_fixed_degree and not outside(rules, PLAIN_SCOPE)


@part
def plain_sparse_step(city: City, stream: Stream) -> int:
    """`sparse_step` for a city that `is_plain`, with that as constants for the compiler."""
    city = replace(replace(as_usual(city), "has_fixed_degree", True), "by_vacancy", False)
    return _attempts(
        replace(replace(replace(city, "move", ANY), "noise", 0.0), "noisy", False), stream
    )


@inline
def _attempts(city: City, stream: Stream) -> int:
    free, size = open_pool(city), _watch_the_unhappy(city)
    attempt = last = 0
    while size > 0 or city.noisy:
        active = size + city.noise * (city.agents - size)
        idle = math.log(uniform(stream)) / math.log1p(-active / city.agents)
        if not idle < city.agents - attempt:
            break
        attempt += 1 + int(idle)

        listed = not city.noisy or (size > 0 and uniform(stream) * active <= size)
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
