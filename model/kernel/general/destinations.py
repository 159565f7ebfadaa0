"""Where an agent may go: anywhere, as in `model.kernel.destinations`, or within its reach."""

from __future__ import annotations

from numba import int64, uint64

from model.kernel.city import vacancies
from model.kernel.destinations import draw_destination, entries, has_destination
from model.kernel.general.city import GeneralCity
from model.kernel.general.vicinities import span
from model.kernel.jit import inline
from model.kernel.streams import Stream, Word, below


@inline
def destination(city: GeneralCity, stream: Stream, origin: Word, free: int) -> tuple[Word, Word]:
    """Draw a node, or return the origin if there is none. The second result is for `move`."""
    if city.has_reach:
        return _within_reach(city, stream, origin), uint64(0)
    if has_destination(city.housing, origin, free):
        return draw_destination(city.housing, stream, origin, free)
    return origin, uint64(0)


@inline
def _within_reach(city: GeneralCity, stream: Stream, origin: Word) -> Word:
    """Try some nodes, and go through all if those have no room. Both ways give the same chances."""
    housing, (start, stop) = city.housing, span(city.reaches, origin)
    for _ in range(2 + int64(stop - start) // 4):
        target = uint64(city.reaches.members[start + below(stream, int64(stop - start))])
        place = int64(below(stream, housing.max_capacity)) if housing.by_vacancy else 0
        if (place < vacancies(housing, target)) & (target != origin):
            return target

    total = -entries(housing, origin)
    for k in range(start, stop):
        total += entries(housing, uint64(city.reaches.members[k]))
    left, target = int64(below(stream, total)) if total else -1, origin
    while left >= 0:
        target = uint64(city.reaches.members[start])
        left -= entries(housing, target) * (target != origin)
        start += uint64(1)
    return target
