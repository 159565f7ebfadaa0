"""Points that are listed row by row, and the grid of cells that they make.

A row is a record of every setting that decides a run, so two rows are the same point exactly if
their bytes are equal. A table may list a point several times. Its runs are computed for the first
of those rows, and stand in the others as well.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import NoneType
from typing import Any, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

from model.rules import Rules
from sweep.spec import values
from sweep.spec.grid import AXES, DEFAULT_RULES, POINT, SEED, Cells, Grid, Slab, nested, sweepable

_HINTS = get_type_hints(Rules)
WORDS: dict[str, tuple[str, ...]] = {
    name: get_args(_HINTS[name])
    for name, default in DEFAULT_RULES.items()
    if isinstance(default, str)
}
"""The settings whose values are words. A record holds a word's position here."""
MAY_BE_NONE = {name for name, hint in _HINTS.items() if NoneType in get_args(hint)}
WHOLE_NUMBERS = {name for name, hint in _HINTS.items() if hint in (int, int | None)} | {SEED}
_TYPES = dict.fromkeys(WORDS, "u1") | {"topology": "u8", "L": "i8", SEED: "u8"}
_TYPES |= {"count_self": "?", "radius": "i4", "reach": "f4"}


def _code(digest: str) -> int:
    """A record holds a graph as the start of its digest."""
    return int(digest[:16], 16)


def _canonical(name: str, value: Any) -> Any:
    return None if value != value else int(value) if name in WHOLE_NUMBERS else value


def _listed(name: str, column: NDArray[Any]) -> list[Any]:
    listed: list[Any] = column.tolist()
    if column.dtype.kind == "f" and (name in WHOLE_NUMBERS or np.isnan(column).any()):
        return [_canonical(name, value) for value in listed]
    return listed


@dataclasses.dataclass(frozen=True, eq=False)
class PointTable:
    rows: NDArray[np.void]
    columns: tuple[str, ...]  # the settings that were given for each row; the others do not vary
    digests: Mapping[int, str]  # of the graphs, by their codes

    @classmethod
    def of(cls, columns: Mapping[str, Any], constants: Mapping[str, Any]) -> PointTable:
        """Take values in canonical form, with each graph as its digest."""
        names = sweepable([*columns, *constants])
        record = [(name, _TYPES.get(name, "f8")) for name in names]
        rows = np.empty(len(next(iter(columns.values()))), record)
        given = {name: [value] for name, value in (DEFAULT_RULES | {**constants}).items()}
        given |= columns
        digests = {_code(digest): digest for digest in set(given["topology"])}
        codes = {name: {word: k for k, word in enumerate(WORDS[name])} for name in WORDS}
        codes["topology"] = {digest: code for code, digest in digests.items()}
        for name in names:
            coded = [codes[name][word] for word in given[name]] if name in codes else given[name]
            rows[name] = np.asarray(coded, rows.dtype[name])
        return cls(rows, tuple(name for name in names if name in columns), digests)

    @property
    def names(self) -> tuple[str, ...]:
        return self.rows.dtype.names or ()

    def __len__(self) -> int:
        return len(self.rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PointTable) or self.names != other.names:
            return False
        return np.array_equal(self._keys, other._keys)

    def __hash__(self) -> int:
        return len(self)

    def select(self, rows: Any) -> PointTable:
        return PointTable(self.rows[rows], self.columns, self.digests)

    def array(self, name: str) -> NDArray[Any]:
        """Return a setting in each row. None is NaN, and words are objects."""
        column = self.rows[name]
        if name == "topology":
            codes, of_row = np.unique(column, return_inverse=True)
            return np.array([self.digests[code] for code in codes.tolist()], object)[of_row]
        return np.array(WORDS[name], object)[column] if name in WORDS else column

    def listed(self, name: str) -> list[Any]:
        """Return a setting in each row, in canonical form."""
        return _listed(name, self.array(name))

    def distinct(self, name: str) -> tuple[Any, ...]:
        if name not in self.columns:
            return (self.row(0)[name],)
        rows = np.unique(self.rows[name], return_index=True)[1]
        return values.in_order(_listed(name, self.array(name)[rows]))

    def row(self, index: int) -> dict[str, Any]:
        settings = dict(zip(self.names, self.rows[index].item(), strict=True))
        settings["topology"] = self.digests[settings["topology"]]
        for name, words in WORDS.items():
            settings[name] = words[settings[name]]
        return {name: _canonical(name, value) for name, value in settings.items()}

    def find(self, other: PointTable) -> NDArray[np.int64]:
        """Return the first row here that equals each row of another table, or -1."""
        places = self._keys.searchsorted(other._keys, sorter=self._order)
        rows = self._order[places.clip(max=len(self) - 1)]
        return np.where(self._keys[rows] == other._keys, rows, -1)

    @cached_property
    def firsts(self) -> NDArray[np.int64]:
        """The first row that equals each row."""
        order, is_new = self._order, np.zeros(len(self), bool)
        for name in self.columns:  # one at a time, since a sorted copy of all would be large
            column = self.rows[name][order].view(f"u{self.rows.dtype[name].itemsize}")
            is_new[1:] |= column[1:] != column[:-1]
        firsts = np.empty(len(self), np.int64)
        firsts[order] = order[np.maximum.accumulate(np.arange(len(self)) * is_new)]
        return firsts

    @property
    def _keys(self) -> NDArray[np.void]:
        return self.rows.view(f"V{self.rows.itemsize}")

    @cached_property
    def _order(self) -> NDArray[np.int64]:
        return self._keys.argsort(kind="stable")


