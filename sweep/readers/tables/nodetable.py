"""Tables with a row for each node of a graph: which column names the nodes, and their numbers.

The graph is the evidence. A column can be meant only if it holds the graph's names, and where
two could, as row numbers and ids often both do, the user must choose.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Collection, Sequence

from sweep.errors import InputError
from sweep.readers.ids import is_census_id
from sweep.readers.options import ParsedGraph, counted, some
from sweep.readers.tables.numerals import NUMERAL, Notation
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import (
    MISSING,
    NUMBER,
    TOTAL,
    Table,
    are_row_numbers,
    labels,
    plain,
    top,
    under_names,
)
from sweep.readers.text import Row, shown
from sweep.remedies import Option, Text, joined

_NAME_WORDS = re.compile(r"node|name|label|tract|zone|area|region|county|district|fips|\w*id\d*")
_CODE = re.compile(r"0\d+|\d{10,}")  # digits that are no count

Advice = Callable[[int], Text]
"""The option that makes a column the one with the names."""


def node_table(sheet: Sheet, nodes: Collection[str], option: str, known: Sequence[str]) -> Table:
    """The table under a header with the ``known`` names, or else under what names no node."""
    rows, last = top(sheet), sheet.row(-1)
    width = len(last.cells)
    if width == 1 < sheet.widths.max() and last.cells[0] not in nodes:
        raise last.error(f"{last} is no node; if it is a footer, start the line with #")
    start = next((k for k, row in enumerate(rows) if _is_data(row, nodes, width)), len(rows) - 1)
    table = under_names(sheet, known)
    if table and table.header and len(table.names) > 1 and table.rows[0] <= start + 1:
        return table
    above = len(labels(rows[start - 1])) if start else 0
    if above != width and _is_numeric_header(rows[start:], nodes, width, option):
        return Table(sheet, start + 1)
    # R leaves a header one cell short, but a single cell is a title.
    return Table(sheet, start, headed=max(2, width - 1) <= above <= width)


def _is_numeric_header(rows: list[Row], nodes: Collection[str], width: int, option: str) -> bool:
    """Whether the first row is a header that only looks like data: a year, or the 0 of pandas."""
    first, name = rows[0], rows[0].cells[0]
    if len(rows) < 2 or any(cell in nodes for cell in first.cells[:-1]):
        return False
    is_word_over_numbers = all(map(NUMBER.fullmatch, nodes)) and not NUMBER.fullmatch(name)
    if not name or is_word_over_numbers or _NAME_WORDS.fullmatch(plain(name)):
        return True
    if width == 2 and rows[1].cells[0] in nodes:
        raise first.error(
            f"the graph has no node {name!r}; correct or delete this line, "
            f"or if it is the header give " + Option(option, *first.cells)
        )
    return False


def _is_data(row: Row, nodes: Collection[str], width: int) -> bool:
    if not 2 <= len(row.cells) <= max(width, 2):
        return False
    return row.cells[0] in nodes or any(map(NUMERAL.fullmatch, row.cells[1:]))


def name_column(
    table: Table, graph: ParsedGraph, taken: Collection[int], named: str | None, advice: Advice
) -> int:
    """The column called ``named`` or "node", or else the only one that holds the graph's names."""
    free = [k for k in range(table.width) if k not in taken]
    for word in named, "node":
        found = [k for k in free if word and table.name(k).lower() == word.lower()]
        if len(found) == 1:
            return found[0]
    if len(free) == 1:
        return free[0]
    nodes, columns = graph.nodes, {k: table.texts(k).tolist() for k in free}
    held = {k: nodes.count_in(columns[k], exactly=True) for k in free}
    if 2 * max(held.values(), default=0) <= len(nodes):
        held = {k: nodes.count_in(columns[k], exactly=False) for k in free}
    # The best first, for counts and incomes fit a graph of numbered nodes in part, by chance.
    fitting = sorted((k for k in free if 2 * held[k] > len(nodes)), key=lambda k: (-held[k], -k))
    if keyed := [k for k in fitting if graph.key and table.name(k).lower() == graph.key.lower()]:
        return keyed[0]
    if table.width == 2 and (0 in fitting or not fitting):
        return 0
    if table.has_row_names and 0 in fitting and are_row_numbers(columns[0]):
        # They fit a graph of numbered nodes by chance, and so prove nothing.
        fitting.remove(0)
        if not fitting or held[fitting[0]] < len(nodes):
            raise table.refusal(
                "the first column may name the nodes or only number the rows",
                "give " + advice(fitting[0] if fitting else 0) + " if that column names them",
            )
    if fitting and all(columns[k] == columns[fitting[0]] for k in fitting):
        return min(fitting)
    if not fitting:
        for k in free:
            check_other_names(table.sample[0], columns[k], graph)
        raise table.refusal(
            f"no column holds the graph's names, such as {min(nodes)!r}",
            "write them as the graph does",
        )
    raise table.refusal(
        f"columns {some(map(table.label, fitting))} could each name the nodes",
        "give " + joined(" or ", map(advice, fitting[:2])),
    )


