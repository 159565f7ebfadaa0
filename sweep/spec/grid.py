"""The runs of a sweep as numbered *cells*: its points, times the replicas.

The points are every combination of some values, or the rows of a table (`sweep.spec.table`).
Either way a grid has values for every setting that decides a run, also where there is only one.
So a part of one grid says in full which runs it holds, and can be found again in any other.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from model.rules import Rules
from sweep.spec.values import in_order

AXES = ("epsilon", "rho", "L")
"""The settings that are dimensions of every dataset."""
DIMS = (*AXES, "replica")
COMMON_RULES = ("utility", "groups", "kinds", "schedule")
"""The rules that all points of a sweep share, and that a grid does not hold."""
DEFAULT_RULES: dict[str, Any] = {
    rule.name: rule.default
    for rule in dataclasses.fields(Rules)
    if rule.name not in (*AXES, *COMMON_RULES, "parameters")
}
VARIANTS = ("topology", *DEFAULT_RULES)
"""The other settings of a run. A graph stands in a grid as its digest."""
SWEEPABLE = (*VARIANTS, *AXES)
"""The settings that can differ between points. So can a user's parameters: see `sweepable`."""
POINT = "point"
"""The dimension that takes the place of all settings where the points are a table."""
SEED = "seed"
"""A table may have this column too. No other grid holds it, since there it is the sweep's."""

Cells = NDArray[np.int64]
Slab = tuple[slice, ...]
"""A box of cells: one slice for each dimension."""


def parameters_among(names: Iterable[str]) -> list[str]:
    return sorted(name for name in set(names) if name not in (*SWEEPABLE, SEED))


def sweepable(names: Collection[str]) -> tuple[str, ...]:
    """Return `SWEEPABLE`, and any parameters and seed among some names, in a dataset's order."""
    return *VARIANTS, *parameters_among(names), *[SEED] * (SEED in names), *AXES


def flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some settings that a grid holds, with each parameter under its own name."""
    own = {name: value for name, value in settings.items() if name in SWEEPABLE}
    return own | (settings.get("parameters") or {})


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `flat`."""
    parameters = {name: values[name] for name in parameters_among(values)}
    return {n: values[n] for n in values if n in SWEEPABLE} | {"parameters": parameters or None}


class Grid(ABC):
    replicas: range
    dims: tuple[str, ...]
    listing: ClassVar[str]  # what a message calls this way to list points
    how_to_vary: ClassVar[str]  # and how it advises to give a setting a second value

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @property
    @abstractmethod
    def coordinates(self) -> tuple[str, ...]:
        """The settings that a dataset shows as coordinates."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Every setting and parameter that it has values of, as `sweepable` orders them."""

    @property
    def variants(self) -> tuple[str, ...]:
        """Those of `names` that are no dimension unless they are given as a list."""
        return self.names[: -len(AXES)]

    @property
    def columns(self) -> tuple[str, ...]:
        """The settings that were given point by point."""
        return ()

    @abstractmethod
    def dim_of(self, name: str) -> str:
        """Return the dimension along which one of the `coordinates` lies."""

    @abstractmethod
    def values_of(self, name: str) -> tuple[Any, ...]:
        """Return the distinct values of a setting, in order."""

    @abstractmethod
    def at_points(self, name: str) -> NDArray[Any]:
        """Return a setting at each point, in a shape that broadcasts. None becomes NaN."""

    @abstractmethod
    def settings_at(self, cell: int) -> dict[str, Any]: ...

    @abstractmethod
    def part(self, slab: Slab) -> Grid: ...

    @abstractmethod
    def points_of(self, other: Grid) -> NDArray[np.int64]:
        """Return the number here of each point of another grid, or -1. Of equal ones, the first."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Describe the points for JSON. A journal stores this."""

    @abstractmethod
    def as_settings(self) -> dict[str, Any]:
        """Return the settings of a spec that give these points, apart from its graphs."""

    @abstractmethod
    def has_points_of(self, other: Grid) -> bool: ...

    @abstractmethod
    def joined(self, later: Sequence[Grid]) -> Grid:
        """Return the least grid with the points of this one and others. It has these replicas."""

    @abstractmethod
    def grown(self, parts: Iterable[tuple[Grid, Cells]]) -> Grid:
        """Add just enough points to hold some cells of other grids. The replicas stay."""

    def misplaces(self, other: Grid) -> bool:
        """Return whether another grid's points have numbers for users, and other numbers here."""
        return False

    def repeats(self) -> Cells:
        """List the points that equal an earlier one."""
        return np.empty(0, np.int64)

    def with_repeats(self, cells: Cells) -> tuple[Cells, Cells]:
        """Follow cells that `find` gave to every cell that stands for the same run.

        Return positions in ``cells``, and a cell for each. No cell is given twice.
        """
        found = np.flatnonzero(cells >= 0)
        return found, cells[found]

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def rules_at(self, cell: int, common: Mapping[str, Any]) -> tuple[str, Rules]:
        """Return the digest of a cell's graph and its rules, given the sweep's `COMMON_RULES`."""
        settings = self.settings_at(cell)
        settings.pop(SEED, None)
        parameters = tuple((name, settings.pop(name)) for name in self._parameters)
        return settings.pop("topology"), Rules(**settings, **common, parameters=parameters)

    @cached_property
    def _parameters(self) -> list[str]:
        return parameters_among(self.names)

    def seed_at(self, cell: int, common: int) -> int:
        """Return the seed of a cell's row, or else the sweep's."""
        return int(self.settings_at(cell)[SEED]) if SEED in self.columns else common

    def find(self, other: Grid, cells: Cells) -> Cells:
        """The number here of some cells of another grid, or -1."""
        points, replicas = np.divmod(cells, len(other.replicas))
        points = self.points_of(other)[points]
        replicas += other.replicas.start - self.replicas.start
        found = (points >= 0) & (replicas >= 0) & (replicas < len(self.replicas))
        return np.where(found, points * len(self.replicas) + replicas, -1)


