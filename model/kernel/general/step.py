"""A time step: as many attempts as there are agents.

The roster has an entry for each agent, which holds its node and its kind. Like the pool of
destinations, it is listed anew for each step, so a step depends on the counts alone.
"""

from __future__ import annotations

from numba import int64, uint64

from model.kernel.city import ANY, LOGIT, append, population
from model.kernel.destinations import open_pool
from model.kernel.general.city import GeneralCity, move
from model.kernel.general.destinations import destination
from model.kernel.general.logit import goes_by_logit
from model.kernel.general.preferences import (
    Outlook,
    accepts,
    after_move,
    at_home,
    looks_elsewhere,
    require,
)
from model.kernel.intrinsics import keep_apart, lesser, local_array, replace
from model.kernel.jit import inline, kernel
from model.kernel.streams import (
    BLOCK,
    STATE,
    Stream,
    Word,
    below,
    copy_state,
    draw_pairs,
    first,
    happens,
    second,
)

_KIND_BITS = 4  # which leaves enough of an entry's 32 for `model.rules.MAX_NODES`


@inline
def _attempt(
    city: GeneralCity, stream: Stream, origin: Word, kind: Word, free: int
) -> tuple[Word, Word]:
    """Return the `destination` to which a drawn agent goes, which is its origin if it stays."""
    stays = origin, uint64(0)
    is_noisy = city.noise > 0 and happens(stream, city.noise)
    here = at_home(city, origin, kind)
    if not is_noisy:
        require(city, here, kind)
        if not looks_elsewhere(city, here, kind):
            return stays
    target, slot = destination(city, stream, origin, free)
    if is_noisy or city.move == ANY or target == origin:
        return target, slot
    there = after_move(city, origin, target, kind)
    require(city, there, kind)
    return (target, slot) if _goes(city, stream, here, there, kind) else stays


@inline
def _goes(city: GeneralCity, stream: Stream, here: Outlook, there: Outlook, kind: Word) -> bool:
    if city.move == LOGIT:
        return goes_by_logit(stream, here.utility, there.utility, city.temperature)
    return accepts(city, here, there, kind)


@inline
def _entry(node: Word, kind: Word) -> Word:
    return node << uint64(_KIND_BITS) | kind


@inline
def _list_everyone(city: GeneralCity) -> None:
    size = int64(0)
    for kind in range(len(city.kinds)):
        for node in range(city.housing.nodes):
            entry, copies = _entry(uint64(node), uint64(kind)), int64(city.counts[kind, node])
            size = append(city.roster, size, entry, copies)


@inline
def _draw_kind(city: GeneralCity, stream: Stream, node: Word) -> Word:
    """Return the kind of a uniformly drawn agent of a node that is not empty."""
    agent, kind = int64(below(stream, population(city.housing.counts[node]))), uint64(0)
    while agent >= city.counts[kind, node]:
        agent -= city.counts[kind, node]
        kind += uint64(1)
    return kind


@inline
def _block(city: GeneralCity, stream: Stream, count: int, free: int) -> tuple[int, int]:
    """Make a block's attempts; return the index of the last move or -1, and the new ``free``."""
    last = -1
    for i in range(count):
        if city.by_node:
            origin = second(stream, i)
            if city.housing.counts[origin] == 0:
                continue
            kind = _draw_kind(city, stream, origin)
        else:
            entry = uint64(city.roster[first(stream, i)])
            origin, kind = entry >> uint64(_KIND_BITS), entry & uint64(2**_KIND_BITS - 1)
        target, slot = _attempt(city, stream, origin, kind, free)
        if target != origin:
            free, last = move(city, origin, target, slot, kind, free), i
            if not city.by_node:
                city.roster[first(stream, i)] = _entry(target, kind)
    return last, free


@kernel
def make_step(city: GeneralCity, stream: Stream) -> int:
    """Return the number, from 1, of the last attempt that moved an agent, or 0."""
    keep_apart()
    agents, free = city.housing.agents, open_pool(city.housing)
    if not city.by_node:
        _list_everyone(city)
    # A local copy of the generator stays in registers: no store to the city can have changed it.
    held = replace(stream, "single", local_array(stream.single, STATE))
    last = 0
    for done in range(0, agents, BLOCK):
        count = lesser(BLOCK, agents - done)
        draw_pairs(stream, count, agents, city.housing.nodes)
        copy_state(stream, held)
        moved, free = _block(city, held, count, free)
        copy_state(held, stream)
        if moved >= 0:
            last = done + moved + 1
    return last
