"""Text cut into rows and cells, with no opinion yet on what they mean.

A cell is a span of the file's bytes, and all are found at once with NumPy. Only the distinct
texts of the columns that are used ever become strings, so a million rows cost about what they
cost pandas. Unlike a data frame, a sheet keeps each row's line and length and each cell's
quotes, which is what tells a title from a row and R's NA from Namibia.
"""

from __future__ import annotations

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.readers.text import Row, shown

Indices = NDArray[np.integer]
_ATTRIBUTES = re.compile(r"[ \t]\{[^\n]*\}[ \t]*\n")
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
MAX_CELLS = 100_000

_COMMENT = re.compile(r'\n([ \t]*"?(?:[#%]|```|sep=."?[ \t;,]*(?=\n)).*)')
_QUOTE, _NEWLINE, _SPACE, _TAB = b'"\n \t'
_WORD = 8
_LONG_CELL = 16 * _WORD
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Texts(NamedTuple):
    """The texts of many cells: cell ``k`` holds ``distinct[codes[k]]``."""

    distinct: list[str]
    codes: Indices

    def where(self, chosen: list[bool]) -> NDArray[np.bool_]:
        """Mark the cells whose text is chosen."""
        return np.array(chosen, bool)[self.codes]

    def tolist(self) -> list[str]:
        return [self.distinct[code] for code in self.codes.tolist()]


