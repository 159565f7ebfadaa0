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

from model.kernel.city import A, B, members, one
from model.kernel.destinations import relocate
from model.kernel.general.utilities import Utilities
from model.kernel.general.vicinities import Vicinities, span
from model.kernel.housing import Housing
from model.kernel.jit import inline, kernel
from model.kernel.streams import Word

KIND = np.dtype(
    [
        ("group", np.uint64),
        ("formula", np.uint64),  # its utility, among those of `Utilities`
        ("threshold", np.float64),  # below this utility it is unhappy
        ("p", np.int64),  # without a formula it is unhappy above a share of others of p / q
        ("q", np.int64),
    ]
)


class GeneralCity(NamedTuple):
    """``counts`` is the whole state between steps, and `take_stock` works out the rest.

    None of that depends on the tolerances, the noise, the temperature or the parameters. So these
    may change from one step to the next.
    """

    kinds: Any  # an array of `KIND`
    has_formulas: bool  # otherwise the utility is `like`, and its tests are exact
    utilities: Utilities
    count_self: bool
    everybody_looks: bool  # for a destination, and not just the unhappy
    move: int  # a position in `model.rules.Move`
    temperature: float
    noise: float
    by_node: bool  # selection = "node"
    has_reach: bool
    views: Vicinities
    reaches: Vicinities  # unused unless `has_reach`
    counts: NDArray[np.int32]  # (kinds, nodes)
    housing: Housing  # in whose words kind A stands for the first group, and B for all others
    seen: NDArray[np.int32]  # (nodes, groups) the agents in each node's view
    places: NDArray[np.uint32]  # (nodes,) the capacity of each node's view
    roster: NDArray[np.uint32]  # (agents + FILL_WIDTH,) see model.kernel.general.step
    fault: NDArray[np.int64]  # (4,) kind, own, others and places of a utility that is not finite
    place: int  # the address of the part that places the agents


@inline
def group_of(city: GeneralCity, kind: Word) -> Word:
    return city.kinds[kind].group


@inline
def _housed_as(city: GeneralCity, kind: Word) -> Word:
    return A if group_of(city, kind) == 0 else B


@inline
def count_the_placed(city: GeneralCity) -> None:
    """Take the counts from the housing, where the start has placed two kinds."""
    for node in range(city.housing.nodes):
        city.counts[0, node] = members(city.housing.counts[node], A)
        city.counts[1, node] = members(city.housing.counts[node], B)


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
