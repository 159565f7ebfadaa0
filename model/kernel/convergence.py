"""Whether any attempt could still move an agent.

With move = "better" or "happy" that depends on pairs of nodes, but few pairs need a look. A node
offers the same share of others to all agents of a kind, except that it offers those from next
door a worse one, since they leave its neighbourhood as they arrive. So an agent with d neighbours
need only look at the best d + 2 offers: one of them is neither next door nor its own node, and
none after that one is better. The cost is a few passes over the edges, and sorting one
neighbourhood.
"""

from __future__ import annotations

from numba import int64, uint64

from model.kernel.city import (
    City,
    accepts,
    count_unhappy,
    fill_around,
    has_fewer_others,
    is_unhappy,
    members,
    neighbor_span,
    one,
    survey,
    vacancies,
)
from model.kernel.intrinsics import call
from model.kernel.jit import inline, part
from model.kernel.streams import Stream, Word


@inline
def anyone_can_move(city: City, stream: Stream, unhappy: int) -> bool:
    """``unhappy`` is from `survey`. Nothing is drawn from the stream, which every part takes."""
    if city.noisy:
        return True
    return unhappy > 0 and (city.search == 0 or call(city.search, city, stream) != 0)


@part
def anyone_has_a_choice(city: City, _: Stream) -> int:
    # Until a run nears its end, the first few nodes settle the question.
    nodes = int64(0)
    while nodes < city.nodes:
        known, nodes = nodes, min(8 * nodes + 32, city.nodes)
        fill_around(city, known, nodes)
        for kind in range(2):
            if _anyone_accepts(city, nodes, uint64(kind)):
                return 1
    return 0


@part
def anyone_has_a_destination(city: City, _: Stream) -> int:
    only_open = -1
    for node in range(city.nodes):
        if vacancies(city, uint64(node)) > 0:
            if only_open >= 0:
                return 1
            only_open = node
    trapped = count_unhappy(city, uint64(only_open))
    return int64(survey(city, trapped) > trapped)


@inline
def _anyone_accepts(city: City, nodes: int, kind: Word) -> bool:
    """Whether an agent of this kind would move, from one of the first ``nodes`` to another."""
    worst = _worst_off(city, nodes, kind)
    if worst < 0:
        return False
    # What the worst off refuse, all refuse. The rest goes in the pool, which a step rebuilds.
    offers = int64(0)
    for node in range(nodes):
        there = _offer(city, uint64(node), kind)
        if (vacancies(city, uint64(node)) > 0) & accepts(city, city.around[worst], there, kind):
            city.pool[offers] = node
            offers += 1
            if offers == _enough_offers(city, uint64(worst)):
                return True
    _sort_offers(city, offers, kind)
    for node in range(nodes if offers else 0):
        origin = uint64(node)
        if _wants_to_leave(city, origin, kind) and _takes_an_offer(city, origin, kind, offers):
            return True
    return False


@inline
def _wants_to_leave(city: City, node: Word, kind: Word) -> bool:
    return (members(city.counts[node], kind) > 0) & is_unhappy(city, city.around[node], kind)


@inline
def _worst_off(city: City, nodes: int, kind: Word) -> int:
    """The node whose unhappy agents of this kind see the largest share of others, or -1."""
    worst, seen = -1, one(kind)
    for node in range(nodes):
        around = city.around[node]
        if _wants_to_leave(city, uint64(node), kind) & has_fewer_others(seen, around, kind):
            worst, seen = node, around
    return worst


@inline
def _offer(city: City, node: Word, kind: Word) -> Word:
    return city.around[node] + one(kind)


@inline
def _enough_offers(city: City, origin: Word) -> int:
    """Among so many nodes, one is neither the origin nor next to it."""
    start, stop = neighbor_span(city, origin)
    return int64(stop - start) + 2


@inline
def _sort_offers(city: City, offers: int, kind: Word) -> None:
    """Put the best first, by Shell's method: numba's own sort allocates."""
    gap = offers
    while gap > 1:
        gap = gap // 3 + 1
        for end in range(gap, offers):
            node, i = city.pool[end], end
            offer = _offer(city, uint64(node), kind)
            while i >= gap:
                before = city.pool[i - gap]
                if not has_fewer_others(offer, _offer(city, uint64(before), kind), kind):
                    break
                city.pool[i] = before
                i -= gap
            city.pool[i] = node


@inline
def _takes_an_offer(city: City, origin: Word, kind: Word, offers: int) -> bool:
    start, stop = neighbor_span(city, origin)
    for k in range(start, stop):
        city.around[city.neighbors[k]] -= one(kind)
    taken = False
    for i in range(min(offers, _enough_offers(city, origin))):
        target = uint64(city.pool[i])
        there = _offer(city, target, kind)
        taken |= target != origin and accepts(city, city.around[origin], there, kind)
    for k in range(start, stop):
        city.around[city.neighbors[k]] += one(kind)
    return taken
