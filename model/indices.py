"""Segregation indices of one state: agents of kinds A and B per node. NaN where undefined."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]


def magnetization(a: NDArray[Any], b: NDArray[Any]) -> NDArray[np.float64]:
    """The mean of |a - b| / (a + b) over occupied nodes, which lie along the last axis."""
    everyone = a + b
    imbalance = (abs(a - b) / everyone.clip(1)).sum(-1)
    return np.asarray(imbalance / np.maximum((everyone > 0).sum(-1), 1))


def dissimilarity(a: Counts, b: Counts) -> float:
    """Duncan's index: the share of one kind that would have to move to match the other."""
    return float(abs(a / a.sum() - b / b.sum()).sum() / 2)


def chance_dissimilarity(a: NDArray[Any], b: NDArray[Any]) -> NDArray[np.float64]:
    """The mean dissimilarity if the same agents were dealt at random, keeping each node's total.

    Nodes lie along the last axis. With k the agents of kind B among a node's t, a node's term
    |(t - k) / A - k / B| is (A + B) / (A B) times the distance of k from its mean.
    """
    totals = (a + b).reshape(-1, a.shape[-1])
    kinds = np.stack([a.sum(-1, dtype=np.int64).ravel(), b.sum(-1, dtype=np.int64).ravel()], 1)
    chance = np.full(len(totals), np.nan)
    cities, city_of_run = np.unique(kinds, axis=0, return_inverse=True)
    for city, (all_a, all_b) in enumerate(cities.tolist()):
        if all_a and all_b:
            runs = city_of_run.ravel() == city
            own = totals if runs.all() else totals[runs]
            deviations = np.zeros(own.max() + 1)  # by total, and only for those that occur
            deviations[own] = 1
            for t in np.flatnonzero(deviations).tolist():
                deviations[t] = _hypergeometric_deviation(t, all_a, all_b)
            chance[runs] = deviations[own].sum(-1) * (all_a + all_b) / (2 * all_a * all_b)
    return chance.reshape(a.shape[:-1])


def _hypergeometric_deviation(t: int, all_a: int, all_b: int) -> float:
    """Return the mean absolute deviation of the number of B in t draws.

    The sum over the values above the mean telescopes to one term, at the first such value k.
    """
    k = t * all_b // (all_a + all_b) + 1
    if k > min(t, all_b):
        return 0.0
    chance = _log_choose(all_b, k) + _log_choose(all_a, t - k) - _log_choose(all_a + all_b, t)
    return 2 * k * (all_a - t + k) / (all_a + all_b) * math.exp(chance)


def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def beyond_chance(found: Any, chance: Any) -> NDArray[np.float64]:
    """Scale an index so that chance gives 0 and 1 stays 1. It is NaN where chance gives 1."""
    room = np.where(chance < 1 - 1e-9, 1 - chance, np.nan)
    return np.asarray((found - chance) / room)


def excess_dissimilarity(a: Counts, b: Counts) -> float:
    """Dissimilarity beyond chance, after Carrington and Troske: 0 on average for a random deal."""
    return float(beyond_chance(dissimilarity(a, b), chance_dissimilarity(a, b)))


def _pairs(a: NDArray[Any], b: NDArray[Any], edges: NDArray[Any]) -> tuple[Any, Any]:
    """Count the unlike pairs, and all pairs, of agents in the same or linked nodes."""
    a, b = a.astype(float), b.astype(float)
    totals, (u, v) = a + b, edges.T
    unlike = (a * b).sum(-1) + (a[..., u] * b[..., v] + b[..., u] * a[..., v]).sum(-1)
    pairs = (totals * (totals - 1) / 2).sum(-1) + (totals[..., u] * totals[..., v]).sum(-1)
    return unlike, pairs


def similar(a: NDArray[Any], b: NDArray[Any], edges: NDArray[Any]) -> Any:
    """The share of like pairs among all pairs of agents in the same or linked nodes.

    Nodes lie along the last axis. With one agent to a node, it is NetLogo's percent-similar.
    """
    unlike, pairs = _pairs(a, b, edges)
    return 1 - unlike / np.where(pairs > 0, pairs, np.nan)


def excess_likeness(a: NDArray[Any], b: NDArray[Any], edges: NDArray[Any]) -> NDArray[np.float64]:
    """The share by which unlike pairs of agents in the same or linked nodes are rarer than chance.

    Nodes lie along the last axis. It is 0 on average for a random deal, or if there is no pair.
    """
    unlike, pairs = _pairs(a, b, edges)
    all_a, all_b = a.sum(-1, dtype=float), b.sum(-1, dtype=float)
    everyone = all_a + all_b
    expected = pairs * 2 * all_a * all_b / (everyone * (everyone - 1))
    return np.where(expected > 0, 1 - unlike / np.where(expected > 0, expected, 1), 0.0)


def isolation(a: Counts, b: Counts) -> float:
    """The share of kind B that an average agent of kind B has in its node."""
    return float((b * b / np.maximum(a + b, 1)).sum() / b.sum())


def entropy(a: Counts, b: Counts) -> float:
    """Theil's H: how much less diverse nodes are than the whole city."""
    everyone = a + b
    within = (everyone * _binary_entropy(b / np.maximum(everyone, 1))).sum()
    return float(1 - within / (everyone.sum() * _binary_entropy(b.sum() / everyone.sum())))


def moran(a: Counts, b: Counts, edges: NDArray[Any]) -> float:
    """Moran's I of the share of kind B, over occupied nodes and the edges between them."""
    occupied = a + b > 0
    shares = b[occupied] / (a + b)[occupied]
    edges = edges[occupied[edges].all(axis=1)]
    if not len(edges) or shares.min() == shares.max():
        return math.nan
    deviations = np.zeros(len(a))
    deviations[occupied] = shares - shares.mean()
    return float(deviations[edges].prod(axis=1).mean() / shares.var())


def _binary_entropy(share: Any) -> Any:
    return -sum(p * np.log(np.where(p > 0, p, 1)) for p in (share, 1 - share))


INDICES: dict[str, Callable[..., float]] = {
    index.__name__: index
    for index in (dissimilarity, excess_dissimilarity, isolation, entropy, moran, similar)
}
