"""The setting ``kinds``: a table as users give it, checked cell by cell. This reads no file."""

from __future__ import annotations

import contextlib
import numbers
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from model import formula
from model.graph import Graph
from model.kinds import plain
from model.rules import GROUPS, LETTERS, MAX_GROUPS, MAX_KINDS, Kind
from sweep.errors import InputError
from sweep.spec import values
from sweep.spec.messages import TableError, brief, listed, unknown
from sweep.spec.topology import printable

Table = tuple[Kind, ...]
COLUMNS = Kind._fields
_FORMS = 'a number, or a list of rows such as {"name": "oak", "share": 0.3}'


def place(row: int, kind: Kind) -> str:
    """Name a row of a table that has been read, whatever it was read from."""
    return f"kinds, row {row + 1} ({brief(kind.name)})"


def parse(
    given: Any, where: Callable[[int], str] = lambda k: f"kinds, row {k + 1}"
) -> Table | None:
    """Return None for two plain kinds. ``where`` names a row, from its position."""
    if isinstance(given, str | numbers.Number):
        try:
            count = values.integer(given, 2, MAX_GROUPS)
        except ValueError:
            raise ValueError(f"must be a number from 2 to {MAX_GROUPS}, or a table") from None
        return None if count == 2 else plain(LETTERS[:count])
    table: list[Kind] = []
    for row, cells in enumerate(_rows(given)):
        kind = _kind(cells, LETTERS[row], where(row))
        if kind.name in (names := [earlier.name for earlier in table]):
            raise TableError(
                f"{where(row)}: the name {kind.name!r} is that of row {names.index(kind.name) + 1} "
                "too; give each kind its own, and the same group if others see them as alike"
            )
        if alike := [
            g for g in groups_in(table) if g != kind.group and _key(g) == _key(kind.group)
        ]:
            raise TableError(
                f"{where(row)}: the group {kind.group!r} is nearly {alike[0]!r}; write them alike "
                "if they are one group, or else tell them further apart"
            )
        table.append(kind)
        if len(groups_in(table)) > MAX_GROUPS:
            raise TableError(
                f"{where(row)}: {kind.group!r} is one group too many; the limit is {MAX_GROUPS}"
            )
    return tuple(table)


def _key(group: str) -> str:
    return unicodedata.normalize("NFKC", group).casefold().rstrip(".")


def groups_in(table: Sequence[Kind]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(kind.group for kind in table))


def _rows(given: Any) -> list[Mapping[Any, Any]]:
    if hasattr(given, "iloc") and given.ndim == 2:
        given = given.reset_index(drop=not given.index.name).to_dict("records")
    if not isinstance(given, list | tuple):
        raise ValueError(f"must be {_FORMS}")
    check_length(len(given), "kinds")
    rows = [row._asdict() if isinstance(row, Kind) else row for row in given]
    if not all(isinstance(row, Mapping) for row in rows):
        raise ValueError(f"must be {_FORMS}; it takes one value, and cannot be swept")
    return rows


def check_length(rows: int, table: str) -> None:
    if not 1 <= rows <= MAX_KINDS:
        raise TableError(f"{table} has {rows:,} rows; it must have from 1 to {MAX_KINDS} kinds")


def column_named(heading: Any) -> str | None:
    return name if (name := str(heading).strip().lower()) in COLUMNS else None


def _kind(cells: Mapping[Any, Any], letter: str, where: str) -> Kind:
    found: dict[str, Any] = {}
    for heading, cell in cells.items():
        if not (column := column_named(heading)):
            raise TableError(f"{where}: {unknown('column', str(heading)[:60], COLUMNS)}")
        if column in found:
            raise TableError(f"{where}: {column} is given twice")
        try:
            found[column] = None if _is_gap(cell) else _READERS[column](cell)
        except ValueError as error:
            raise TableError(f"{where}, column {column}: {error}") from None
    name = found.get("name") or letter
    return Kind(**found | {"name": name, "group": found.get("group") or name})


