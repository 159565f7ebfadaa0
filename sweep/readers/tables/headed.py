"""A CSV file whose headings name settings, as R, pandas, NumPy and Excel save one."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.readers.tables import numerals
from sweep.readers.tables.sheet import Indices, Sheet
from sweep.readers.text import Row, shown
from sweep.spec.points import TableSource

_MOST_TITLE_ROWS = 20
# At the start of a row, one of these would pass for a comment, and the row would go unnoticed.
_SPREADSHEET_ERROR = re.compile(r'"?(#N/[AV]|#[A-Z/0]{3,}[!?]|#{3,}(?="?[,;\t]))')


class Headed(NamedTuple):
    sheet: Sheet
    headings: list[str]
    rows: Indices  # of the sheet, that lie under the headings
    source: TableSource

    def with_row_names(self) -> Headed:
        """R's write.table gives the names of the rows no heading at all. Give them an empty one."""
        if self.sheet.widths[self.rows[0]] != len(self.headings) + 1 or not self.headings[0]:
            return self
        names = self.sheet.texts(self.sheet.column(self.rows, 0)).distinct
        are_numbers = all(map(numerals.NUMERAL.fullmatch, names))
        if len(names) == len(self.rows) and (not are_numbers or all(map(str.isdecimal, names))):
            return self._replace(headings=["", *self.headings])
        return self

    def check_widths(self) -> None:
        widths, count = self.sheet.widths, len(self.headings)
        if len(wide := self.rows[widths[self.rows] > count]):
            raise self.sheet.row(wide[0]).error(
                f"there are {widths[wide[0]]} cells under {count} headings"
            )


def headed(sheet: Sheet, has_headings: Callable[[list[str]], bool]) -> Headed:
    """Find the headings, which may lie under a title. ``has_headings`` judges a row's cells."""
    for comment in sheet.comments:
        if found := _SPREADSHEET_ERROR.match(comment.cells[0]):
            raise comment.error(f"column 1 has the spreadsheet's error {found[1]}; give a value")
    headings, first = _headings(sheet, lambda row: has_headings(row.cells))
    lines = sheet.lines[first:]
    source = TableSource(shown(sheet.path), lambda k: f"row {k + 1} (line {lines[k]})")
    return Headed(sheet, headings, np.arange(first, len(sheet)), source)


def top_rows(sheet: Sheet) -> list[Row]:
    return [sheet.row(index) for index in range(min(len(sheet), _MOST_TITLE_ROWS))]


def _headings(sheet: Sheet, names_a_setting: Callable[[Row], bool]) -> tuple[list[str], int]:
    """Return the headings and the first row under them. NumPy writes them as a comment."""
    top = top_rows(sheet)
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