def _joined(tables: Sequence[PointTable]) -> PointTable:
    """List each point as often as any of some tables does.

    If the last table has them all, its order holds. Otherwise new rows follow earlier ones.
    """
    *earlier, last = tables
    named = {name for table in tables for name in table.columns}
    constants = [table.row(0) for table in tables]
    varied = {n for n in last.names if n in named or len({row[n] for row in constants}) > 1}
    names = tuple(name for name in last.names if name in varied)
    if not all(table is last or table == last for table in earlier):
        digests = {code: digest for table in tables for code, digest in table.digests.items()}
        both = PointTable(np.concatenate([table.rows for table in tables]), names, digests)
        repetition = np.concatenate([_repetitions(table.firsts) for table in tables])
        kept = np.unique(both.firsts * len(both) + repetition, return_index=True)[1]
        if len(kept) > len(last):
            return both.select(np.sort(kept))
    return last if names == last.columns else PointTable(last.rows, names, last.digests)


def _repetitions(firsts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Count, for each row, the equal rows in front of it."""
    order, counts = firsts.argsort(kind="stable"), np.empty_like(firsts)
    counts[order] = np.arange(len(firsts)) - firsts[order].searchsorted(firsts[order])
    return counts


@dataclasses.dataclass(frozen=True)
class TableGrid(Grid):
    """The rows of a table, in its order."""

    listing, how_to_vary = "a table of points", "make it a column"

    table: PointTable
    replicas: range
    dims: tuple[str, ...] = (POINT, "replica")

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.table), len(self.replicas)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name in (*self.table.columns, *AXES))

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.names

    @property
    def columns(self) -> tuple[str, ...]:
        return self.table.columns

    def dim_of(self, name: str) -> str:
        return POINT

    def values_of(self, name: str) -> tuple[Any, ...]:
        return self.table.distinct(name)

    def at_points(self, name: str) -> NDArray[Any]:
        return (self.table if name in self.table.columns else self._first_row).array(name)

    def settings_at(self, cell: int) -> dict[str, Any]:
        return self.table.row(cell // len(self.replicas))

    def part(self, slab: Slab) -> TableGrid:
        return TableGrid(self.table.select(slab[0]), self.replicas[slab[1]])

    def points_of(self, other: Grid) -> NDArray[np.int64]:
        table = _table_of(other)
        return self.table.firsts if table is self.table else self.table.find(table)

    def fields(self) -> dict[str, Any]:
        columns, first = self.table.columns, self.table.row(0)
        unusual = (name for name, value in first.items() if value != DEFAULT_RULES.get(name, ()))
        return {
            "columns": {name: self.table.listed(name) for name in columns},
            "constants": {name: first[name] for name in unusual if name not in columns},
        }

    def as_settings(self) -> dict[str, Any]:
        first = self.table.row(0)
        del first["topology"]
        given = {name: (value,) if name in AXES else value for name, value in first.items()}
        return nested(given) | {"points": self.table}

    def has_points_of(self, other: Grid) -> bool:
        return bool((self.points_of(other) >= 0).all())

    def joined(self, later: Sequence[Grid]) -> TableGrid:
        return TableGrid(_joined([self.table, *map(_table_of, later)]), self.replicas)

    def grown(self, parts: Iterable[tuple[Grid, Cells]]) -> TableGrid:
        tables = [self.table]
        for grid, cells in parts:
            rows = np.unique(cells // len(grid.replicas))
            if len(new := rows[self.points_of(grid)[rows] < 0]):
                tables.append(_table_of(grid).select(new))
        return TableGrid(_joined(tables), self.replicas)

    def misplaces(self, other: Grid) -> bool:
        table = _table_of(other)
        return self.table.select(slice(len(table))) != table

    def repeats(self) -> Cells:
        return self._repeats[0]

    def with_repeats(self, cells: Cells) -> tuple[Cells, Cells]:
        cells, positions = np.unique(cells, return_index=True)
        cells, positions = cells[cells >= 0], positions[cells >= 0]
        (repeats, originals), width = self._repeats, len(self.replicas)
        starts, stops = originals.searchsorted([cells // width, cells // width + 1])
        of_cell = np.repeat(np.arange(len(cells)), stops - starts)
        places = starts[of_cell] + np.arange(len(of_cell)) - of_cell.searchsorted(of_cell)
        copies = repeats[places] * width + cells[of_cell] % width
        return np.concatenate([positions, positions[of_cell]]), np.concatenate([cells, copies])

    @cached_property
    def _repeats(self) -> tuple[Cells, Cells]:
        """The rows that repeat an earlier one, and that row, in the order of the latter."""
        firsts = self.table.firsts
        rows = np.flatnonzero(firsts != np.arange(len(firsts)))
        rows = rows[firsts[rows].argsort(kind="stable")]
        return rows, firsts[rows]

    @property
    def _first_row(self) -> PointTable:
        return self.table.select(slice(1))


def _table_of(grid: Grid) -> PointTable:
    assert isinstance(grid, TableGrid)  # `sweep.spec.combine.conflicts` keeps the two apart
    return grid.table
