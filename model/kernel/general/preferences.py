"""What an agent sees at a node, and what it makes of that."""

from __future__ import annotations

from typing import NamedTuple

from numba import boolean, int64, uint64

from model.kernel.city import ANY, BETTER
from model.kernel.general.city import GeneralCity, group_of
from model.kernel.general.interpreter import is_below
from model.kernel.general.utilities import UNDEFINED, like, set_count, utility_of
from model.kernel.general.vicinities import is_within
from model.kernel.intrinsics import greater, rarely
from model.kernel.jit import inline
from model.kernel.streams import Word

NO_FAULT = -1


class Outlook(NamedTuple):
    """How a node looks to an agent that lives there."""

    own: int
    others: int
    places: int
    utility: float


@inline
def outlook(city: GeneralCity, node: Word, kind: Word, is_seen: bool) -> Outlook:
    """``is_seen`` says whether the agent is in that node's view now, and so among those seen."""
    group, everyone, counts_key = group_of(city, kind), int64(0), uint64(0)
    for each in range(city.seen.shape[1]):
        everyone += city.seen[node, uint64(each)]
    others, places = everyone - city.seen[node, group], int64(city.places[node])
    own = city.seen[node, group] - int64(is_seen) + int64(city.count_self)
    if not city.has_formulas:
        return Outlook(own, others, places, like(own, others))
    if city.utilities.counts_groups:
        for each in range(city.seen.shape[1]):
            count = own if uint64(each) == group else city.seen[node, uint64(each)]
            counts_key += set_count(city.utilities, uint64(each), count)
    formula = city.kinds[kind].formula
    utility = utility_of(city.utilities, formula, own, others, places, counts_key)
    return Outlook(own, others, places, utility)


@inline
def at_home(city: GeneralCity, node: Word, kind: Word) -> Outlook:
    return outlook(city, node, kind, boolean(True))


@inline
def after_move(city: GeneralCity, origin: Word, target: Word, kind: Word) -> Outlook:
    return outlook(city, target, kind, is_within(city.views, target, origin))


@inline
def require(city: GeneralCity, seen: Outlook, kind: Word) -> None:
    """Say that the run needs this utility. The first that is undefined fails it, after the step."""
    if rarely(seen.utility == UNDEFINED) and city.fault[0] == NO_FAULT:
        city.fault[0], city.fault[1] = kind, seen.own
        city.fault[2], city.fault[3] = seen.others, seen.places


@inline
def is_unhappy(city: GeneralCity, seen: Outlook, kind: Word) -> bool:
    wishes = city.kinds[kind]
    if city.has_formulas:
        return is_below(seen.utility, wishes.threshold)
    return seen.others * wishes.q > (seen.own + seen.others) * wishes.p


@inline
def looks_elsewhere(city: GeneralCity, here: Outlook, kind: Word) -> bool:
    return city.kinds[kind].always_looks or is_unhappy(city, here, kind)


@inline
def ranks_above(city: GeneralCity, one: Outlook, other: Outlook) -> bool:
    """Compare two utilities with no tolerance, which makes this an order to sort by."""
    if city.has_formulas:
        return one.utility > other.utility
    return one.others * (other.own + other.others) < other.others * greater(one.own + one.others, 1)


@inline
def accepts(city: GeneralCity, here: Outlook, there: Outlook, kind: Word) -> bool:
    """Return whether an agent that looks elsewhere goes there, for any move but logit."""
    if city.move == ANY:
        return True
    if city.move != BETTER:
        return not is_unhappy(city, there, kind)
    if city.has_formulas:
        return is_below(here.utility, there.utility)
    return ranks_above(city, there, here)
