"""The runs of a sweep as numbered *cells*: every combination of settings, times the replicas.

A grid has values for every setting that decides a run, also where there is only one. So a
part of one grid says in full which runs it holds, and can be found again in any other.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.rules import Rules

AXES = ("epsilon", "rho", "L")
"""The settings that are dimensions of every dataset."""
DIMS = (*AXES, "replica")
_DEFAULT_RULES = {
    rule.name: rule.default for rule in dataclasses.fields(Rules) if rule.name not in AXES
}
VARIANTS = ("topology", *_DEFAULT_RULES)
"""The other settings of a run. A graph stands in a grid as its digest."""
_ORDER = (*VARIANTS, *AXES)

Cells = NDArray[np.int64]
Slab = tuple[slice, ...]
"""A box of cells: one slice for each dimension."""


@dataclasses.dataclass(frozen=True)
class Grid:
    values: dict[str, tuple[Any, ...]]  # of every setting, outermost first
    replicas: range
    dims: tuple[str, ...] = dataclasses.field(default=(*_ORDER, "replica"), compare=False)
    """Settings with one value may be left out, which does not change the number of any cell."""

    @classmethod
    def of(cls, values: Mapping[str, Sequence[Any]], replicas: range) -> Grid:
        """Make a grid in which a setting that is not given has its default."""
        full = {n: tuple(values[n]) if n in values else (_DEFAULT_RULES[n],) for n in _ORDER}
        return cls(full, replicas)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return *(len(self.values[dim]) for dim in self.dims[:-1]), len(self.replicas)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def settings_at(self, cell: int) -> dict[str, Any]:
        point, settings = cell // len(self.replicas), {}
        for name, values in reversed(self.values.items()):
            point, index = divmod(point, len(values))
            settings[name] = values[index]
        return settings

    def rules_at(self, cell: int) -> tuple[str, Rules]:
        """The digest of a cell's graph, and its other settings."""
        settings = self.settings_at(cell)
        return settings.pop("topology"), Rules(**settings)

    def part(self, slab: Slab) -> Grid:
        cuts = dict(zip(self.dims, slab, strict=True))
        values = {name: axis[cuts.get(name, slice(None))] for name, axis in self.values.items()}
        return Grid(values, self.replicas[slab[-1]], self.dims)

    def points_of(self, other: Grid) -> NDArray[np.int64]:
        """The number here of each point of another grid, or -1."""
        points = [0]
        for name, index in self._indices.items():
            places = [index.get(value, -1) for value in other.values[name]]
            points = [p * len(index) + k if min(p, k) >= 0 else -1 for p in points for k in places]
        return np.array(points, np.int64)

    def find(self, other: Grid, cells: Cells) -> Cells:
        """The number here of some cells of another grid, or -1."""
        points, replicas = np.divmod(cells, len(other.replicas))
        points = self.points_of(other)[points]
        replicas += other.replicas.start - self.replicas.start
        found = (points >= 0) & (replicas >= 0) & (replicas < len(self.replicas))
        return np.where(found, points * len(self.replicas) + replicas, -1)

    def values_at(self, cells: Cells) -> dict[str, set[Any]]:
        """The values that each setting takes in some cells."""
        lengths = [len(values) for values in self.values.values()]
        indices = np.unravel_index(np.unique(cells // len(self.replicas)), lengths)
        return {
            name: {values[k] for k in index.tolist()}
            for (name, values), index in zip(self.values.items(), indices, strict=True)
        }

    @cached_property
    def _indices(self) -> dict[str, dict[Any, int]]:
        return {name: {v: k for k, v in enumerate(values)} for name, values in self.values.items()}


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
