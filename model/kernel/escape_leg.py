"""A *leg*: attempts by the model's rules, until the lead's score leaves a range or time is up."""

from __future__ import annotations

from numba import int64, uint64

from model.kernel.attempt import try_move
from model.kernel.city import City, draw_kind, is_unhappy_by_fast_test, kind_of, list_everyone, one
from model.kernel.destinations import open_pool
from model.kernel.escape_score import Lead, Score, follow, gain, pass_the_lead
from model.kernel.intrinsics import keep_apart, replace
from model.kernel.jit import inline, kernel
from model.kernel.step_lattice import is_full, lattice_attempt, quad_neighborhood
from model.kernel.streams import BLOCK, Stream, draw_pairs, first, second


@inline
def _within(height: int, width: int) -> bool:
    """0 <= height < width, in one comparison."""
    return uint64(height) < uint64(width)


@kernel
def _lattice_attempts(
    city: City, score: Score, stream: Stream, start: int, stop: int, height: int, width: int
) -> tuple[int, int]:
    """As in the lattice step: make attempts up to a full destination. Return the next."""
    keep_apart()
    i = uint64(start)
    while i < uint64(stop) and _within(height, width):
        agent, kind, origin, target = lattice_attempt(city, stream, i)
        if is_full(city, target):
            break
        if is_unhappy_by_fast_test(city, quad_neighborhood(city, origin), kind):
            city.counts[origin] -= one(kind)
            city.counts[target] += one(kind)
            city.roster[agent] = target
            height += gain(score, origin, target, kind)
        i += uint64(1)
    return int64(i), height


@inline
def _any_attempt(city: City, score: Score, stream: Stream, i: int, free: int) -> tuple[int, int]:
    """Make a block's i-th attempt; return its gain and the new ``free``."""
    agent = first(stream, i)
    if city.by_node:
        origin = second(stream, i)
        if city.counts[origin] == 0:
            return 0, free
        kind = draw_kind(stream, city.counts[origin])
    else:
        origin, kind = uint64(city.roster[agent]), kind_of(city, agent)
    _, target, free = try_move(city, stream, origin, kind, False, free)
    city.roster[agent] = target
    return gain(score, origin, target, kind), free


@kernel
def leg(
    city: City, score: Score, stream: Stream, lead: Lead, length: int, bottom: int, top: int
) -> int:
    """Make up to ``length`` attempts while bottom <= ``lead.score`` < top; return how many."""
    city = replace(city, "noisy", False)  # as it always is here, which the compiler may know too
    free = open_pool(city)
    if not city.by_node:
        list_everyone(city)
    tuned = city.tuned and not city.pooled and len(city.quads) > 0
    made, width = int64(0), top - bottom
    follow(city, score, lead, int64(1))
    while made < length and bottom <= lead.score < top:
        count = min(BLOCK, length - made)
        draw_pairs(stream, count, city.agents, city.nodes - tuned)
        i, height = int64(0), lead.score - bottom
        while i < count and _within(height, width):
            if tuned:
                i, height = _lattice_attempts(city, score, stream, i, count, height, width)
                if i == count or not _within(height, width):
                    break
            change, free = _any_attempt(city, score, stream, i, free)
            height += change
            i += 1
        made += i
        lead.score = bottom + height
        pass_the_lead(city, score, lead)
    follow(city, score, lead, int64(-1))
    return made
