"""Adjacency matrices, as tables and in Matrix Market's format."""

from __future__ import annotations

import io
import re
from pathlib import Path

import numpy as np

from model.graph import indexed_network
from model.rules import MAX_NODES
from sweep.errors import InputError, warn
from sweep.readers.graphs.edgelist import strength
from sweep.readers.options import ParsedGraph, ReadOptions, counted
from sweep.readers.tables.sheet import Indices, Sheet
from sweep.readers.tables.table import TOP, Table, under_line
from sweep.readers.text import shown


def find_matrix(sheet: Sheet) -> Table | None:
    """The table, if it is square and its labels or its symmetry show it to be a matrix."""
    width = int(sheet.widths.max())
    if width < 3 or not width - 1 <= len(sheet) <= width + TOP:
        return None
    if (table := _last_rows(sheet, width - 1)) and _column_order(table) is not None:
        first = table.sample[0].cells
        # Two rows under ",0,1" are more likely an edge list from pandas.
        if width > 3 or first[1:2] == ["0"] == sheet.row(-1).cells[2:]:
            return table
    table = _last_rows(sheet, width)
    if width < 4 or not table or (sheet.widths[-width:] != width).any():
        return None
    texts = sheet.texts(sheet.cells(table.rows)[0])
    values = list(map(strength, texts.distinct))
    if not all(v is not None and 0 <= v <= 1 for v in values):
        return None
    linked = texts.where([value != 0 for value in values]).reshape(width, width)
    return table if (linked == linked.T).all() else None


def _last_rows(sheet: Sheet, count: int) -> Table | None:
    """The table of the last rows, if what is above them could be a header and titles."""
    start = len(sheet) - count
    if start < 0 or (sheet.widths[: max(0, start - 1)] == sheet.widths.max()).any():
        return None
    if start and sheet.row(start - 1).cells == sheet.row(-1).cells:
        return None
    table = Table(sheet, start)
    return table if len(table.rows) == count else None


def _column_order(table: Table) -> list[int] | None:
    """Find the row that has each column's label, if rows and columns have the same labels."""
    rows = table.texts(0).tolist()
    columns = table.names[-len(rows) :]
    if len(set(rows)) < len(rows) or not 0 <= len(table.names) - len(rows) <= 1:
        return None
    if set(columns) == set(rows):
        position = {name: k for k, name in enumerate(rows)}
        return [position[name] for name in columns]
    # R makes up column names, or mends them to be names of variables.
    made_up = [f"V{k + 1}" for k in range(len(rows))]
    mended = [re.sub(r"^(?=\d)", "X", re.sub(r"[^\w.]", ".", name)) for name in rows]
    return list(range(len(rows))) if columns in (made_up, mended) else None


def read_matrix(sheet: Sheet, options: ReadOptions, table: Table | None) -> ParsedGraph:
    if options.header is not None:
        table = under_line(sheet, options.header)
    table = table or Table(sheet, int(len(sheet) > sheet.widths.max() or not sheet.row(0).cells[0]))
    size = len(table.rows)
    order = _column_order(table) if table.width == size + 1 else None
    if order is not None:
        labels, origin = table.texts(0).tolist(), "by the first column"
    elif table.width != size:
        raise (table.header or sheet.row(0)).error(
            f"{counted(size, 'row')} of {counted(table.width, 'cell')} are no adjacency matrix; "
            "it must be square, with the same names for its rows and its columns"
        )
    elif len(set(table.names) - {""}) == size:
        labels, origin = table.names, "by the header"
    else:
        labels, origin = _numbered(size), f"1 to {size}"

    first = int(order is not None)
    cells, positions = sheet.cells(table.rows)
    rows = np.cumsum(positions == 0) - 1
    entries = (positions >= first) & ~sheet.is_empty(cells)
    texts = sheet.texts(cells[entries])
    values = list(map(strength, texts.distinct))
    if any(bad := [value is None or value < 0 for value in values]):
        at = texts.where(bad).argmax()
        raise sheet.row_of(cells[entries][at]).error(
            f"{texts.distinct[texts.codes[at]]!r} is no entry of an adjacency matrix; "
            "write 0 for no edge and 1 for an edge"
        )
    entries[entries] = texts.where([value != 0 for value in values])
    u, v = rows[entries], np.array(order or range(size))[positions[entries] - first]
    parsed = _from_entries(sheet.path, labels, u, v)
    parsed.notes = [f"an adjacency matrix, with nodes named {origin}", *table.notes()]
    parsed.used_options = ("header",)
    return parsed


def read_matrix_market(path: Path, text: str) -> ParsedGraph:
    from scipy import io as matrix_market
    from scipy import sparse

    data = text.lstrip().encode() + b"\n"
    try:
        size, columns, entries, *_ = matrix_market.mminfo(io.BytesIO(data))
        if size != columns or not 1 <= size <= MAX_NODES:
            raise ValueError(
                f"it is {size:,} by {columns:,}, not square with 1 to {MAX_NODES:,} rows"
            )
        if entries > 2 * len(data):
            raise ValueError(f"it is too short for the {entries:,} entries that it promises")
        matrix = sparse.coo_array(matrix_market.mmread(io.BytesIO(data), spmatrix=False))
        if np.isnan(matrix.data).any():
            raise ValueError("an entry is NaN")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{shown(path)} is no Matrix Market file of a graph: {error}") from None
    parsed = _from_entries(path, _numbered(size), *matrix.nonzero())
    parsed.notes = [f"a Matrix Market matrix, with nodes named 1 to {size}"]
    return parsed


def _numbered(size: int) -> list[str]:
    return list(map(str, range(1, size + 1)))


def _from_entries(path: Path, labels: list[str], u: Indices, v: Indices) -> ParsedGraph:
    graph = indexed_network(labels, u, v)
    if graph.size > 3 and len(graph.edges()) == graph.size * (graph.size - 1) // 2:
        warn(
            f"{shown(path)}: every node is joined to every other, since any entry but 0 is an "
            "edge; if these are distances, write 1 for neighbours and 0 for the rest"
        )
    return ParsedGraph(graph, [])