@dataclasses.dataclass(frozen=True)
class ProductGrid(Grid):
    """Every combination of the values of the settings."""

    listing, how_to_vary = "a grid", "give a list of both values"

    values: dict[str, tuple[Any, ...]]  # of every setting, outermost first
    replicas: range
    dims: tuple[str, ...] = dataclasses.field(compare=False)
    """Settings with one value may be left out, which does not change the number of any cell."""

    @classmethod
    def of(cls, values: Mapping[str, Sequence[Any]], replicas: range) -> ProductGrid:
        """Make a grid in which a setting that is not given has its default."""
        names = sweepable(values)
        full = {n: tuple(values[n]) if n in values else (DEFAULT_RULES[n],) for n in names}
        return cls(full, replicas, (*names, "replica"))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return *(len(self.values[dim]) for dim in self.dims[:-1]), len(self.replicas)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self.dims[:-1]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.values)

    def dim_of(self, name: str) -> str:
        return name

    def values_of(self, name: str) -> tuple[Any, ...]:
        return self.values[name]

    def at_points(self, name: str) -> NDArray[Any]:
        values = np.array([np.nan if value is None else value for value in self.values[name]])
        return values.reshape([-1 if dim == name else 1 for dim in self.dims[:-1]])

    def settings_at(self, cell: int) -> dict[str, Any]:
        point, settings = cell // len(self.replicas), {}
        for name, values in reversed(self.values.items()):
            point, index = divmod(point, len(values))
            settings[name] = values[index]
        return settings

    def part(self, slab: Slab) -> ProductGrid:
        cuts = dict(zip(self.dims, slab, strict=True))
        values = {name: axis[cuts.get(name, slice(None))] for name, axis in self.values.items()}
        return ProductGrid(values, self.replicas[slab[-1]], self.dims)

    def points_of(self, other: Grid) -> NDArray[np.int64]:
        assert isinstance(other, ProductGrid)
        points = [0]
        for name, index in self._indices.items():
            places = [index.get(value, -1) for value in other.values[name]]
            points = [p * len(index) + k if min(p, k) >= 0 else -1 for p in points for k in places]
        return np.array(points, np.int64)

    def fields(self) -> dict[str, Any]:
        unusual = (n for n, values in self.values.items() if values != (DEFAULT_RULES.get(n, ()),))
        return {"values": {name: self.values[name] for name in unusual}}

    def as_settings(self) -> dict[str, Any]:
        given = {n: values if n in self.dims else values[0] for n, values in self.values.items()}
        del given["topology"]
        return nested(given)

    def has_points_of(self, other: Grid) -> bool:
        return all(index.keys() >= set(other.values_of(n)) for n, index in self._indices.items())

    def joined(self, later: Sequence[Grid]) -> ProductGrid:
        grids = [self, *later]
        taken = {name: {v for grid in grids for v in grid.values_of(name)} for name in self.values}
        return self._with(taken, {dim for grid in grids for dim in grid.dims})

    def grown(self, parts: Iterable[tuple[Grid, Cells]]) -> ProductGrid:
        taken = {name: set(values) for name, values in self.values.items()}
        for grid, cells in parts:
            assert isinstance(grid, ProductGrid)
            lengths = [len(values) for values in grid.values.values()]
            indices = np.unravel_index(np.unique(cells // len(grid.replicas)), lengths)
            for (name, values), index in zip(grid.values.items(), indices, strict=True):
                taken[name].update(values[k] for k in index.tolist())
        return self._with(taken, set(self.dims))

    def _with(self, taken: Mapping[str, set[Any]], dims: set[str]) -> ProductGrid:
        """Take other values. A setting is a dimension if it has several, or is among ``dims``."""
        listed = (name for name in taken if name in dims or len(taken[name]) > 1)
        values = {name: in_order(taken[name]) for name in taken}
        return ProductGrid(values, self.replicas, (*listed, "replica"))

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


def slabs_around(marked: NDArray[np.bool_], most: int) -> Iterator[Slab]:
    """Cover the marked entries of an array, in order, with boxes of at most so many entries."""
    for slab in slabs(marked.shape, slab_shape(marked.shape, most)):
        if len((places := np.nonzero(marked[slab]))[0]):
            ends = zip(slab, places, strict=True)
            yield tuple(
                slice(cut.start + int(k.min()), cut.start + int(k.max()) + 1) for cut, k in ends
            )
