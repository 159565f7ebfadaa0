"""Edge lists: two names a row, or one for a node with no neighbours.

The hard part is to tell a title or header from data. A row that could be either is refused.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from pathlib import Path

from model.graph import Graph, network
from sweep.readers.text import Row, read_rows

_SOURCES = r"(source|src|from|origin|start|focal|tail)(node|id|nodeid)?|(node|id|vertex)[1a]|u|i"
_TARGETS = (
    r"(target|dst|dest|destination|to|end|neighbou?r|nbr|head)(node|id|nodeid)?"
    r"|(node|id|vertex)[2b]|v|j"
)
_NO_VALUE = r"nan|n/?a|null|none|inf|#.*"
_PREAMBLE_ROWS = 10
_FIX = "add a header row 'source,target' above the edges, or start the line with # to skip it"


def read_edge_list(path: Path) -> Graph:
    rows = read_rows(path)
    uses = Counter(cell for row in rows for cell in row.cells)
    pairs = _under_header(rows) or _without_header(rows, uses)
    _check_names(pairs, uses)
    edges = [(row.cells[0], row.cells[1]) for row in pairs if len(row.cells) == 2]
    if not edges:
        raise pairs[0].error("no row has two names; separate them with a comma or a space")
    return network([row.cells[0] for row in pairs], edges)


def _check_names(pairs: list[Row], uses: Counter[str]) -> None:
    """Refuse what would silently become a node of its own: footers, gaps and misspellings."""
    named = [row for row in pairs if not _is_numeric(row)]
    for row in named if 2 * len(named) < len(pairs) else ():
        footer = len(named) == 1 and all(uses[cell] == 1 for cell in row.cells)
        if footer or any(re.fullmatch(_NO_VALUE, cell.lower()) for cell in row.cells):
            raise row.error(f"{row} stands among numbered nodes; start it with # to skip it")
    spellings: dict[str, str] = {}
    for row in pairs:
        if not row.cells or not row.cells[0]:
            raise row.error("the first node's name is missing")
        for name in row.cells:
            plain = re.sub(r"\.0?$", "", unicodedata.normalize("NFKC", name).casefold())
            if (other := spellings.setdefault(plain, name)) != name:
                raise row.error(f"are {name!r} and {other!r} one node? Spell them alike, or apart")


def _under_header(rows: list[Row]) -> list[Row]:
    """The two columns under a header that names them, or nothing if there is no such header."""
    for index, header in enumerate(rows[:_PREAMBLE_ROWS]):
        words = [re.sub(r"[\W_]", "", cell.lower()) for cell in header.cells]
        ends = [
            [k for k, w in enumerate(words) if re.fullmatch(p, w)] for p in (_SOURCES, _TARGETS)
        ]
        if not all(ends):
            continue
        columns = sorted([ends[0][0], ends[1][0]])
        body = [row for row in rows[index + 1 :] if row.cells != header.cells]
        others = {cell for row in [*rows[:index], *body] for cell in row.cells}
        if any(len(words[k]) == 1 and header.cells[k] in others for k in columns):
            continue  # nodes that are called u and v
        if not body:
            raise header.error("there are no edges under this header")
        for row in body:
            if len(row.cells) > len(header.cells):
                raise row.error(f"{row} has more cells than the header; quote names with spaces")
        if "weight" in words:
            header.warn("edges have no weight in this model, so that column is ignored")
        picked = [[row.cells[k] for k in columns if k < len(row.cells)] for row in body]
        return [
            row._replace(cells=cells if all(cells[1:]) else cells[:1])
            for row, cells in zip(body, picked, strict=True)
        ]
    return []


def _without_header(rows: list[Row], uses: Counter[str]) -> list[Row]:
    first = 0
    while first < min(len(rows) - 1, _PREAMBLE_ROWS) and _is_preamble(
        rows[first], rows[first + 1 :], uses
    ):
        first += 1
    body = rows[first:]
    wide = [row for row in body if len(row.cells) > 2]
    if wide:
        weighted = all(len(r.cells) == 3 and re.fullmatch(r"[\d.,eE+-]+", r.cells[2]) for r in wide)
        if not weighted or any(len(row.cells) == 2 for row in body):
            raise wide[0].error(f"{wide[0]} has more than two cells; {_FIX}")
        if all(re.fullmatch(r"\d+", r.cells[2]) for r in wide) and {r.cells[2] for r in wide} != {
            "1"
        }:
            raise wide[0].error(f"cannot tell which two of the three columns are nodes; {_FIX}")
        wide[0].warn("edges have no weight in this model, so the third column is ignored")
    return [row._replace(cells=row.cells[:2]) for row in body]


def _is_preamble(row: Row, below: list[Row], uses: Counter[str]) -> bool:
    tail = below[_PREAMBLE_ROWS:] or below[len(below) // 2 :]
    fits = len(row.cells) <= max(2, *(len(other.cells) for other in tail))
    if _is_numeric(row) or (fits and any(uses[cell] > 1 for cell in row.cells[:2])):
        return False
    if all(map(_is_numeric, tail)):
        return True
    words = " ".join(row.cells).split()
    if len(words) > max(2, *(len(" ".join(other.cells).split()) for other in tail)):
        return True
    raise row.error(f"cannot tell whether {row} is a title or names nodes; {_FIX}")


def _is_numeric(row: Row) -> bool:
    return all(re.fullmatch(r"-?\d+(\.\d+)?", cell) for cell in row.cells[:2])
