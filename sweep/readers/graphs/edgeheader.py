"""Where an edge list's rows begin.

The evidence is that nodes recur and titles do not, and that words above numbers are not nodes.
What it leaves open is refused, with the option that settles it.
"""

from __future__ import annotations

from sweep.errors import InputError
from sweep.readers.graphs.edgecolumns import R_HEADERS, usual_ends
from sweep.readers.options import NONE, ReadOptions
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import (
    NUMBER,
    TOP,
    Table,
    labels,
    plain,
    top,
    under_line,
    under_names,
)
from sweep.readers.text import Row
from sweep.remedies import Option


def edge_table(sheet: Sheet, options: ReadOptions) -> Table:
    if options.header is not None:
        return under_line(sheet, options.header)
    return under_names(sheet, options.edge_columns or ()) or headed(sheet) or _below_titles(sheet)


def headed(sheet: Sheet) -> Table | None:
    """The table under a header that is known by its words, or by the blank above an index."""
    rows = top(sheet)
    for index, row in enumerate(rows):
        names = labels(row)
        sources, targets = usual_ends(names)
        if sources and targets:
            doubtful = [names[k] for k in (sources[0], targets[0]) if len(plain(names[k])) == 1]
        elif names[:2] in R_HEADERS:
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
                    f"move it down, or skip it with " + Option("header", row.line)
                )
        return Table(sheet, index + 1)
    return None


def _has_first_column(sheet: Sheet, start: int) -> bool:
    return all(sheet.row(k).cells[0] for k in range(start, min(start + TOP, len(sheet))))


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
    row.warn(f"{row} is skipped as a title; if it names nodes, give " + Option("header", above))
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
    row.warn(f"{row} is read as nodes; if it is a header, give " + Option("header", row.line))


def title_or_nodes(row: Row, above: int | str = NONE) -> InputError:
    """``above`` is the line that is the header if this row is not."""
    return row.error(
        f"cannot tell whether {row} is a title or header, or names nodes; "
        f"give "
        + Option("header", row.line)
        + " to skip it, or "
        + Option("header", above)
        + " to read it"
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
