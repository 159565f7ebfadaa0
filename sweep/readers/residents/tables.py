"""Residents from a file: a column for each kind, or a row for each node and variable."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable
from pathlib import Path

from sweep.errors import InputError
from sweep.readers.options import ParsedGraph, ReadOptions, find_column, some
from sweep.readers.residents import doubts, kinds
from sweep.readers.residents.kinds import CountedKind, Counts, Summand
from sweep.readers.tables import nodetable, numerals
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import Table, under_names
from sweep.readers.text import read_text, shown
from sweep.remedies import Option, Text

OPTION = "resident_columns"
_VARIABLE, _VALUES = "variable", ("estimate", "value")


def read_table(
    path: Path, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedKind], list[str]]:
    if not path.exists():
        raise InputError(
            f"residents = {shown(path)}: must be two columns of the map, as in WHITE,BLACK, "
            "or a table that exists"
        )
    sheet, wanted = Sheet(path, read_text(path)), options.resident_columns or ()
    if (table := under_names(sheet, [_VARIABLE])) and _is_long(table, wanted):
        return _read_long(table, city, options)
    table = nodetable.node_table(sheet, city.nodes, OPTION, kinds.words(wanted) or ["node"])
    table.check_widths()
    return _read_wide(table, city, options)


def _reader(
    table: Table, city: ParsedGraph, names: int, columns: list[int]
) -> Callable[[Table, int], Counts]:
    """Keep the nodes' rows, and return a function that reads a column of some of them."""
    nodetable.keep_nodes(table, city, names, columns)
    texts = [text for column in columns for text in table.texts(column).distinct]
    notation = numerals.of_counts(texts, table.sheet.separator)
    with contextlib.suppress(ValueError):  # reading it will say on which line
        table.add_notes(notation.notes(texts))
    return lambda rows, k: nodetable.numbers_by_node(rows, city, names, k, "count", notation)


def _read_wide(
    table: Table, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedKind], list[str]]:
    if table.width < 3:
        raise table.sample[0].error(f"expected a node's name and two counts, not {table.sample[0]}")
    wanted = options.resident_columns or ()
    parsed = [kinds.parse(text, table.names) for text in wanted[-2:]]
    named = [*wanted[:-2], *(term.column for terms in parsed for term in terms)]
    if len(named) == len(wanted):
        found = dict(zip(named, table.find(OPTION, wanted), strict=True))
    else:  # a column may be in both sums
        found = {name: table.find(OPTION, [name])[0] for name in named}
    sums = [[(sign, found[name]) for sign, name in terms] for terms in parsed]
    used = list(dict.fromkeys(column for terms in sums for _, column in terms))
    names = found[wanted[0]] if len(wanted) == 3 else _name_column(table, city, options, used)
    if not sums:
        used = _two_kinds(table, names)
        sums = [[(1, column)] for column in used]
    read = _reader(table, city, names, used)
    is_unique = [table.names.count(table.name(k)) == 1 for k in range(table.width)]
    labels = {k: (is_unique[k] and table.name(k)) or f"column {k + 1}" for k in used}
    columns = {label: k for k, label in labels.items()}
    terms = [[Summand(sign, labels[k]) for sign, k in each] for each in sums]
    where = shown(table.sheet.path)
    both = kinds.added_up(where, terms, lambda label: read(table, columns[label]))
    doubts.check(where, OPTION, both, dict.fromkeys(table.names))
    a, b = (kind.name for kind in both)
    origin = (
        f"kind A from {'column ' * (a in table.names)}{a!r} and kind B from {b!r}, "
        f"for the nodes in column {table.label(names)}"
    )
    return both, [origin, *table.notes([names, *used])]


def _estimates(table: Table, names: int) -> list[int]:
    """Return the columns that may be chosen as kinds without being named."""
    others = [k for k in range(table.width) if k != names and (k or not table.has_row_names)]
    if len(others) != 2:
        others = [k for k in others if any(map(nodetable.is_numeral, table.examples(k)))]
    return [k for k in others if not doubts.is_margin(table.name(k), table.names)]


def _advice(table: Table, names: int, chosen: list[int]) -> Text:
    candidates = _estimates(table, names)
    if len(candidates) < 2:
        candidates = [k for k in range(table.width) if k != names]
    return table.option(OPTION, names, *(chosen if len(chosen) == 2 else candidates[-2:]))


def _name_column(table: Table, city: ParsedGraph, options: ReadOptions, used: list[int]) -> int:
    return nodetable.name_column(
        table, city, used, options.node_name, lambda names: _advice(table, names, used)
    )


def _two_kinds(table: Table, names: int) -> list[int]:
    if len(found := _estimates(table, names)) == 2:
        return found
    if len(found) < 2 and any(doubts.is_margin(name, table.names) for name in table.names):
        raise table.refusal(
            "a margin of error is no kind of residents", "add the estimate of a second kind"
        )
    raise table.refusal(
        "cannot tell which two columns count the residents",
        "give the names and then those two, as in " + _advice(table, names, []),
    )


def _is_long(table: Table, wanted: tuple[str, ...]) -> bool:
    """Whether it is as tidycensus and pandas.melt write it, and no columns were asked for."""
    header = {name.lower() for name in table.names}
    asks_for_columns = wanted and all(text.lower() in header for text in wanted[-2:])
    return not header.isdisjoint(_VALUES) and not asks_for_columns


def _read_long(
    table: Table, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedKind], list[str]]:
    table.check_widths()
    header, wanted = [name.lower() for name in table.names], options.resident_columns or ()
    label, value = header.index(_VARIABLE), next(header.index(n) for n in _VALUES if n in header)
    if len(wanted) == 3:
        (names,) = table.find(OPTION, wanted[:1])
    else:
        names = nodetable.name_column(
            table,
            city,
            [label, value],
            options.node_name,
            lambda k: Option(OPTION, k + 1, "A", "B"),
        )
    read, where = _reader(table, city, names, [value]), shown(table.sheet.path)
    texts = table.texts(label)
    variables = dict.fromkeys(texts.tolist())
    sums = [
        [Summand(sign, find_column(where, OPTION, name, variables)) for sign, name in terms]
        for terms in (kinds.parse(text, variables) for text in wanted[-2:])
    ]

    def counts_of(variable: str) -> Counts:
        rows = copy.copy(table)
        rows.keep(texts.where([text == variable for text in texts.distinct]))
        counts = read(rows, value)
        if missing := set(city.nodes.values()) - counts.keys():
            raise InputError(f"{where}: no row has {variable} for node {min(missing)}")
        return counts

    both = kinds.added_up(where, sums or _two_variables(where, list(variables)), counts_of)
    doubts.check(where, OPTION, both, variables)
    origin = (
        f"kind A from the variable {both[0].name!r} and kind B from {both[1].name!r}, with counts "
        f"in column {table.label(value)}, for the nodes in column {table.label(names)}"
    )
    return both, [origin, *table.notes([names, label, value])]


def _two_variables(where: str, variables: list[str]) -> list[list[Summand]]:
    estimates = [name for name in variables if not doubts.is_margin(name, variables)]
    if len(estimates) < 2:
        raise InputError(
            f"{where} has only the variable {some(variables)}, and a margin of error is no kind of "
            "residents; add the rows of a second variable"
        )
    if len(estimates) > 2:
        raise InputError(
            f"{where} has the variables {some(variables, 40)}; choose two, or two sums of them, "
            "as in " + Option(OPTION, *estimates[:2])
        )
    return [[Summand(1, name)] for name in estimates]
