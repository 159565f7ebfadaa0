"""Residents from each thing that the setting may be: a map's columns, a table or a mapping."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.readers.options import ParsedGraph, ReadOptions, counted, find_column, some
from sweep.readers.residents import doubts, groups
from sweep.readers.residents.groups import CountedGroup, Counts, Summand
from sweep.readers.residents.tables import OPTION, read_table
from sweep.readers.tables import nodetable, numerals
from sweep.readers.tables.table import MISSING
from sweep.readers.text import plain_text
from sweep.remedies import Option


class Found(NamedTuple):
    counts: Any  # of each group, by node
    names: tuple[str, ...] | None  # of the groups
    notes: list[str]  # on where the counts come from


def names_columns(residents: Any) -> list[str] | None:
    """The columns that this setting names, if it does."""
    items = residents.split(",") if isinstance(residents, str) else residents
    if isinstance(items, list | tuple) and len(items) >= 2:
        return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else None
    return None


def read_residents(residents: Any, city: ParsedGraph, options: ReadOptions) -> Found:
    if isinstance(residents, Path):
        found, notes = read_table(residents, city, options)
    elif wanted := names_columns(residents):
        if not city.columns:
            raise InputError(
                f"residents = {','.join(wanted)}: there is no such file, and this graph has no "
                "columns; give a table with each node's name and its counts"
            )
        found, notes = _from_columns("topology", "residents", wanted, city.columns)
    elif hasattr(residents, "columns"):
        found, notes = _from_dataframe(residents, city, options)
    else:
        return Found(residents, None, [])
    counts = {node: [group.counts[node] for group in found] for node in found[0].counts}
    return Found(counts, tuple(group.name for group in found), notes)


def _from_dataframe(
    table: Any, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedGroup], list[str]]:
    columns = {str(name): table[name].tolist() for name in table.columns}
    estimates = [name for name in columns if not doubts.is_margin(name, columns)]
    ids, wanted = table.index.tolist(), list(options.resident_columns or estimates)
    if not options.resident_columns and len(wanted) != 2:
        raise InputError(
            f"residents: this table has the columns {some(columns, 60)}; give "
            + Option(OPTION, "NAMES", "A", "B")
            + " and any further groups, or only the groups if its index has the names"
        )
    if len(wanted) > 2 and len(groups.parse(wanted[0], columns)) == 1:
        first = find_column("residents", OPTION, wanted[0], columns)
        if nodetable.names_nodes(first, list(map(str, columns[first])), city):
            ids, wanted = columns[first], wanted[1:]
    texts = list(map(str, ids))
    names, notes = [city.nodes.get(text, text) for text in texts], city.nodes.notes(texts)
    if repeated := [name for name, rows in Counter(names).items() if rows > 1]:
        raise InputError(f"residents: node {repeated[0]} has two rows")
    kept, nodes = set(names), set(city.nodes.values())
    if kept > nodes:
        notes.append(f"left out {counted(len(kept - nodes), 'row')} of other places")
        kept = nodes
    by_node = {
        column: {name: cell for name, cell in zip(names, cells, strict=True) if name in kept}
        for column, cells in columns.items()
    }
    found, origin = _from_columns("residents", OPTION, wanted, by_node)
    return found, [*origin, *notes]


def _from_columns(
    where: str, option: str, wanted: list[str], columns: dict[str, dict[Any, Any]]
) -> tuple[list[CountedGroup], list[str]]:
    sums = [
        [Summand(sign, find_column(where, option, name, columns)) for sign, name in terms]
        for terms in (groups.parse(text, columns) for text in wanted)
    ]
    groups.check_distinct(sums, option, wanted)
    used = [columns[term.column] for terms in sums for term in terms]
    nodes = dict.fromkeys(node for cells in used for node in cells)
    # A column that was joined to a map from a table is often still text.
    texts = [cell.strip() for cells in used for cell in cells.values() if isinstance(cell, str)]
    notation = numerals.of_counts(texts)

    def counts_of(column: str) -> Counts:
        counts = {}
        for node in nodes:
            try:
                counts[node] = _count(columns[column].get(node), notation)
            except ValueError as error:
                raise InputError(f"{where}: node {node}, column {column!r}: {error}") from None
        return counts

    found = groups.added_up(where, sums, counts_of)
    doubts.check(where, option, found, columns)
    origin = groups.origin(found, "column" * (len(sums[0]) == 1))
    return found, [origin, *notation.notes(texts)]


def _count(cell: Any, notation: numerals.Notation) -> float:
    if type(cell) is int and cell >= 0:  # the usual case, and much quicker
        return float(cell)
    text = "" if cell is None else plain_text(str(cell)).strip()
    if not text or MISSING.fullmatch(text):
        raise ValueError("the count is missing; write 0 if nobody lives there")
    reader = notation if isinstance(cell, str) else numerals.Notation(decimals=".")
    if (count := reader.number(text, "count")) < 0:
        raise ValueError(f"the count {text} is negative")
    return count
