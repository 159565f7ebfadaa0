"""The columns of ``model.rules.ALWAYS_RECORDED`` for G groups, as `model.indices` defines them."""

from __future__ import annotations

import numpy as np
from numba import int64
from numpy.typing import NDArray

from model.kernel.city import population
from model.kernel.general.city import GeneralCity
from model.kernel.intrinsics import choose, greater
from model.kernel.jit import inline, kernel
from model.kernel.observables import Observer, add_to_strips, clusters_and_interface, new_strip_pass


@kernel
def observe(city: GeneralCity, observer: Observer, row: NDArray[np.float64]) -> None:
    """The ``unhappy`` of each kind must be up to date."""
    nodes, agents, groups = city.housing.nodes, city.housing.agents, len(city.groups)
    largest = empty = distance = unlike_pairs = unhappy = int64(0)
    so_far, magnetization = new_strip_pass(), 0.0
    for node in range(nodes):
        everyone = population(city.housing.counts[node])
        _count_groups(city, node)
        observer.leader[node], most = _leader(city)
        so_far = add_to_strips(observer, node, so_far)
        magnetization += (groups * most - everyone) / ((groups - 1) * greater(everyone, 1))
        largest = greater(largest, everyone)
        empty += everyone == 0
        for group in range(groups):
            distance += abs(city.groups[group].here * agents - city.groups[group].agents * everyone)
    for group in range(groups):
        unlike_pairs += city.groups[group].agents * (agents - city.groups[group].agents)
    for kind in range(len(city.kinds)):
        unhappy += city.kinds[kind].unhappy

    row[0] = magnetization / (nodes - empty)
    row[1] = largest
    row[2] = empty / nodes
    row[3] = unhappy / agents
    row[4], row[5], row[6] = clusters_and_interface(observer, so_far.strips)
    row[7] = distance / (2 * unlike_pairs)


@inline
def _count_groups(city: GeneralCity, node: int) -> None:
    for group in range(len(city.groups)):
        city.groups[group].here = 0
    for kind in range(len(city.kinds)):
        city.groups[city.kinds[kind].group].here += city.counts[kind, node]


@inline
def _leader(city: GeneralCity) -> tuple[int, int]:
    """Return the `Observer`'s leader of the node just counted, and the most of any group there."""
    leader = most = int64(0)
    for group in range(len(city.groups)):
        here = city.groups[group].here
        leader = choose(here > most, group + 1, choose(here == most, int64(0), leader))
        most = greater(most, here)
    return leader, most
