"""How near a city is to its first tower.

A *site* is a node and a kind, numbered 2 * node + kind. Its score is a weighted sum of counts in
the node's neighbourhood, less an offset. The *lead* is the best site, alone or with a partner next
door, whichever scores more. Partners matter at low tolerance, where most escapes are made by two
towers that shelter each other. The city's score is the lead's.

Since the score is linear, a move changes it by the difference of two entries in a table. So the
lead is followed at every attempt for two loads. Its neighbours are compared with it often, and all
sites only now and then. That shapes where trials stop and split, and never how agents move.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from model.kernel.city import A, B, City, is_unhappy, members, neighbor_span, neighborhood
from model.kernel.jit import entry, inline, kernel
from model.kernel.streams import Word

LOWEST = -(2**60)
Lead = Any  # a record with a site, its partner or else the same site, and their score


class Score(NamedTuple):
    own: int  # for each agent of the site's kind in the neighbourhood
    others: int  # against each of the other kind there
    center: int  # more for each of the site's kind in the node itself
    single: int  # the factor on the score of a site that leads alone
    paired: int  # and on the sum of two partners' scores
    offsets: NDArray[np.int64]  # (2 * nodes,) see model.escape.score
    gains: NDArray[np.int32]  # (2 * nodes + 2,) what an agent at each site adds to the lead


@inline
def site_of(node: Word, kind: Word) -> Word:
    return uint64(node) * uint64(2) + kind


@inline
def _score(city: City, score: Score, node: Word, around: Word, kind: Word) -> int:
    near = score.own * members(around, kind) - score.others * members(around, kind ^ A)
    home = score.center * members(city.counts[node], kind)
    return int64(near + home - score.offsets[site_of(node, kind)])


@inline
def _best_site(city: City, score: Score) -> tuple[Word, int]:
    site, best = uint64(0), LOWEST
    for index in range(city.nodes):
        node = uint64(index)
        around = neighborhood(city, node)
        a, b = _score(city, score, node, around, A), _score(city, score, node, around, B)
        if max(a, b) > best:
            site, best = site_of(node, uint64(a > b)), max(a, b)
    return site, best


@inline
def _best_site_near(city: City, score: Score, site: Word) -> tuple[Word, int]:
    center, kind = site >> uint64(1), site & uint64(1)
    best = _score(city, score, center, neighborhood(city, center), kind)
    start, stop = neighbor_span(city, center)
    for k in range(start, stop):
        node = uint64(city.neighbors[k])
        if node < uint64(city.nodes):
            alone = _score(city, score, node, neighborhood(city, node), kind)
            if alone > best:
                site, best = site_of(node, kind), alone
    return site, best


@kernel
def _with_partner(city: City, score: Score, site: Word, alone: int) -> tuple[int, int, int]:
    partner, best, kind = site, score.single * alone, site & uint64(1)
    start, stop = neighbor_span(city, site >> uint64(1))
    for k in range(start, stop):
        node = uint64(city.neighbors[k])
        if node < uint64(city.nodes):
            both = alone + _score(city, score, node, neighborhood(city, node), kind)
            if score.paired * both > best:
                partner, best = site_of(node, kind), score.paired * both
    return int64(site), int64(partner), best


@kernel
def find_lead(city: City, score: Score) -> tuple[int, int, int]:
    """The best site, its partner or else itself, and the city's score."""
    site, alone = _best_site(city, score)
    return _with_partner(city, score, site, alone)


@kernel
def _add_gains(city: City, score: Score, site: int, factor: int) -> None:
    node, kind = uint64(site) >> uint64(1), uint64(site) & uint64(1)
    start, stop = neighbor_span(city, node)
    for k in range(start, stop):
        score.gains[site_of(city.neighbors[k], kind)] += factor * score.own
        score.gains[site_of(city.neighbors[k], kind ^ A)] -= factor * score.others
    score.gains[site_of(node, kind)] += factor * (score.own + score.center)
    score.gains[site_of(node, kind ^ A)] -= factor * score.others


@kernel
def follow(city: City, score: Score, lead: Lead, sign: int) -> None:
    """Fill in the gains of a lead with a ``sign`` of 1, and clear them again with -1."""
    factor = sign * (score.single if lead.partner == lead.site else score.paired)
    _add_gains(city, score, lead.site, factor)
    if lead.partner != lead.site:
        _add_gains(city, score, lead.partner, factor)


@kernel
def pass_the_lead(city: City, score: Score, lead: Lead) -> None:
    """Follow a better lead next door, if there is one.

    A neighbour shares the lead's good luck. Left to grow unseen, it would later lift one trial
    over many levels at once, and that trial's offspring would swamp the repeat.
    """
    site, alone = _best_site_near(city, score, uint64(lead.site))
    better = _with_partner(city, score, site, alone)
    if better[2] > lead.score:
        follow(city, score, lead, int64(-1))
        lead.site, lead.partner, lead.score = better
        follow(city, score, lead, int64(1))


@inline
def gain(score: Score, origin: Word, target: Word, kind: Word) -> int:
    """What a move adds to the score of the lead that is followed."""
    return int64(score.gains[site_of(target, kind)]) - int64(score.gains[site_of(origin, kind)])


@entry
def look(city: City, score: Score, happy: NDArray[np.int64]) -> int:
    """Return the city's score, and add 1 to ``happy`` for each site that holds happy agents."""
    for node in range(city.nodes):
        around = neighborhood(city, uint64(node))
        for kind in (A, B):
            if members(city.counts[node], kind) > 0 and not is_unhappy(city, around, kind):
                happy[site_of(node, kind)] += 1
    return find_lead(city, score)[2]
