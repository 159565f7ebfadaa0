"""The runs of a sweep as numbered *cells* of an (epsilon, rho, L, replica) array."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

AXES = ("epsilon", "rho", "L")
DIMS = (*AXES, "replica")
KEY = np.dtype([("epsilon", "<f8"), ("rho", "<f8"), ("L", "<i8"), ("replica", "<i8")])
"""What names a run in any grid."""

Cells = NDArray[np.int64]
Slab = tuple[slice, ...]
"""A box of cells: one slice for each of `DIMS`."""


@dataclass(frozen=True)
class Grid:
    epsilon: NDArray[np.float64]
    rho: NDArray[np.float64]
    L: NDArray[np.int64]
    replicas: int

    @property
    def coordinates(self) -> tuple[NDArray[Any], ...]:
        return self.epsilon, self.rho, self.L, np.arange(self.replicas)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.epsilon), len(self.rho), len(self.L), self.replicas

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def keys(self, cells: Cells) -> NDArray[np.void]:
        keys = np.empty(len(cells), KEY)
        *indices, keys["replica"] = np.unravel_index(cells, self.shape)
        for name, index in zip(AXES, indices, strict=True):
            keys[name] = getattr(self, name)[index]
        return keys

    def cells(self, keys: NDArray[np.void]) -> Cells:
        """The cell of each key, or -1 if it is not on this grid."""
        cells, found = np.zeros(len(keys), np.int64), keys["replica"] < self.replicas
        for name in AXES:
            axis = getattr(self, name)
            index = np.searchsorted(axis, keys[name]).clip(max=len(axis) - 1)
            found &= axis[index] == keys[name]
            cells = cells * len(axis) + index
        return np.where(found, cells * self.replicas + keys["replica"], -1)

    def place_in(self, larger: Grid) -> tuple[NDArray[np.intp], ...]:
        """An index that selects this grid's cells from an array shaped like a larger one."""
        pairs = zip(larger.coordinates, self.coordinates, strict=True)
        return np.ix_(*(np.searchsorted(theirs, ours) for theirs, ours in pairs))

    def span(self, slab: Slab) -> range:
        """The cells of one of `slabs`, which are consecutive."""
        start = int(np.ravel_multi_index([part.start for part in slab], self.shape))
        return range(start, start + math.prod(part.stop - part.start for part in slab))


def slab_shape(shape: tuple[int, ...], cells: int) -> tuple[int, ...]:
    """The largest box of consecutive cells that has no more than ``cells``, and at least one."""
    sides: list[int] = []
    for length in reversed(shape):
        sides.insert(0, max(1, min(length, cells)))
        cells //= length
    return tuple(sides)


def slabs(shape: tuple[int, ...], box: tuple[int, ...]) -> Iterator[Slab]:
    """Cover an array with boxes, in order."""
    cuts = [
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, box, strict=True)
    ]
    return itertools.product(*cuts)
