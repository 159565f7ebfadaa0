"""Residents from a file: a column for each group, or a row for each node and variable."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable
from pathlib import Path

from sweep.errors import InputError
from sweep.readers.options import ParsedGraph, ReadOptions, find_column, some
from sweep.readers.residents import doubts, groups
from sweep.readers.residents.groups import CountedGroup, Counts, Summand
from sweep.readers.tables import nodetable, numerals
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import Table, under_names
from sweep.readers.text import read_text, shown
from sweep.remedies import Option, Text

OPTION = "resident_columns"
_VARIABLE, _VALUES = "variable", ("estimate", "value")


def read_table(
    path: Path, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedGroup], list[str]]:
    if not path.exists():
        raise InputError(
            f"residents = {shown(path)}: must be columns of the map, as in WHITE,BLACK, "
            "or a table that exists"
        )
    sheet, wanted = Sheet(path, read_text(path)), options.resident_columns or ()
    if (table := under_names(sheet, [_VARIABLE])) and _is_long(table, wanted):
        return _read_long(table, city, options)
    table = nodetable.node_table(sheet, city.nodes, OPTION, groups.words(wanted) or ["node"])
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
) -> tuple[list[CountedGroup], list[str]]:
    if table.width < 3:
        raise table.sample[0].error(f"expected a node's name and two counts, not {table.sample[0]}")
    wanted = options.resident_columns or ()
    ids = wanted[: _begins_with_names(table, city, wanted)]
    parsed = [groups.parse(text, table.names) for text in wanted[len(ids) :]]
    named = [*ids, *(term.column for terms in parsed for term in terms)]
    if len(named) == len(wanted):
        found = dict(zip(named, table.find(OPTION, wanted), strict=True))
    else:  # a column may be in both sums
        found = {name: table.find(OPTION, [name])[0] for name in named}
    sums = [[(sign, found[name]) for sign, name in terms] for terms in parsed]
    used = list(dict.fromkeys(column for terms in sums for _, column in terms))
    names = found[wanted[0]] if ids else _name_column(table, city, options, used)
    if not sums:
        used = _two_groups(table, names)
        sums = [[(1, column)] for column in used]
    read = _reader(table, city, names, used)
    is_unique = [table.names.count(table.name(k)) == 1 for k in range(table.width)]
    labels = {k: (is_unique[k] and table.name(k)) or f"column {k + 1}" for k in used}
    columns = {label: k for k, label in labels.items()}
    terms = [[Summand(sign, labels[k]) for sign, k in each] for each in sums]
    where = shown(table.sheet.path)
    groups.check_distinct(terms, OPTION, wanted)
    counted = groups.added_up(where, terms, lambda label: read(table, columns[label]))
    doubts.check(where, OPTION, counted, dict.fromkeys(table.names))
    origin = groups.origin(counted, "column" * (counted[0].name in table.names))
    origin += f", for the nodes in column {table.label(names)}"
    return counted, [origin, *table.notes([names, *used])]


def _begins_with_names(table: Table, city: ParsedGraph, wanted: tuple[str, ...]) -> bool:
    """Return whether the first of some columns names the nodes, and is no group."""
    if len(wanted) < 3 or len(groups.parse(wanted[0], table.names)) > 1:
        return False
    (first,) = table.find(OPTION, wanted[:1])
    is_all_there = len(wanted) >= table.width  # and so no other column could name them
    return is_all_there or nodetable.names_nodes(
        table.name(first), table.texts(first).tolist(), city
    )


def _estimates(table: Table, names: int) -> list[int]:
    """Return the columns that may be chosen as groups without being named."""
    others = [k for k in range(table.width) if k != names and (k or not table.has_row_names)]
    if len(others) != 2:
        others = [k for k in others if any(map(nodetable.is_numeral, table.examples(k)))]
    return [k for k in others if not doubts.is_margin(table.name(k), table.names)]


def _advice(table: Table, names: int, chosen: list[int]) -> Text:
    candidates = _estimates(table, names)
    if len(candidates) < 2:
        candidates = [k for k in range(table.width) if k != names]
    return table.option(OPTION, names, *(chosen if len(chosen) >= 2 else candidates[-2:]))


def _name_column(table: Table, city: ParsedGraph, options: ReadOptions, used: list[int]) -> int:
    return nodetable.name_column(
        table, city, used, options.node_name, lambda names: _advice(table, names, used)
    )


def _two_groups(table: Table, names: int) -> list[int]:
    if len(found := _estimates(table, names)) == 2:
        return found
    if len(found) < 2 and any(doubts.is_margin(name, table.names) for name in table.names):
        raise table.refusal(
            "a margin of error is no kind of residents", "add the estimate of a second kind"
        )
    raise table.refusal(
        "cannot tell which columns count the residents",
        "give the names and then each group, as in " + _advice(table, names, []),
    )


def _is_long(table: Table, wanted: tuple[str, ...]) -> bool:
    """Whether it is as tidycensus and pandas.melt write it, and no columns were asked for."""
    header = {name.lower() for name in table.names}
    asks_for_columns = wanted and all(text.lower() in header for text in wanted[-2:])
    return not header.isdisjoint(_VALUES) and not asks_for_columns


def _read_long(
    table: Table, city: ParsedGraph, options: ReadOptions
) -> tuple[list[CountedGroup], list[str]]:
    table.check_widths()
    header, wanted = [name.lower() for name in table.names], options.resident_columns or ()
    label, value = header.index(_VARIABLE), next(header.index(n) for n in _VALUES if n in header)
    known = {text.lower() for text in table.texts(label).distinct}
    if len(wanted) > 2 and not any(word.lower() in known for word in groups.words(wanted[:1])):
        (names,), wanted = table.find(OPTION, wanted[:1]), wanted[1:]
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
        for terms in (groups.parse(text, variables) for text in wanted)
    ]

    def counts_of(variable: str) -> Counts:
        rows = copy.copy(table)
        rows.keep(texts.where([text == variable for text in texts.distinct]))
        counts = read(rows, value)
        if missing := set(city.nodes.values()) - counts.keys():
            raise InputError(f"{where}: no row has {variable} for node {min(missing)}")
        return counts

    groups.check_distinct(sums, OPTION, wanted)
    counted = groups.added_up(where, sums or _two_variables(where, list(variables)), counts_of)
    doubts.check(where, OPTION, counted, variables)
    origin = (
        f"{groups.origin(counted, 'the variable')}, with counts in column {table.label(value)}, "
        f"for the nodes in column {table.label(names)}"
    )
    return counted, [origin, *table.notes([names, label, value])]


def _two_variables(where: str, variables: list[str]) -> list[list[Summand]]:
    estimates = [name for name in variables if not doubts.is_margin(name, variables)]
    if len(estimates) < 2:
        raise InputError(
            f"{where} has only the variable {some(variables)}, and a margin of error is no kind of "
            "residents; add the rows of a second variable"
        )
    if len(estimates) > 2:
        raise InputError(
            f"{where} has the variables {some(variables, 40)}; choose two or more, or sums of "
            "them, as in " + Option(OPTION, *estimates[:2])
        )
    return [[Summand(1, name)] for name in estimates]