def _is_gap(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else str(cell) in ("None", "nan", "<NA>")


def _name(cell: Any) -> str:
    if isinstance(cell, bool) or not isinstance(cell, str | numbers.Real):
        raise ValueError(f"{brief(cell)} is no name")
    return printable(cell if isinstance(cell, str) else f"{float(cell):.15g}")


def _share_or_formula(cell: Any) -> float | str:
    if isinstance(cell, str):
        with contextlib.suppress(ValueError):
            cell = values.number(cell)
    if not isinstance(cell, str):
        return values.share(cell)
    term = formula.parse(cell)
    if term.names or term.groups:
        return formula.written(term)
    return values.share(formula.evaluate(term, {}))


def written_formula(given: Any) -> str:
    """Read a formula, and return it in canonical form."""
    if not isinstance(given, str):
        raise ValueError('must be a formula in quotes, such as "min(like, 0.5)"')
    return formula.written(formula.parse(given))


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("name", "group"), _name),
    **dict.fromkeys(("share", "epsilon"), _share_or_formula),
    "utility": written_formula,
}


def dump(table: Table) -> int | list[dict[str, Any]]:
    """Return the shortest JSON of a table. A sweep's id follows from it."""
    if len(table) > 2 and table == plain(LETTERS[: len(table)]):
        return len(table)
    return [
        {column: cell for column, cell in kind._asdict().items() if cell is not None}
        for kind in table
    ]


def difference(old: Table | None, new: Table | None) -> str:
    """Say in a few words where two tables first differ."""
    names = [[kind.name for kind in table or ()] for table in (old, new)]
    if names[0] != names[1]:
        return ", not ".join(brief(listed(each)) if each else "two plain ones" for each in names)
    return next(
        f"{was.name} has {column} = {brief(str(cell))}, not {brief(str(other))}"
        for was, now in zip(old or (), new or (), strict=True)
        for column, cell, other in zip(COLUMNS, was, now, strict=True)
        if cell != other
    )


def resident_groups(graph: Graph) -> tuple[str, ...]:
    """Name the columns of a city's residents. It has none without residents."""
    return (graph.groups or LETTERS[: len(graph.residents[0])]) if graph.residents else ()


def is_implied(table: Table | None, graphs: Collection[Graph]) -> bool:
    """Return whether a table is just a number, and that of the cities' groups of residents."""
    return table is not None and all(dump(table) == len(resident_groups(g)) for g in graphs)


def in_cities(
    table: Table | None, graphs: Collection[Graph]
) -> tuple[Table | None, tuple[str, ...]]:
    """Return all the kinds that live in some cities, and the groups. Two plain kinds are None.

    Each column of residents is a group, and one that no row of the table has is a plain kind.
    """
    columns, *others = dict.fromkeys(map(resident_groups, graphs))
    if not table and max(map(len, [columns, *others])) <= 2:
        return None, GROUPS
    if others:
        found = (listed(groups) if groups else "no residents" for groups in (columns, others[0]))
        raise InputError(
            "with kinds, or with more than two groups, all cities need the same groups of "
            "residents; one has {}, and another has {}".format(*found)
        )
    if table and not columns:
        if len(groups := groups_in(table)) < 2:
            raise InputError(f"kinds has only the group {groups[0]!r}; a city needs two or more")
        return table, groups
    return _with_residents(table or (), columns), columns


def _with_residents(table: Table, columns: Sequence[str]) -> Table:
    if len(set(columns)) < len(columns) or "" in columns:
        raise InputError(f"residents: each group needs a name of its own, not {listed(columns)}")
    if table and isinstance(dump(table), int) and table[0].group not in columns:
        raise InputError(f"kinds = {len(table)}, but the residents are {listed(columns)}")
    rest = [column for column in columns if column not in groups_in(table)]
    for row, kind in enumerate(table):
        if kind.group not in columns:
            problem = unknown("group", kind.group[:60], columns)
            raise InputError(f"{place(row, kind)}: each column of residents is a group: {problem}")
        if kind.name in rest:
            raise InputError(f"{place(row, kind)}: that is the name of another group; rename it")
    if len(table) + len(rest) > MAX_KINDS:
        raise InputError(
            f"kinds: with one for each of {listed(rest)} there are {len(table) + len(rest)}, "
            f"and the limit is {MAX_KINDS}"
        )
    return *table, *plain(rest)
