"""Segregation indices of a state. Each is NaN where it is undefined.

``counts`` has the agents of each group along its first axis, and nodes along its last. Where an
index returns an array, any axes between those two stand for several states.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[Any]
Floats = NDArray[np.float64]


def magnetization(counts: Counts) -> Floats:
    """The mean of (G max(n) / t - 1) / (G - 1) over occupied nodes, with t agents in G groups."""
    groups, everyone = len(counts), counts.sum(0)
    leads = (groups * counts.max(0).astype(np.int64) - everyone) / ((groups - 1) * everyone.clip(1))
    return np.asarray(leads.sum(-1) / np.maximum((everyone > 0).sum(-1), 1))


def leaders(counts: Counts) -> NDArray[np.intp]:
    """Return the group that strictly outnumbers each other one in a node, or -1 if none does."""
    return np.where((counts == counts.max(0)).sum(0) == 1, counts.argmax(0), -1)


def dissimilarity(counts: Counts) -> Any:
    """Reardon and Firebaugh's D, which for two groups is Duncan's index.

    If a group is a share p of all T agents, and n of a node's t agents, it is the sum over groups
    and nodes of |n - p t|, over 2 T sum(p (1 - p)).
    """
    everyone, sizes = counts.sum(0, dtype=float), counts.sum(-1, dtype=float)
    total = sizes.sum(0)
    # Multiplied by T, so that whole numbers give an exact sum.
    distances = sum(
        abs(group * total[..., None] - everyone * size[..., None]).sum(-1)
        for group, size in zip(counts, sizes, strict=True)
    )
    return distances / _or_nan(2 * _unlike_pairs_in_city(sizes))


def _unlike_pairs_in_city(sizes: Floats) -> Any:
    """Count the ordered pairs of agents of different groups, given the size of each group."""
    return (sizes * (sizes.sum(0) - sizes)).sum(0)


def _or_nan(divisor: Any) -> Any:
    return np.where(divisor > 0, divisor, np.nan)


def chance_dissimilarity(counts: Counts) -> Floats:
    """The mean dissimilarity if the same agents were dealt at random, keeping each node's total.

    Each n is then hypergeometric, and its term |n - p t| is its distance from its mean.
    """
    totals = counts.sum(0).reshape(-1, counts.shape[-1])
    all_sizes = counts.sum(-1, dtype=np.int64).reshape(len(counts), -1).T
    chance = np.full(len(totals), np.nan)
    cities, city_of_run = np.unique(all_sizes, axis=0, return_inverse=True)
    for city, sizes in enumerate(cities):
        if pairs := _unlike_pairs_in_city(sizes):
            runs, agents = city_of_run.ravel() == city, int(sizes.sum())
            own = totals if runs.all() else totals[runs]
            deviations = np.zeros(own.max() + 1)  # by total, and only for those that occur
            deviations[own] = 1
            for t in np.flatnonzero(deviations).tolist():
                deviations[t] = sum(_mean_deviation(t, size, agents) for size in sizes.tolist())
            chance[runs] = deviations[own].sum(-1) * agents / (2 * pairs)
    return chance.reshape(counts.shape[1:-1])


def _mean_deviation(t: int, size: int, agents: int) -> float:
    """Return the mean absolute deviation of how many of a group of some size are in t draws.

    The sum over the values above the mean telescopes to one term, at the first such value k.
    """
    k, others = t * size // agents + 1, agents - size
    if k > min(t, size):
        return 0.0
    chance = _log_choose(size, k) + _log_choose(others, t - k) - _log_choose(agents, t)
    return 2 * k * (others - t + k) / agents * math.exp(chance)


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def beyond_chance(found: Any, chance: Any) -> Floats:
    """Scale an index so that chance gives 0 and 1 stays 1. It is NaN where chance gives 1."""
    room = np.where(chance < 1 - 1e-9, 1 - chance, np.nan)
    return np.asarray((found - chance) / room)


def excess_dissimilarity(counts: Counts) -> float:
    """Dissimilarity beyond chance, after Carrington and Troske: 0 on average for a random deal."""
    return float(beyond_chance(dissimilarity(counts), chance_dissimilarity(counts)))


def _meetings(some: Counts, among: Counts, edges: NDArray[Any]) -> Any:
    """Count how many of ``among`` each of ``some`` of them has in its own or a linked node."""
    some, among, (u, v) = some.astype(float), among.astype(float), edges.T
    linked = some[..., u] * among[..., v] + some[..., v] * among[..., u]
    return (some * (among - 1)).sum(-1) + linked.sum(-1)


def _like_and_all_meetings(counts: Counts, edges: NDArray[Any]) -> tuple[Any, Any]:
    everyone = counts.sum(0)
    like = sum(_meetings(group, group, edges) for group in counts)
    return like, _meetings(everyone, everyone, edges)


def similar(counts: Counts, edges: NDArray[Any]) -> Any:
    """The share of like pairs among all pairs of agents in the same or linked nodes.

    With one agent to a node, it is NetLogo's percent-similar.
    """
    like, everyone = _like_and_all_meetings(counts, edges)
    return like / _or_nan(everyone)


def similar_for(some: Counts, group: Counts, everyone: Counts, edges: NDArray[Any]) -> Any:
    """Return `similar` as some members of a group find it. Each argument has agents by node."""
    return _meetings(some, group, edges) / _or_nan(_meetings(some, everyone, edges))


def excess_likeness(counts: Counts, edges: NDArray[Any]) -> Floats:
    """The share by which unlike pairs of agents in the same or linked nodes are rarer than chance.

    It is 0 on average for a random deal, or if there is no pair.
    """
    like, everyone = _like_and_all_meetings(counts, edges)
    sizes = counts.sum(-1, dtype=float)
    expected = everyone * _unlike_pairs_in_city(sizes) / (sizes.sum(0) * (sizes.sum(0) - 1))
    return np.where(expected > 0, 1 - (everyone - like) / _or_nan(expected), 0.0)


def entropy(counts: Counts) -> float:
    """Theil's H: how much less diverse nodes are than the whole city."""
    everyone, sizes = counts.sum(0), counts.sum(-1)
    within = (everyone * _entropy(counts / np.where(everyone > 0, everyone, 1))).sum()
    return float(1 - within / (sizes.sum() * _entropy(sizes / sizes.sum())))


def _entropy(shares: Floats) -> Any:
    return -(shares * np.log(np.where(shares > 0, shares, 1))).sum(0)


def isolation(counts: Counts) -> float:
    """The share of the second of two groups that its average member has in its node."""
    a, b = counts
    return float((b * b / np.maximum(a + b, 1)).sum() / b.sum())


def moran(counts: Counts, edges: NDArray[Any]) -> float:
    """Moran's I of the share of one of two groups, over occupied nodes and the edges among them."""
    a, b = counts
    occupied = a + b > 0
    shares = b[occupied] / (a + b)[occupied]
    edges = edges[occupied[edges].all(axis=1)]
    if not len(edges) or shares.min() == shares.max():
        return math.nan
    deviations = np.zeros(len(a))
    deviations[occupied] = shares - shares.mean()
    return float(deviations[edges].prod(axis=1).mean() / shares.var())


INDICES: dict[str, Callable[..., float]] = {
    index.__name__: index
    for index in (dissimilarity, excess_dissimilarity, isolation, entropy, moran, similar)
}
OF_TWO_GROUPS = (isolation, moran)
"""The indices that are defined for two groups alone."""
