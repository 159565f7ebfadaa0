"""What a drawn agent does: the model's rule, for every step that is not tuned to one variant."""

from __future__ import annotations

from numba import uint64

from model.kernel.city import ANY, City, accepts, is_unhappy, neighborhood, one, vacancies
from model.kernel.destinations import draw_destination, has_destination, relocate
from model.kernel.intrinsics import opaque, rarely
from model.kernel.jit import inline
from model.kernel.streams import Stream, Word, advance_if, happens, upcoming_below


@inline
def is_noisy(city: City, stream: Stream) -> bool:
    """Whether this attempt moves its agent whatever the agent wants."""
    return city.noisy and happens(stream, city.noise)


@inline
def _after_move(city: City, origin: Word, target: Word, kind: Word) -> Word:
    """The neighbourhood that an agent would have at the target, which may include its origin."""
    city.counts[origin] -= one(kind)
    there = neighborhood(city, target) + one(kind)
    city.counts[origin] += one(kind)
    return there


@inline
def try_move(
    city: City, stream: Stream, origin: Word, kind: Word, noisy: bool, free: int
) -> tuple[bool, Word, int]:
    """Return whether the agent moved, its node now, and the new ``free``."""
    here = neighborhood(city, origin)
    # In this order the first branch is foreseeable where nearly all are unhappy, or nearly none.
    wants = is_unhappy(city, here, kind) or (city.noisy and opaque(noisy))
    if not (wants and has_destination(city, origin, free)):
        return False, origin, free
    target, slot = draw_destination(city, stream, origin, free)
    choosy = city.move != ANY and not noisy
    if choosy and not accepts(city, here, _after_move(city, origin, target, kind), kind):
        return False, origin, free
    return True, target, relocate(city, origin, target, slot, kind, free)


@inline
def pass_if_refused(city: City, stream: Stream, origin: Word, kind: Word, free: int) -> bool:
    """Make an attempt that plainly moves nobody, or return False and leave it to `try_move`.

    This is for a city that `always_has_destination`, with choosy agents, no noise, and destinations
    drawn by node. It looks at the destination whether or not the agent is unhappy, since that is
    hard to guess. It also leaves the agent at its origin, which can only make the destination look
    better. Moves are rare, so it reads neighbourhoods from ``around``, which the caller keeps up to
    date.
    """
    slot, is_certain = upcoming_below(stream, free if city.pooled else city.nodes)
    target = uint64(city.pool[slot]) if city.pooled else slot
    is_drawn = is_certain & (target != origin) & (city.pooled or vacancies(city, target) > 0)
    here, there = city.around[origin], city.around[target] + one(kind)
    wants = is_unhappy(city, here, kind)
    if rarely(opaque(wants & (accepts(city, here, there, kind) | (not is_drawn)))):
        return False
    advance_if(stream.single, wants)
    return True