class Sheet:
    """The rows that are neither blank nor comments, without their trailing empty cells.

    Rows and cells are known by their indices. Cell -1 is empty, and stands for any that is absent.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        text, self.comments = _without_comments(path, text)
        self.separator = _separator(text)
        if self.separator == " ":
            text = _without_remarks(path, text).replace("\t", " ")
        self._data = text.encode() + b"\n" + bytes(_LONG_CELL)
        self._bytes = np.frombuffer(self._data, np.uint8)
        del text
        ends_line = self._cut_cells()
        self._gather_rows(ends_line)
        if not len(self):
            raise InputError(f"{shown(path)} is empty, or has only comments")
        if self.widths.max() > MAX_CELLS:
            raise Row(path, int(self.lines[self.widths.argmax()]), []).error(
                f"there are more than {MAX_CELLS:,} cells; write one edge to a line"
            )

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int | np.integer) -> Row:
        cells = range(self._firsts[index], self._firsts[index] + self.widths[index])
        return Row(self.path, int(self.lines[index]), [self._text(cell) for cell in cells])

    def column(self, rows: Indices, position: int) -> Indices:
        return np.where(position < self.widths[rows], self._firsts[rows] + position, -1)

    def cells(self, rows: Indices) -> tuple[Indices, Indices]:
        """Every cell of these rows, and its position in its row."""
        widths = self.widths[rows]
        positions = np.arange(widths.sum()) - np.repeat(widths.cumsum() - widths, widths)
        return np.repeat(self._firsts[rows], widths) + positions, positions

    def row_of(self, cell: int | np.integer) -> Row:
        return self.row(np.searchsorted(self._firsts, cell, "right") - 1)

    def is_empty(self, cells: Indices) -> NDArray[np.bool_]:
        return ~self._lengths[cells].astype(bool)

    def is_quoted(self, cells: Indices) -> NDArray[np.bool_]:
        return self._quoted[cells]

    def may_be_zero(self, cells: Indices) -> NDArray[np.bool_]:
        """A quick sieve that passes every way to write 0 or false, and few other numbers."""
        last: NDArray[np.uint8] = self._bytes[self._starts[cells] + self._lengths[cells] - 1]
        return (last < ord("1")) | (last > ord("9"))

    def occurs_below(self, index: int, text: str) -> bool:
        """Whether a later row has a cell with this text."""
        if not text or index + 1 >= len(self):
            return False
        name, first = text.replace('"', '""').encode(), self._firsts[index + 1]
        if self._data.find(name, self._starts[first]) < 0:
            return False
        starts = self._starts[first:][self._lengths[first:] == len(name)]
        for offset, byte in enumerate(name[:_LONG_CELL]):
            starts = starts[self._bytes[starts + offset] == byte]
        return any(self._data.startswith(name, start) for start in starts)

    def texts(self, cells: Indices) -> Texts:
        found = self._hashed(cells)
        return _factorized(list(map(self._text, cells.tolist()))) if found is None else found

    def _text(self, cell: int) -> str:
        start = self._starts[cell]
        text = self._data[start : start + self._lengths[cell]].decode()
        return text.replace('""', '"').strip()

    def _words(self, cells: Indices) -> NDArray[np.uint64] | None:
        """Return each cell's bytes as words that are padded with zeros, or None if any is long."""
        lengths = self._lengths[cells]
        if not len(cells) or (longest := int(lengths.max())) > _LONG_CELL:
            return None
        count = max(1, -(-longest // _WORD))
        size = count * _WORD
        window = np.ndarray(len(self._data) - size + 1, f"V{size}", self._data, strides=(1,))
        words = window[self._starts[cells]].view("<u8").reshape(-1, count)
        masks = (255 * np.tri(size + 1, size, -1, np.uint8)).view("<u8")
        words &= masks[longest] if lengths.min() == longest else masks.take(lengths, axis=0)
        return words

    def _hashed(self, cells: Indices) -> Texts | None:
        """Group cells by a hash of their bytes. None if they are long, or if two hashes collide."""
        if (words := self._words(cells)) is None:
            return None
        keys = words[:, 0] * _MIXER
        for column in words.T[1:]:
            keys ^= keys >> np.uint64(29)
            keys += column
            keys *= _MIXER
        codes, examples = _grouped(keys)
        kinds = words.take(examples, axis=0)
        # The hash of one word is one to one.
        if words.shape[1] > 1 and not np.array_equal(kinds.take(codes, axis=0), words):
            return None
        padded = np.pad(kinds, [(0, 0), (0, 1)], constant_values=_NEWLINE)
        joined = padded.tobytes().translate(None, b"\0").decode()
        distinct = joined.split("\n")[:-1]
        if '""' in joined or not joined.isascii() or "\f" in joined or "\v" in joined:
            plain = _factorized([text.replace('""', '"').strip() for text in distinct])
            return Texts(plain.distinct, plain.codes[codes])
        return Texts(distinct, codes)

    def _cut_cells(self) -> NDArray[np.bool_]:
        """Find each cell's span, and return whether it ends a line."""
        data, has_quotes = self._bytes, b'"' in self._data
        is_mark = data == _NEWLINE
        is_mark |= data == ord(self.separator)
        if has_quotes:
            is_mark |= data == _QUOTE
        ends: Indices = np.flatnonzero(is_mark).astype(np.int32 if len(data) < 2**31 else np.int64)
        del is_mark
        if has_quotes:
            ends = self._outside_quotes(ends)
        ends_line: NDArray[np.bool_] = data[ends] == _NEWLINE
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])
        self._trim(starts, ends)
        self._quoted = np.zeros(len(ends), bool)
        if has_quotes:
            self._quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE)
            starts += self._quoted
            ends -= self._quoted
            self._trim(starts, ends)
        self._starts, self._lengths = starts, ends - starts
        return ends_line

    def _outside_quotes(self, marks: Indices) -> Indices:
        kinds = self._bytes[marks]
        is_quote = kinds == _QUOTE
        inside = np.logical_xor.accumulate(is_quote)
        if (unclosed := inside[kinds == _NEWLINE]).any():
            row = Row(self.path, int(unclosed.argmax()) + 1, [])
            raise row.error("a quote is not closed; close it, and keep each row on one line")
        # A quote in the middle of a word, as in 5" or 6", is only a character.
        opening = np.flatnonzero(is_quote & inside)
        before = self._bytes[marks[opening] - 1]
        stray = opening[~np.isin(before, list(b'\0\n "' + self.separator.encode()))]
        if len(stray):
            closing = np.flatnonzero(is_quote & ~inside)
            is_quote[stray] = is_quote[closing[np.isin(opening, stray)]] = False
            inside = np.logical_xor.accumulate(is_quote)
        return marks.compress(~inside & (kinds != _QUOTE))

    def _trim(self, starts: Indices, ends: Indices) -> None:
        """Move the bounds of cells inwards past any blanks."""
        blanks = [blank for blank in (_SPACE, _TAB) if blank in self._data]
        if not blanks:
            return
        is_blank = self._bytes == blanks[0]
        is_blank |= self._bytes == blanks[-1]
        filled = starts < ends
        leading, trailing = filled & is_blank[starts], filled & is_blank[ends - 1]
        if leading.any() or trailing.any():
            changes = np.flatnonzero(np.diff(is_blank, prepend=False))
            after = changes[np.searchsorted(changes, starts[leading], "right")]
            starts[leading] = np.minimum(after, ends[leading])
            before = changes[np.searchsorted(changes, ends[trailing]) - 1]
            ends[trailing] = np.maximum(before, starts[trailing])

    def _gather_rows(self, ends_line: NDArray[np.bool_]) -> None:
        """Set each row's line, first cell and width. The last cell of all is always empty."""
        index = self._starts.dtype
        if self.separator == " ":  # any number of spaces is one separator
            keep = (self._lengths > 0) | self._quoted | ends_line
            if not keep.all():
                self._starts, self._lengths = self._starts[keep], self._lengths[keep]
                self._quoted, ends_line = self._quoted[keep], ends_line[keep]
        stops = np.flatnonzero(ends_line).astype(index) + 1
        firsts = np.concatenate([np.zeros(1, index), stops[:-1]])
        filled = self._lengths > 0
        rows = np.flatnonzero(np.logical_or.reduceat(filled, firsts))
        firsts, stops = firsts[rows], stops[rows]
        if (short := ~filled[stops - 1]).any():
            full = np.flatnonzero(filled)
            stops[short] = full[np.searchsorted(full, stops[short]) - 1] + 1
        if len(rows) and not filled[firsts].any():  # a table that starts further to the right
            full = np.flatnonzero(filled)
            firsts += (full[np.searchsorted(full, firsts)] - firsts).min()
        self.lines, self._firsts, self.widths = rows.astype(index) + 1, firsts, stops - firsts


