"""Decoding a text file and splitting it into rows: the one place where input is read."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
import warnings
from pathlib import Path
from typing import NamedTuple

from sweep.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = "\t;,|"


class Row(NamedTuple):
    path: Path
    line: int
    cells: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}")

    def warn(self, note: str) -> None:
        warnings.warn(f"{self.path}, line {self.line}: {note}", stacklevel=2)

    def __str__(self) -> str:
        return repr(" ".join(self.cells)[:60])


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and spaces, and accents in composed form."""
    try:
        text = _decode(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not readable text ({error}); save it as UTF-8") from None
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("\r+\n?", _line_ends, text)).replace("\xa0", " ")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return unicodedata.normalize("NFC", text)


def _line_ends(match: re.Match[str]) -> str:
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])


def _decode(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save it as CSV")
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) // 8:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if declared := re.match(
            rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE
        ):
            return data.decode(declared[1].decode())
        row = Row(path, data.count(b"\n", 0, error.start) + 1, [])
        if not data.decode("utf-8", "ignore").isascii():
            raise row.error(
                "is not UTF-8, though other text in the file may be; save it as UTF-8"
            ) from None
        row.warn("not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")
        return data.decode("cp1252")


def read_rows(path: Path) -> list[Row]:
    """The rows that are neither blank nor comments, without their trailing empty cells."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(_SEPARATORS + ' "') and not re.match(r'\s*"?([#%]|```|sep=."?\s*$)', line)
    ]
    separator = _separator([line for _, line in lines[:1000]])
    rows = []
    for number, line in lines:
        row = Row(path, number, [])
        try:
            cells = _split(line, separator)
        except csv.Error as error:
            raise row.error(f"cannot be split into cells ({error})") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(row._replace(cells=cells))
    if not rows:
        raise InputError(f"{path} is empty")
    # A table that starts in a spreadsheet's second column.
    indent = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    return [row._replace(cells=row.cells[indent:]) for row in rows] if indent else rows


def _separator(lines: list[str]) -> str:
    """The mark on the most lines, or a space if none is on more lines than a title could be."""
    bare = [re.sub(r'"[^"]*"|\{.*\}', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in bare) for mark in _SEPARATORS}
    best = max(counts, key=counts.__getitem__)
    spaced = sum(" " in line.strip() and best not in line for line in bare)
    if best == "\t" and spaced > 3:  # columns lined up with tabs here and spaces there
        return " "
    return best if counts[best] and counts[best] >= min(spaced, 4) else " "


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        # Without networkx's trailing {attributes} or a trailing comment.
        line = re.sub(r"\s+(\{.*\}|#\s.*)\s*$", "", line).replace("\t", " ").strip()
    if line.count('"') % 2:
        raise csv.Error("a quote is not closed")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
