"""Rows as CSV, in which a user's text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


def csv_lines(rows: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Write the headings, if there is any row, and then each row."""
    for number, row in enumerate(rows):
        cells = list(map(for_spreadsheets, row.values()))
        for line in [cells] if number else [list(row), cells]:
            csv.writer(text := io.StringIO(), lineterminator="\n").writerow(line)
            yield text.getvalue()


def for_spreadsheets(value: Any) -> Any:
    """Quote text that a spreadsheet would run as a formula, such as a graph called =1+1."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
