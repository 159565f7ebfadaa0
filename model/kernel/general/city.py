"""The state of a run: the agents by kind and node, and the counts that follow from them.

A *kind* is a set of agents that behave alike, and its *group* is what others see of them. How many
agents of each group are in each node's view is kept up to date, so that judging a node takes the
same time whatever the radius.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from model.kernel.city import A, B, one
from model.kernel.destinations import relocate
from model.kernel.general.utilities import Utilities
from model.kernel.general.vicinities import Vicinities, span
from model.kernel.housing import Housing
from model.kernel.jit import inline, kernel
from model.kernel.streams import Word

KIND = np.dtype(
    [
        ("group", np.uint64),
        ("agents", np.int64),
        ("undealt", np.int64),  # of those, while the start deals them
        ("unhappy", np.int64),  # of those, at the last survey
        ("always_looks", np.bool_),  # for a destination, and not just if it is unhappy
        ("formula", np.uint64),  # its utility, among those of `Utilities`
        ("threshold", np.float64),  # below this utility it is unhappy
        ("p", np.int64),  # without a formula it is unhappy above a share of others of p / q
        ("q", np.int64),
    ],
    align=True,
)
GROUP = np.dtype(
    [
        ("agents", np.int64),
        ("start", np.float64),  # the share of a node's places that it has at first, with a delta
        ("here", np.int64),  # its agents in the node that is being observed
    ]
)


class GeneralCity(NamedTuple):
    """``counts`` is the whole state between steps, and `take_stock` works out the rest.

    None of that depends on the tolerances, the noise, the temperature or the parameters. So these
    may change from one step to the next.
    """

    kinds: Any  # an array of `KIND`
    groups: Any  # an array of `GROUP`
    has_formulas: bool  # otherwise the utility is `like`, and its tests are exact
    utilities: Utilities
    count_self: bool
    move: int  # a position in `model.rules.Move`
    temperature: float
    noise: float
    by_node: bool  # selection = "node"
    has_reach: bool
    views: Vicinities
    reaches: Vicinities  # unused unless `has_reach`
    counts: NDArray[np.int32]  # (kinds, nodes)
    housing: Housing
    seen: NDArray[np.int32]  # (nodes, groups) the agents in each node's view
    places: NDArray[np.uint32]  # (nodes,) the capacity of each node's view
    roster: NDArray[np.uint32]  # (agents + FILL_WIDTH,) see model.kernel.general.step
    fault: NDArray[np.int64]  # (4,) kind, own, others and places of a utility that is not finite
    start: int  # one of the ways in `model.kernel.general.start`
    given: NDArray[np.int32]  # the ``start`` of its `Population`, or no rows
    place: int  # the address of the part that places the agents of a random start


@inline
def group_of(city: GeneralCity, kind: Word) -> Word:
    return city.kinds[kind].group


@inline
def _housed_as(city: GeneralCity, kind: Word) -> Word:
    return A if group_of(city, kind) == 0 else B


@kernel
def take_stock(city: GeneralCity) -> None:
    """Work out all that follows from the counts."""
    for node in range(city.housing.nodes):
        start, stop = span(city.views, uint64(node))
        city.housing.counts[node] = city.places[node] = 0
        for k in range(start, stop):
            city.places[node] += city.housing.capacity[city.views.members[k]]
        for group in range(city.seen.shape[1]):
            city.seen[node, group] = 0
        for position in range(len(city.kinds)):
            kind, seen = uint64(position), int64(0)
            for k in range(start, stop):
                seen += city.counts[kind, city.views.members[k]]
            city.seen[node, group_of(city, kind)] += seen
            housed = uint64(city.counts[kind, node]) * one(_housed_as(city, kind))
            city.housing.counts[node] += housed


@inline
def _change(city: GeneralCity, node: Word, kind: Word, agents: int) -> None:
    city.counts[kind, node] += agents
    group = group_of(city, kind)
    k, stop = span(city.views, node)
    while k < stop:
        city.seen[city.views.members[k], group] += agents
        k += uint64(1)


@inline
def move(city: GeneralCity, origin: Word, target: Word, slot: Word, kind: Word, free: int) -> int:
    """Move an agent. ``slot``, ``free`` and the result are those of `relocate`."""
    _change(city, origin, kind, int64(-1))
    _change(city, target, kind, int64(1))
    return relocate(city.housing, origin, target, slot, _housed_as(city, kind), free)
