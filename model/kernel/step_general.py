"""A time step that makes every attempt, on any graph and for any variant.

`_attempts` is compiled once for all cities, and once more for each common variant with its settings
as constants, since testing them at every attempt is slow. All copies give the same run.
"""

from __future__ import annotations

from numba import boolean, uint64

from model.kernel.attempt import is_noisy, try_move
from model.kernel.city import ANY, City, draw_kind, kind_of, list_everyone
from model.kernel.destinations import open_pool
from model.kernel.intrinsics import keep_apart, local_array, replace
from model.kernel.jit import inline, kernel
from model.kernel.streams import BLOCK, STATE, Stream, copy_state, draw_pairs, first, second


@inline
def _block(city: City, stream: Stream, count: int, free: int) -> tuple[int, int]:
    """Make a block's attempts; return the index of the last move or -1, and the new ``free``."""
    last = -1
    for i in range(count):
        if city.by_node:
            origin = second(stream, i)
            if city.counts[origin] == 0:
                continue
            kind = draw_kind(stream, city.counts[origin])
        else:
            agent = first(stream, i)
            origin, kind = uint64(city.roster[agent]), kind_of(city, agent)
        moved, target, free = try_move(city, stream, origin, kind, is_noisy(city, stream), free)
        if moved:
            if not city.by_node:
                city.roster[agent] = target
            last = i
    return last, free


@inline
def _attempts(city: City, stream: Stream, free: int) -> int:
    # A local copy of the generator stays in registers: no store to the city can have changed it.
    held = replace(stream, "single", local_array(stream.single, STATE))
    last = 0
    for done in range(0, city.agents, BLOCK):
        count = min(BLOCK, city.agents - done)
        draw_pairs(stream, count, city.agents, city.nodes)
        copy_state(stream, held)
        moved, free = _block(city, held, count, free)
        copy_state(held, stream)
        if moved >= 0:
            last = done + moved + 1
    return last


@inline
def _known(city: City, pooled: bool, by_node: bool, by_vacancy: bool) -> City:
    """The same city, with what is known of a common variant as constants for the compiler."""
    city = replace(replace(replace(city, "roomy", True), "narrow", True), "alone", False)
    city = replace(replace(city, "pooled", pooled), "by_node", by_node)
    return replace(city, "by_vacancy", by_vacancy)


@kernel
def general_step(city: City, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0."""
    keep_apart()
    free = open_pool(city)
    if not city.by_node:
        list_everyone(city)

    yes, no = boolean(True), boolean(False)
    choosy_or_noisy = city.move != ANY or city.noise > 0
    changes = city.pooled + city.by_node + city.by_vacancy + choosy_or_noisy
    if changes > 1 or not (city.roomy and city.narrow):
        return _attempts(city, stream, free)
    if choosy_or_noisy or (changes == 0 and city.tabled):
        return _attempts(_known(city, no, no, no), stream, free)
    city = replace(replace(city, "move", ANY), "noise", 0.0)
    if city.pooled:
        return _attempts(_known(city, yes, no, no), stream, free)
    if city.by_node:
        return _attempts(_known(city, no, yes, no), stream, free)
    if city.by_vacancy:
        return _attempts(_known(city, no, no, yes), stream, free)
    return _attempts(_known(replace(city, "tabled", False), no, no, no), stream, free)
