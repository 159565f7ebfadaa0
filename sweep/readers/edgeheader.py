"""Where an edge list's rows begin, and which two columns hold the ends of its edges.

The evidence is that nodes recur and titles do not, and that words above numbers are not nodes.
What it leaves open is refused, with the option that settles it.
"""

from __future__ import annotations

import itertools
import re

from sweep.errors import InputError
from sweep.readers.reading import NONE, Reading, flag
from sweep.readers.sheet import Sheet
from sweep.readers.table import (
    NUMBER,
    TOP,
    Table,
    are_row_numbers,
    labels,
    plain,
    top,
    under_line,
    under_names,
)
from sweep.readers.text import Row

_ID = "(?:node|id|nodeid)?"
_PAIRS = [
    (f"(?:source|src){_ID}", f"(?:target|dst|dest|destination){_ID}"),
    (f"from{_ID}", f"to{_ID}"),
    (f"origin{_ID}", f"(?:dest|destination){_ID}"),
    (f"focal{_ID}", f"(?:neighbou?rs?|nbr){_ID}"),
    (f"tail{_ID}", f"head{_ID}"),
    ("(?:node|id|vertex)[1a]", "(?:node|id|vertex)[2b]"),
    ("u", "v"),
    ("i", "j"),
    (f"start{_ID}", f"end{_ID}"),
]
"""The usual names of the two ends. The last pair may also be dates, so it gives way to others."""
_R_HEADERS = (["V1", "V2"], ["X1", "X2"], ["Var1", "Var2"], ["row", "col"])


def edge_table(sheet: Sheet, reading: Reading) -> Table:
    if reading.header is not None:
        return under_line(sheet, reading.header)
    return under_names(sheet, reading.edge_columns or ()) or headed(sheet) or _below_titles(sheet)


def headed(sheet: Sheet) -> Table | None:
    """The table under a header that is known by its words, or by the blank above an index."""
    rows = top(sheet)
    for index, row in enumerate(rows):
        names = labels(row)
        sources, targets = _ends(names)
        if sources and targets:
            doubtful = [names[k] for k in (sources[0], targets[0]) if len(plain(names[k])) == 1]
        elif names[:2] in _R_HEADERS:
            doubtful = names[:2]
        elif len(names) > 2 and not names[0] and _has_first_column(sheet, index + 1):
            doubtful = []
        else:
            continue
        above = {cell for other in rows[:index] for cell in other.cells}
        if any(name in above or sheet.occurs_below(index, name) for name in doubtful):
            # These are nodes that are called u and v, unless only titles stand above them.
            if all(len(other.cells) != len(names) for other in rows[:index]):
                _warn_of_header(row)
            continue
        for k, title in enumerate(rows[:index]):
            if len(title.cells) == len(names) and all(
                sheet.occurs_below(k, cell) for cell in title.cells[:2]
            ):
                raise title.error(
                    f"{title} names nodes, but stands above the header on line {row.line}; "
                    f"move it down, or skip it with {flag('header', row.line)}"
                )
        return Table(sheet, index + 1)
    return None


def _has_first_column(sheet: Sheet, start: int) -> bool:
    return all(sheet.row(k).cells[0] for k in range(start, min(start + TOP, len(sheet))))


def _ends(names: list[str]) -> tuple[list[int], list[int]]:
    """The columns with a name for the start of an edge, and those with one for its end."""
    sources, targets = (_matching("|".join(side), names) for side in zip(*_PAIRS, strict=True))
    return sources, targets


def _matching(pattern: str, names: list[str]) -> list[int]:
    return [k for k, name in enumerate(names[:1000]) if re.fullmatch(pattern, plain(name))]


def _below_titles(sheet: Sheet) -> Table:
    rows = [sheet.row(k) for k in range(min(len(sheet), 10 * TOP))]
    start = 0
    while start < min(len(rows) - 1, TOP) and _is_above_data(sheet, rows, start):
        start += 1
    # R leaves a header one cell short.
    width = len(rows[start].cells)
    return Table(sheet, start, headed=max(2, width - 1) <= len(rows[start - 1].cells) <= width)


