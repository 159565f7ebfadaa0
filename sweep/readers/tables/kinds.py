"""A table of kinds from a CSV file."""

from __future__ import annotations

import re
from pathlib import Path

from sweep.errors import InputError
from sweep.readers.tables.headed import Headed, headed
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import TOTAL
from sweep.readers.text import read_text, shown
from sweep.spec import kinds, points
from sweep.spec.messages import unknown

_REMARKS = re.compile("(remark|note|comment|description)s?", re.IGNORECASE)
_DECIMAL = re.compile(r"(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*(%?)")


def read_kinds(path: Path) -> kinds.Table | None:
    if not path.exists():
        raise InputError(f"kinds = {shown(path)}: must be a number, or a file that exists")
    return kinds_in(read_text(path), path)


def kinds_in(text: str, name: Path) -> kinds.Table | None:
    """Read the text of such a file, which messages call by ``name``."""
    table = headed(Sheet(name, text), _has_headings)
    if len(table.rows) > 1 and TOTAL.fullmatch((last := table.sheet.row(-1)).cells[0]):
        last.warn(f"{last} is skipped as the total")
        table = table._replace(rows=table.rows[:-1])
    kinds.check_length(len(table.rows), table.source.name)
    if _numbers_rows(numbered := table.with_row_names(), 0):
        table = numbered
    columns = {name: _cells(table, k, name) for name, k in _positions(table).items()}
    table.check_widths()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return kinds.parse(rows, lambda row: f"{table.source.name}, {table.source.row(row)}")


def _has_headings(cells: list[str]) -> bool:
    """A row of values may have the formula epsilon, and so that alone is not enough."""
    named = [kinds.column_named(cell) for cell in cells if cell]
    return any(named) and (all(named) or bool(set(named) - {"epsilon", None}))


def _positions(table: Headed) -> dict[str, int]:
    """Return the position of each column. Numbers of rows, and remarks, are left out."""
    found: dict[str, int] = {}
    for position, heading in enumerate(table.headings):
        name, where = kinds.column_named(heading), f"{table.source.name}, column {position + 1}"
        if name in found:
            raise InputError(f"{where}: {name} is given twice")
        if name:
            found[name] = position
        elif not (_REMARKS.fullmatch(heading) or (not found and _numbers_rows(table, position))):
            advice = unknown("column", heading[:60], kinds.COLUMNS)
            raise InputError(f"{where}: {advice}")
    if not found:
        raise InputError(f"{table.source.name} has no column for the kinds, such as name")
    return found


def _numbers_rows(table: Headed, position: int) -> bool:
    """Words under a heading of row names may be meant as the kinds' names, and are not dropped."""
    cells = table.sheet.texts(table.sheet.column(table.rows, position)).distinct
    return points.names_rows(table.headings[position]) and all(map(str.isdecimal, cells))


def _cells(table: Headed, position: int, column: str) -> list[str]:
    """Return the texts of a column, with numbers in Python's notation and gaps empty."""
    cells = table.sheet.column(table.rows, position)
    texts = table.sheet.texts(cells).tolist()
    if column in ("name", "group"):
        # R quotes each name, and so its bare NA is a gap. Elsewhere that may be a name.
        is_quoted = table.sheet.is_quoted(cells).tolist()
        is_from_r = table.sheet.is_quoted(table.sheet.column(table.rows - 1, position))[0]
        pairs = zip(texts, is_quoted, strict=True)
        return ["" if is_from_r and text == "NA" and not quoted else text for text, quoted in pairs]
    return [
        "" if points.is_gap(text) or text.lower() == "none" else _number(text) for text in texts
    ]


def _number(text: str) -> str:
    """Rewrite a decimal comma or a percentage, and leave a formula as it is."""
    if not (found := _DECIMAL.fullmatch(text)):
        return text
    return f"{found[1].replace(',', '.')}{'/100' * bool(found[2])}"