def names_nodes(heading: str, texts: list[str], graph: ParsedGraph) -> bool:
    """Return whether a column that might also hold counts is meant as the names of the nodes.

    It is if it has every node. It also is if it looks like names, so that a fault in them is
    reported, and they are never taken for counts.
    """
    held = graph.nodes.count_in(texts, exactly=False)
    is_nearly_whole = held > 0.9 * len(graph.nodes) and len(set(texts)) > 0.9 * len(texts)
    if held == len(graph.nodes) or is_nearly_whole or _NAME_WORDS.fullmatch(plain(heading)):
        return True
    return 2 * sum(bool(_CODE.fullmatch(t)) or not is_numeral(t) for t in texts) > len(texts)


def check_other_names(row: Row, names: list[str], graph: ParsedGraph) -> None:
    """Refuse names that are an attribute of the graph's nodes, with the option that uses it."""
    for attribute, others in graph.other_names.items():
        if 2 * len(set(names).intersection(others)) > len(others):
            raise row.error(
                f"the graph has no node {names[0]!r}, but its attribute {attribute} has these "
                f"names; give " + Option("node_name", attribute)
            )


def keep_nodes(table: Table, graph: ParsedGraph, names_in: int, numbers_in: list[int]) -> None:
    """Leave out the rows that are no node's, and account for them and for how ids were matched."""
    _skip_remarks(table, graph, names_in, numbers_in)
    texts, nodes = table.texts(names_in), graph.nodes
    table.add_notes(nodes.notes(texts.distinct))
    is_stranger = [bool(text) and text not in nodes for text in texts.distinct]
    missing = set(nodes.values()) - {nodes.get(text) for text in texts.distinct}
    # Beside an edge list, a stranger is more likely a node that the list has lost.
    strange = list(itertools.compress(texts.distinct, is_stranger))
    if not graph.graph.shapes and not all(map(is_census_id, strange)):
        return
    # As many strangers as gaps are more likely misspelt, which `numbers_by_node` reports.
    if len(strange) <= len(missing) or len(missing) == len(nodes):
        return
    if missing:
        raise InputError(
            f"{shown(table.sheet.path)} has no row for {counted(len(missing), 'node')}: "
            f"{some(sorted(missing))}; give one for every node"
        )
    strangers = texts.where(is_stranger)
    examples = some(strange, 3)
    table.add_notes(
        [f"left out {counted(int(strangers.sum()), 'row')} of other places: {examples}"]
    )
    table.keep(~strangers)


def _skip_remarks(table: Table, graph: ParsedGraph, names_in: int, numbers_in: list[int]) -> None:
    """Leave out a second header, as the Census writes, and a row of totals. Neither is a node."""
    if len(table.rows) > 1 and table.header:
        first = table.sheet.row(table.rows[0]).cells + [""] * table.width
        if first[names_in] not in graph.nodes and not any(is_numeral(first[k]) for k in numbers_in):
            table.skip(0, "part of the header")
    last = table.sheet.row(table.rows[-1]).cells + [""] * table.width
    is_total = any(map(TOTAL.fullmatch, last))
    if len(table.rows) > 1 and is_total and last[names_in] not in graph.nodes:
        table.skip(-1, "the total")


def numbers_by_node(
    table: Table, graph: ParsedGraph, names_in: int, numbers_in: int, noun: str, notation: Notation
) -> dict[str, float]:
    sheet, nodes = table.sheet, graph.nodes
    names, texts = table.texts(names_in).tolist(), table.texts(numbers_in).tolist()
    number = functools.cache(functools.partial(notation.number, noun=noun))
    result: dict[str, float] = {}
    for index, name, text in zip(table.rows.tolist(), names, texts, strict=True):
        if not name or not text:
            row = sheet.row(index)
            raise row.error(f"expected a node's name and its {noun}, not {row}")
        if name not in nodes:
            if not all(first in nodes for first in names[:2]):
                check_other_names(sheet.row(index), names, graph)
            raise sheet.row(index).error(f"the graph has no node {name!r}{_nearest(name, nodes)}")
        try:
            value = number(text)
        except ValueError as error:
            raise sheet.row(index).error(str(error)) from None
        if result.setdefault(nodes[name], value) != value:
            raise sheet.row(index).error(f"node {name} has two different {noun}s")
    return result


def _nearest(name: str, nodes: Collection[str]) -> str:
    def simple(text: str) -> str:
        return re.sub(r"^0+|\.0$", "", text.casefold())

    alike = [node for node in nodes if simple(node) == simple(name)]
    return f", but it has {min(alike)!r}; write the names alike in both" if alike else ""


def is_numeral(text: str) -> bool:
    """Whether a cell is meant as a number, even if it is a missing one."""
    return bool(NUMERAL.fullmatch(text) or MISSING.fullmatch(text))
