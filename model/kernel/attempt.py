"""What a drawn agent does: the model's rule, for every step that is not tuned to one variant."""

from __future__ import annotations

from model.kernel.city import ANY, City, accepts, is_unhappy, neighborhood, one
from model.kernel.destinations import draw_destination, has_destination, relocate
from model.kernel.jit import inline
from model.kernel.streams import Stream, Word, uniform


@inline
def is_noisy(city: City, stream: Stream) -> bool:
    """Whether this attempt moves its agent whatever the agent wants."""
    return city.noise > 0 and uniform(stream) <= city.noise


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
    if not ((noisy or is_unhappy(city, here, kind)) and has_destination(city, origin, free)):
        return False, origin, free
    target, slot = draw_destination(city, stream, origin, free)
    choosy = city.move != ANY and not noisy
    if choosy and not accepts(city, here, _after_move(city, origin, target, kind), kind):
        return False, origin, free
    return True, target, relocate(city, origin, target, slot, kind, free)
