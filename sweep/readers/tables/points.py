"""A table of points from a CSV file, as R, pandas, NumPy and Excel save one."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.readers.tables import numerals
from sweep.readers.tables.sheet import Indices, Sheet
from sweep.readers.text import Row, read_text, shown
from sweep.spec import points
from sweep.spec.settings import MAX_ROWS, spelled
from sweep.spec.table import WHOLE_NUMBERS

_MOST_TITLE_ROWS = 20
# At the start of a row, one of these would pass for a comment, and the row would go unnoticed.
_SPREADSHEET_ERROR = re.compile(r'"?(#N/[AV]|#[A-Z/0]{3,}[!?]|#{3,}(?="?[,;\t]))')


def read_points(path: Path, wanted: Collection[str] = ()) -> points.PointColumns:
    """``wanted`` are the parameters that a column may give."""
    text = read_text(path)
    if text.count("\n") > 2 * MAX_ROWS:  # at once, since cutting it into cells would take long
        points.check_rows(
            sum(1 for _ in re.finditer(r"\n.*\w", text)), points.TableSource(shown(path))
        )
    sheet = Sheet(path, text)
    del text
    for comment in sheet.comments:
        if found := _SPREADSHEET_ERROR.match(comment.cells[0]):
            raise comment.error(f"column 1 has the spreadsheet's error {found[1]}; give a value")
    headings, first = _headings(sheet, wanted)
    rows = np.arange(first, len(sheet))
    lines = sheet.lines[first:]
    source = points.TableSource(shown(path), lambda k: f"row {k + 1} (line {lines[k]})")
    points.check_rows(len(rows), source)
    if _has_bare_decimals(sheet, rows, headings):
        numbers = [".".join(sheet.row(row).cells) for row in rows]
        (name,) = points.settings_named(headings, wanted, source)
        return points.PointColumns({name: points.parse_column(name, numbers, source)}, source)
    if _has_unheaded_names(sheet, rows, headings):
        headings = ["", *headings]
    names = points.settings_named(headings, wanted, source)
    if len(wide := rows[sheet.widths[rows] > len(headings)]):
        raise sheet.row(wide[0]).error(
            f"there are {sheet.widths[wide[0]]} cells under {len(headings)} headings"
        )
    columns = {}
    for name, position in names.items():
        cells = _cells(sheet, sheet.column(rows, position), name, source)
        columns[name] = points.parse_column(name, cells, source)
    return points.PointColumns(columns, source)


def _top(sheet: Sheet) -> list[Row]:
    return [sheet.row(index) for index in range(min(len(sheet), _MOST_TITLE_ROWS))]


def _headings(sheet: Sheet, wanted: Collection[str]) -> tuple[list[str], int]:
    """Return the headings and the first row under them. NumPy writes them as a comment."""

    def names_a_setting(row: Row) -> bool:
        return any(points.setting_named(cell, wanted) for cell in row.cells)

    top = _top(sheet)
    marks = [*map(names_a_setting, top), False]
    found = next((k for k in range(len(top)) if marks[k] and not marks[k + 1]), None)
    if found is None:
        for comment in reversed([c for c in sheet.comments if c.line < top[0].line]):
            row = comment._replace(cells=re.split(r"\s*[,;\s]\s*", comment.cells[0].lstrip("#% ")))
            if names_a_setting(row):
                return row.cells, 0
        if all(map(numerals.NUMERAL.fullmatch, top[0].cells)):
            raise top[0].error("the columns have no names; put the settings in a first row")
        found = max(range(min(3, len(top))), key=lambda k: len(top[k].cells))
    for title in top[:found]:
        title.warn(f"{title} is skipped as a title")
    return top[found].cells, found + 1


def _has_bare_decimals(sheet: Sheet, rows: Indices, headings: list[str]) -> bool:
    """A single column has no separator, so its decimal commas look like one."""
    if sheet.separator != "," or len(headings) > 1 or spelled(headings[0]) in WHOLE_NUMBERS:
        return False
    tails = sheet.texts(sheet.column(rows, 1)).distinct
    is_quoted = sheet.is_quoted(sheet.column(rows, 0)).any()
    return not is_quoted and sheet.widths.max() == 2 and "".join(tails).isdecimal()


def _has_unheaded_names(sheet: Sheet, rows: Indices, headings: list[str]) -> bool:
    """R's write.table gives the names of the rows no heading at all."""
    if sheet.widths[rows[0]] != len(headings) + 1 or not headings[0]:
        return False
    names = sheet.texts(sheet.column(rows, 0)).distinct
    are_numbers = all(map(numerals.NUMERAL.fullmatch, names))
    return len(names) == len(rows) and (not are_numbers or all(map(str.isdecimal, names)))


def _cells(sheet: Sheet, cells: Indices, name: str, source: points.TableSource) -> NDArray[Any]:
    """Return the texts of a column, with numbers in Python's notation."""
    texts, codes = sheet.texts(cells)
    if name == "topology":
        return np.array(texts, object)[codes]
    if name not in points.SHARES:  # which are too small for a mark of thousands
        is_whole = name in WHOLE_NUMBERS
        starts = ("0,",) if is_whole else ("0,", "0.")
        shares = [cell for row in _top(sheet) for cell in row.cells if cell.startswith(starts)]
        find_notation = numerals.of_counts if is_whole else numerals.of_reals
        unsigned = [text.lstrip("-+") for text in texts]
        notation = find_notation([*unsigned, *shares], sheet.separator)
        for k, (text, digits) in enumerate(zip(texts, unsigned, strict=True)):
            is_marked = is_whole and not digits.isdecimal() and numerals.NUMERAL.fullmatch(text)
            try:
                if is_marked or numerals.has_two_readings(digits):
                    texts[k] = text.removesuffix(digits) + str(notation.number(digits, "value"))
            except ValueError as error:
                raise source.error(int(np.argmax(codes == k)), name, str(error)) from None
    return np.array([text.replace(",", ".") for text in texts], object)[codes]