def _grouped(keys: NDArray[np.uint64]) -> tuple[Indices, Indices]:
    """The group of each key, and one member of each group.

    This is a hash table filled all at once, where the keys that lose their slot go round again. For
    two million cells it takes 0.04 s, against 0.10 s for `pandas.factorize` and 0.17 s for
    `np.unique`, of half a second for the whole file.
    """
    bits = max(1, len(keys).bit_length() - 1)
    slots = (keys >> np.uint64(64 - bits)).view(np.int64)
    table = np.full(2**bits, -1, np.int32)
    table[slots] = np.arange(len(keys), dtype=np.int32)
    taken = np.flatnonzero(table >= 0)
    examples = table[taken]
    table[taken] = np.arange(len(taken))
    codes = table.take(slots)
    lost = np.flatnonzero(keys[examples].take(codes) != keys)
    if len(lost):
        others, more = _grouped(keys[lost] * _MIXER)
        codes[lost] = others + len(examples)
        examples = np.concatenate([examples, lost[more]])
    return codes, examples


def _factorized(texts: list[str]) -> Texts:
    known: dict[str, int] = {}
    codes = np.array([known.setdefault(text, len(known)) for text in texts], np.int32)
    return Texts(list(known), codes)


def _without_comments(path: Path, text: str) -> tuple[str, list[Row]]:
    """The text with its comments blanked and a line end added, and the comments."""
    text = f"\n{text}\n"
    last = max(text.rfind(mark) for mark in "#%`=")
    kept, comments, line, position = [], [], 0, 1
    for match in _COMMENT.finditer(text, 0, text.index("\n", max(last, 0)) + 1):
        kept.append(text[position : match.start(1)])
        line += kept[-1].count("\n")
        comments.append(Row(path, line + 1, [match[1].strip()]))
        position = match.end()
    return "".join([*kept, text[position:]]), comments


def _without_remarks(path: Path, text: str) -> str:
    """Remove networkx's {attributes}, and any comment at the end of a line."""
    if "{" in text:
        text = text.replace(" {}\n", "\n")  # the usual case, and much quicker
    if "{" in text and (found := _ATTRIBUTES.search(text)):
        row = Row(path, text.count("\n", 0, found.start()) + 1, [found[0].strip()])
        row.warn(f"attributes such as {row} are ignored, since edges have none in this model")
        text = _ATTRIBUTES.sub("\n", text)
    return re.sub(r"[ \t]#[ \t].*", "", text) if "#" in text else text


def _separator(text: str) -> str:
    """The mark on the most lines, or a space if none is on more lines than a title could be."""
    lines = (match[0][:10_000] for match in re.finditer(r".+", text))
    sample = itertools.islice((line for line in lines if line.strip('\t;,| "')), 1000)
    bare = [re.sub(r'"[^"]*"|\{.*\}?', "", line) for line in sample]
    counts = {mark: sum(mark in line for line in bare) for mark in SEPARATORS if mark != " "}
    if 2 * counts["|"] > len(bare) and not any(re.search(r",\S", line) for line in bare):
        counts[","] = 0  # the Census's "Ash County, ZZ|Bay County, ZZ"
    best = max(counts, key=counts.__getitem__)
    spaced = sum(" " in line.strip() and best not in line for line in bare)
    if best == "\t" and spaced > 3:  # columns lined up with tabs here and spaces there
        return " "
    return best if counts[best] and counts[best] >= min(spaced, 4) else " "
