"""Residents per node: two columns of a map, or a table beside any graph."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.readers.options import ParsedGraph, ReadOptions, find_column, some
from sweep.readers.tables import nodetable, numerals
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import MISSING, Table
from sweep.readers.text import plain_text, read_text, shown
from sweep.remedies import Option, Text

_OPTION = "resident_columns"

Counts = dict[Any, tuple[Any, Any]]


def names_columns(residents: Any) -> list[str] | None:
    """The two columns that this setting names, if it does."""
    items = residents.split(",") if isinstance(residents, str) else residents
    if isinstance(items, list | tuple) and len(items) == 2:
        return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else None
    return None


def read_residents(
    residents: Any, city: ParsedGraph, options: ReadOptions
) -> tuple[Any, list[str]]:
    """The counts by node, and notes on where they come from."""
    if isinstance(residents, Path):
        return _from_table(residents, city, options)
    if wanted := names_columns(residents):
        if not city.columns:
            raise InputError(
                f"residents = {','.join(wanted)}: there is no such file, and this graph has no "
                "columns; give a table with each node's name and two counts"
            )
        return _from_columns("topology", "residents", wanted, city.columns)
    if hasattr(residents, "columns"):
        return _from_dataframe(residents, options)
    return residents, []


def _from_dataframe(table: Any, options: ReadOptions) -> tuple[Counts, list[str]]:
    columns = {str(name): table[name].tolist() for name in table.columns}
    names, wanted = table.index.tolist(), list(options.resident_columns or columns)
    if options.resident_columns and len(wanted) == 3:
        names = columns[find_column("residents", _OPTION, wanted.pop(0), columns)]
    if len(wanted) != 2:
        raise InputError(
            f"residents: this table has the columns {some(columns, 60)}; give "
            + Option(_OPTION, "NAMES", "A", "B")
            + ", or only A and B if its index has the names"
        )
    if repeated := [name for name, rows in Counter(names).items() if rows > 1]:
        raise InputError(f"residents: node {repeated[0]} has two rows")
    by_node = {column: dict(zip(names, cells, strict=True)) for column, cells in columns.items()}
    return _from_columns("residents", _OPTION, wanted, by_node)


def _from_columns(
    where: str, option: str, wanted: list[str], columns: dict[str, dict[Any, Any]]
) -> tuple[Counts, list[str]]:
    first, second = (find_column(where, option, name, columns) for name in wanted)
    if first == second:
        raise InputError(Option(option, *wanted) + " is one column twice; give two of them")
    a, b = columns[first], columns[second]
    # A column that was joined to a map from a table is often still text.
    texts = [cell.strip() for cell in (*a.values(), *b.values()) if isinstance(cell, str)]
    notation = numerals.of_counts(texts)

    def count(node: Any, column: str) -> float:
        try:
            return _count(columns[column].get(node), notation)
        except ValueError as error:
            raise InputError(f"{where}: node {node}, column {column!r}: {error}") from None

    counts = {node: (count(node, first), count(node, second)) for node in a | b}
    return counts, [
        f"kind A from column {first!r} and kind B from {second!r}",
        *notation.notes(texts),
    ]


def _count(cell: Any, notation: numerals.Notation) -> float:
    text = "" if cell is None else plain_text(str(cell)).strip()
    if not text or MISSING.fullmatch(text):
        raise ValueError("the count is missing; write 0 if nobody lives there")
    reader = notation if isinstance(cell, str) else numerals.Notation(decimals=".")
    if (count := reader.number(text, "count")) < 0:
        raise ValueError(f"the count {text} is negative")
    return count


def _from_table(path: Path, city: ParsedGraph, options: ReadOptions) -> tuple[Counts, list[str]]:
    if not path.exists():
        raise InputError(
            f"residents = {shown(path)}: must be two columns of the map, as in WHITE,BLACK, "
            "or a table that exists"
        )
    sheet = Sheet(path, read_text(path))
    table = nodetable.node_table(sheet, city.nodes, _OPTION, options.resident_columns or ["node"])
    table.check_widths()
    names, *kinds = _columns(table, city, options)
    nodetable.skip_remarks(table, city, names, kinds)
    texts = [text for kind in kinds for text in table.texts(kind).distinct]
    notation = numerals.of_counts(texts, sheet.separator)
    a, b = (nodetable.numbers_by_node(table, city, names, k, "count", notation) for k in kinds)
    used = (
        f"kind A from column {table.label(kinds[0])} and kind B from {table.label(kinds[1])}, "
        f"for the nodes in column {table.label(names)}"
    )
    notes = [used, *table.notes([names, *kinds]), *notation.notes(texts)]
    return {node: (a[node], b[node]) for node in a}, notes


def _columns(table: Table, city: ParsedGraph, options: ReadOptions) -> list[int]:
    """Find the columns of the names and of the two kinds."""
    if table.width < 3:
        raise table.sample[0].error(f"expected a node's name and two counts, not {table.sample[0]}")
    chosen = table.find(_OPTION, options.resident_columns or ())
    if len(chosen) == 3:
        return chosen

    def advice(names: int) -> Text:
        others = chosen or [k for k in range(table.width) if k != names][-2:]
        return table.option(_OPTION, names, *others)

    names = nodetable.name_column(table, city, chosen, options.node_name, advice)
    others = [k for k in range(table.width) if k != names and (k or not table.has_row_names)]
    numeric = [k for k in others if any(map(nodetable.is_numeral, table.examples(k)))]
    if len(kinds := chosen or (others if len(others) == 2 else numeric)) != 2:
        raise table.refusal(
            "cannot tell which two columns count the residents",
            "give the names and then those two, as in " + advice(names),
        )
    return [names, *kinds]
