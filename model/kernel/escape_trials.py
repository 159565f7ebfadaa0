"""The two loops of forward flux sampling. Each returns after a given number of legs.

Both move a *walker*, the city with its lead, by the same rule: a leg ends at the next
level, at the basin, or after a fixed time. So a trial is cut into legs just as the long run is,
and both mean the same by "fell back".
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from model.kernel.city import City, survey
from model.kernel.convergence import anyone_can_move
from model.kernel.escape_leg import leg
from model.kernel.escape_score import LOWEST, Score, find_lead
from model.kernel.jit import entry, inline, kernel
from model.kernel.streams import Stream, reseed

Record = Any  # of a structured array

CONVERGED = 2**60
"""The score of a converged city, which is above every level."""
UNSEEN = LOWEST
"""The score of a city whose sites have yet to be compared."""

WALKER = np.dtype(
    [(name, "i8") for name in ("site", "partner", "score", "age", "ancestor", "parent")]
)
"""``age`` is the attempts since the first level, and ``parent`` a row of the level before."""
TALLY = np.dtype(
    [(name, "i8") for name in ("legs", "attempts", "inside", "level", "tried", "kept")]
)
"""Legs and attempts made; attempts towards the first level; the index of the next level;
trials begun; and walkers kept."""


class Ladder(NamedTuple):
    basin: int  # a walker with this score or less has fallen back
    levels: NDArray[np.int64]  # rising scores, of which the last is CONVERGED


class Crowd(NamedTuple):
    """Walkers, each as it was on reaching a level."""

    counts: NDArray[np.uint64]  # (rows, nodes + 1)
    walkers: NDArray[np.void]  # (rows,) of WALKER


class Walk(NamedTuple):
    """What the loops work with, but for the crowds."""

    city: City
    score: Score
    ladder: Ladder
    stream: Stream
    replica: int
    walker: NDArray[np.void]  # (1,) of WALKER
    tally: NDArray[np.void]  # (1,) of TALLY


@inline
def _compare_sites(walk: Walk) -> None:
    walker = walk.walker[0]
    walker.site, walker.partner, walker.score = find_lead(walk.city, walk.score)
    if not anyone_can_move(walk.city, walk.stream, survey(walk.city, int64(0))):
        walker.score = CONVERGED


@kernel
def _walk_a_leg(walk: Walk) -> None:
    city, walker, tally = walk.city, walk.walker[0], walk.tally[0]
    inside, level = tally.level == 0, walk.ladder.levels[tally.level]
    bottom = UNSEEN if inside else walk.ladder.basin + 1
    # Inside, the lead changes hands quickly. Outside it rarely does, but by a fall to the basin.
    length = 1 + city.agents // 6 if inside else city.agents
    reseed(walk.stream, walk.replica, tally.legs)
    made = leg(city, walk.score, walk.stream, walker, length, bottom, level)
    walker.age += made
    tally.legs += 1
    tally.attempts += made
    tally.inside += made * inside
    if walker.score < level:
        _compare_sites(walk)


@inline
def _copy(source: NDArray[np.uint64], target: NDArray[np.uint64]) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inline
def _keep(walk: Walk, crowd: Crowd) -> None:
    tally = walk.tally[0]
    _copy(walk.city.counts, crowd.counts[tally.kept])
    crowd.walkers[tally.kept] = walk.walker[0]
    tally.kept += 1


@entry
def gather(walk: Walk, crowd: Crowd, wanted: int, legs: int) -> None:
    """Continue one long run, keeping each crossing of the first level that comes from the basin.

    It stops once ``wanted`` are kept, the run has converged, or the tally has ``legs``.
    """
    walker, tally, ladder = walk.walker[0], walk.tally[0], walk.ladder
    while tally.kept < wanted and walker.score != CONVERGED and tally.legs < legs:
        _walk_a_leg(walk)
        if tally.level == 0 and walker.score >= ladder.levels[0]:
            walker.age, walker.ancestor = 0, tally.kept
            _keep(walk, crowd)
        if walker.score <= ladder.basin:
            tally.level = 0
        while ladder.levels[tally.level] <= walker.score < CONVERGED:
            tally.level += 1


@entry
def climb(walk: Walk, below: Crowd, parents: NDArray[np.int64], above: Crowd, legs: int) -> bool:
    """Make a trial from each of ``parents``, and keep those that reach the tally's level.

    Returns whether all are made. It stops earlier once the tally has ``legs``.
    """
    walker, tally = walk.walker[0], walk.tally[0]
    level = walk.ladder.levels[tally.level]
    while tally.legs < legs:
        if walk.ladder.basin < walker.score < level:
            _walk_a_leg(walk)
            continue
        if walker.score >= level:
            _keep(walk, above)
        if tally.tried == len(parents):
            return True
        parent = parents[tally.tried]
        _copy(below.counts[parent], walk.city.counts)
        walk.walker[0] = below.walkers[parent]
        walker.parent = parent
        tally.tried += 1
    return False
