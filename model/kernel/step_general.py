"""A time step that makes every attempt, on any graph and for any variant."""

from __future__ import annotations

from numba import uint64

from model.kernel.city import (
    City,
    draw_kind,
    is_unhappy,
    kind_of,
    list_everyone,
    neighborhood,
)
from model.kernel.destinations import has_destination, open_pool, relocate
from model.kernel.jit import kernel
from model.kernel.streams import BLOCK, Stream, draw_pairs, first, second


@kernel
def general_step(city: City, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0."""
    free = open_pool(city)
    if not city.by_node:
        list_everyone(city)
    last = 0
    for done in range(0, city.agents, BLOCK):
        count = min(BLOCK, city.agents - done)
        draw_pairs(stream, count, city.agents, city.nodes)
        for i in range(count):
            if city.by_node:
                origin = second(stream, i)
                if city.counts[origin] == 0:
                    continue
                kind = draw_kind(stream, city.counts[origin])
            else:
                origin = uint64(city.roster[first(stream, i)])
                kind = kind_of(city, first(stream, i))
            unhappy = is_unhappy(city, neighborhood(city, origin), kind)
            if unhappy and has_destination(city, origin, free):
                target, free = relocate(city, stream, origin, kind, free)
                city.roster[first(stream, i)] = target
                last = done + i + 1
    return last
