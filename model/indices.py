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
    index.__name__: index for index in (dissimilarity, isolation, entropy, moran)
}