def _is_above_data(sheet: Sheet, rows: list[Row], index: int) -> bool:
    row, below = rows[index], rows[index + 1 :]
    data = below[TOP:] or below[len(below) // 2 :]
    width = max(2, *(len(other.cells) for other in data))
    if _is_numeric(row):
        return _is_pandas_header(sheet, row, index, data)
    if all(map(_is_numeric, data)):
        return len(row.cells) > width or not _recurs(sheet, index, row.cells[:2])
    words = [cell for cell in row.cells[2:TOP] if not NUMBER.fullmatch(cell)]
    if _recurs(sheet, index, row.cells[:2] + words):
        return False
    if len(row.cells) == width > 2 and _heads_numbers(row, data):
        return True
    above = rows[index - 1].line if index else NONE
    could_be_names = len(row.cells) == width and all(word[0].isupper() for word in _words(row))
    if could_be_names or len(_words(row)) <= max(2, *(len(_words(other)) for other in data)):
        raise title_or_nodes(row, above)
    row.warn(f"{row} is skipped as a title; if it names nodes, give {flag('header', above)}")
    return True


def _is_pandas_header(sheet: Sheet, row: Row, index: int, data: list[Row]) -> bool:
    """pandas numbers the columns that have no names, so that its header looks like an edge."""
    if index or row.cells != [str(k) for k in range(max(2, len(row.cells)))]:
        return False
    if sheet.separator == " " or sheet.occurs_below(index, "0"):
        return False
    if sheet.occurs_below(index, "1"):
        _warn_of_header(row)
        return False
    if any(map(_is_numeric, data)):
        raise title_or_nodes(row)
    return True


def _warn_of_header(row: Row) -> None:
    row.warn(f"{row} is read as nodes; if it is a header, give {flag('header', row.line)}")


def title_or_nodes(row: Row, above: int | str = NONE) -> InputError:
    """``above`` is the line that is the header if this row is not."""
    return row.error(
        f"cannot tell whether {row} is a title or header, or names nodes; "
        f"give {flag('header', row.line)} to skip it, or {flag('header', above)} to read it"
    )


def _recurs(sheet: Sheet, index: int, names: list[str]) -> bool:
    return any(sheet.occurs_below(index, name) for name in names)


def _heads_numbers(row: Row, data: list[Row]) -> bool:
    """Whether a word stands above a column of numbers."""
    return any(
        not NUMBER.fullmatch(cell)
        and all(NUMBER.fullmatch("".join(other.cells[k : k + 1])) for other in data)
        for k, cell in enumerate(row.cells)
    )


def _words(row: Row) -> list[str]:
    return " ".join(row.cells).split()


def _is_numeric(row: Row) -> bool:
    return all(NUMBER.fullmatch(cell) for cell in row.cells[:2])


def end_columns(table: Table, reading: Reading) -> list[int]:
    """The two columns that the user named, or the only two that can be meant."""
    if reading.edge_columns:
        table.check_widths()
        return table.find("edge_columns", reading.edge_columns)
    if table.width <= 2 and not table.has_row_names:
        return [0, 1]
    table.check_widths()
    # In a header that is too short, the names may belong to the first columns or to the last.
    typed_in = table.header is not None and len(table.header.cells) == 1
    if len(table.names) == table.width or typed_in or _may_be_weighted(table):
        if columns := _named_ends(table.names):
            return columns
        if all(_ends(table.names)):
            raise _which_columns(table)
    if table.width == 3 and table.has_row_names:
        return [1, 2]
    # The line that the user skipped may be a title with more words than the rows have cells.
    is_narrow = table.sheet.widths[table.rows].max() <= 2 and not table.has_row_names
    if _may_be_weighted(table) or (reading.header and is_narrow):
        return [0, 1]
    raise _which_columns(table)


def _named_ends(names: list[str]) -> list[int] | None:
    sources, targets = _ends(names)
    if len(sources) == len(targets) == 1:
        return sorted(sources + targets)
    pairs = [
        [sorted(pair) for pair in itertools.product(_matching(a, names), _matching(b, names))]
        for a, b in _PAIRS
    ]
    found = [pair for family in pairs[:-1] for pair in family] or pairs[-1]
    if len(found) == 1:
        return found[0]
    return [0, 1] if names[:2] in _R_HEADERS else None


def _may_be_weighted(table: Table) -> bool:
    """Whether the rows are two nodes and a number that is plainly no node."""
    if table.has_row_names or (table.sheet.widths[table.rows] != 3).any():
        return False
    first, second, third = (set(table.examples(k)) for k in range(3))
    if not table.is_numeric(2):
        return False
    if third <= {"1", "1.0"}:
        return True
    if all(text.lstrip("-").isdecimal() for text in third):
        return not any(map(NUMBER.fullmatch, first | second))
    kinds = [{_kind(text) for text in column} for column in (first, second)]
    return not third & (first | second) and bool(kinds[0] & kinds[1])


def _kind(text: str) -> str:
    return "whole" if text.isdecimal() else "decimal" if NUMBER.fullmatch(text) else "text"


def _which_columns(table: Table) -> InputError:
    widths = table.sheet.widths[table.rows]
    if table.width <= 2:
        return table.refusal(
            "the first column has no name, so it may only number the rows",
            f"if it holds nodes, give {table.flag('edge_columns', 0, 1)}",
        )
    if not table.header and widths.min() < widths.max():
        row = table.sheet.row(table.rows[(widths > 2).argmax()])
        return row.error(
            f"{row} has more than two cells; put names that hold spaces or commas in double "
            "quotes, or if each row is a node and all its neighbours, "
            f"give {flag('graph_format', 'adjacency-list')}"
        )
    advice = f"name them, as in {table.flag('edge_columns', *_likeliest(table))}"
    if not table.header:
        layout = "matrix" if len(table.rows) == table.width else "adjacency-list"
        advice += f", or if this is no edge list give {flag('graph_format', layout)}"
    elif len(table.rows) <= table.width + 1 and all(map(table.is_numeric, range(1, table.width))):
        advice += ", or if this is a matrix give its rows and its columns the same names"
    return table.refusal("cannot tell which two columns hold the ends of the edges", advice)


def _likeliest(table: Table) -> tuple[int, int]:
    """A pair of columns to suggest: alike in their kind, then in their values."""
    columns = [set(table.examples(k)) for k in range(min(table.width, 40))]
    kinds = [set(map(_kind, column)) for column in columns]

    def likeness(pair: tuple[int, int]) -> tuple[bool, float, bool]:
        a, b = pair
        shared = len(columns[a] & columns[b]) / max(1, len(columns[a] | columns[b]))
        return kinds[a] == kinds[b], shared, kinds[a] == {"whole"}

    first = table.has_row_names or are_row_numbers(table.examples(0))
    return max(itertools.combinations(range(first, len(columns)), 2), key=likeness)
