"""The score of a site, on any graph and for any variant.

A tower starts where one kind happens to be happy, and grows while it stays so. So a score counts
own agents for a site, those in the node itself most, and the others against it. An offset makes
sites comparable: a hub swings further than a leaf does, but has much further to go. With it, every
site scores 0 in the likeliest state in which it is happy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.kernel.city import City
from model.kernel.escape_score import Score


class Weights(NamedTuple):
    """See `Score`. They decide how much work an estimate takes, and not what it estimates."""

    own: int
    others: int
    center: int
    single: int
    paired: int


# Near the slopes of the log chance of escape, fitted to the offspring of walkers on a torus.
# The last two make an agent in a tower worth the same, whether it leads alone or in a pair.
_BY_AGENT = Weights(own=2, others=3, center=4, single=4, paired=3)
# Drawing by node makes tall nodes common, so height says less and the others say more.
_BY_NODE = Weights(own=2, others=6, center=1, single=5, paired=3)


def new_score(city: City, weights: Weights | None) -> Score:
    weights = weights or (_BY_NODE if city.by_node else _BY_AGENT)
    in_node = _mean_populations(city)
    around = in_node + _sum_over_neighbors(city, in_node)
    share_b = city.agents_b / city.agents
    offsets = np.empty((city.nodes, 2), np.int64)
    for kind, (share, epsilon) in enumerate(
        [(share_b, city.p_b / city.q_b), (1 - share_b, city.p / city.q)]
    ):
        own, others = _likeliest_happy(share, epsilon)
        near = (weights.own * own - weights.others * others) * around
        offsets[:, kind] = np.rint(near + weights.center * own * in_node)
    return Score(*weights, offsets.ravel(), np.zeros(2 * city.nodes + 2, np.int32))


def _mean_populations(city: City) -> NDArray[np.float64]:
    """Estimate the mean population of each node while everybody keeps moving."""
    if city.by_vacancy:
        return np.asarray(city.capacity * (city.agents / city.capacity.sum()))
    return np.minimum(city.capacity, city.agents / city.nodes, dtype=np.float64)


def _sum_over_neighbors(city: City, values: NDArray[np.float64]) -> NDArray[np.float64]:
    of_neighbors = np.append(values, 0)[city.neighbors]
    if city.has_fixed_degree:
        return np.asarray(of_neighbors.reshape(city.nodes, -1).sum(axis=1))
    return np.add.reduceat(of_neighbors, city.starts[:-1])


def _likeliest_happy(share: float, epsilon: float) -> tuple[float, float]:
    """Own and others, over their mean sum, where two Poisson counts most likely leave own happy."""
    epsilon = min(epsilon, 1 - share)
    size = (share / (1 - epsilon)) ** (1 - epsilon) * (1 - share) ** epsilon / epsilon**epsilon
    return size * (1 - epsilon), size * epsilon
