"""A table of points from a CSV file."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.readers.tables import numerals
from sweep.readers.tables.headed import headed, top_rows
from sweep.readers.tables.sheet import Indices, Sheet
from sweep.readers.text import read_text, shown
from sweep.spec import points
from sweep.spec.settings import MAX_ROWS, spelled
from sweep.spec.table import WHOLE_NUMBERS


def read_points(path: Path, wanted: Collection[str] = ()) -> points.PointColumns:
    """``wanted`` are the parameters that a column may give."""
    text = read_text(path)
    if text.count("\n") > 2 * MAX_ROWS:  # at once, since cutting it into cells would take long
        points.check_rows(
            sum(1 for _ in re.finditer(r"\n.*\w", text)), points.TableSource(shown(path))
        )
    table = headed(Sheet(path, text), lambda row: any(points.setting_named(c, wanted) for c in row))
    del text
    sheet, headings, rows, source = table
    points.check_rows(len(rows), source)
    if _has_bare_decimals(sheet, rows, headings):
        numbers = [".".join(sheet.row(row).cells) for row in rows]
        (name,) = points.settings_named(headings, wanted, source)
        return points.PointColumns({name: points.parse_column(name, numbers, source)}, source)
    table = table.with_row_names()
    names = points.settings_named(table.headings, wanted, source)
    table.check_widths()
    columns = {}
    for name, position in names.items():
        cells = _cells(sheet, sheet.column(rows, position), name, source)
        columns[name] = points.parse_column(name, cells, source)
    return points.PointColumns(columns, source)


def _has_bare_decimals(sheet: Sheet, rows: Indices, headings: list[str]) -> bool:
    """A single column has no separator, so its decimal commas look like one."""
    if sheet.separator != "," or len(headings) > 1 or spelled(headings[0]) in WHOLE_NUMBERS:
        return False
    tails = sheet.texts(sheet.column(rows, 1)).distinct
    is_quoted = sheet.is_quoted(sheet.column(rows, 0)).any()
    return not is_quoted and sheet.widths.max() == 2 and "".join(tails).isdecimal()


def _cells(sheet: Sheet, cells: Indices, name: str, source: points.TableSource) -> NDArray[Any]:
    """Return the texts of a column, with numbers in Python's notation."""
    texts, codes = sheet.texts(cells)
    if name == "topology":
        return np.array(texts, object)[codes]
    if name not in points.SHARES:  # which are too small for a mark of thousands
        is_whole = name in WHOLE_NUMBERS
        starts = ("0,",) if is_whole else ("0,", "0.")
        shares = [cell for row in top_rows(sheet) for cell in row.cells if cell.startswith(starts)]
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
