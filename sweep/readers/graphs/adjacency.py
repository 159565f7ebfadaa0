"""Adjacency lists, where a row is a node and its neighbours."""

from __future__ import annotations

import re

import numpy as np

from model.graph import indexed_network, network
from sweep.errors import warn
from sweep.readers.graphs import names
from sweep.readers.graphs.edgeheader import headed, title_or_nodes
from sweep.readers.options import ParsedGraph, ReadOptions, counted
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import NUMBER, TOP, Table, plain, under_line
from sweep.readers.text import shown

_LIST_HEADER = re.compile(r"(neighbou?r|adjacen)\w*")


def read_adjacency_list(sheet: Sheet, options: ReadOptions) -> ParsedGraph:
    table = _list_table(sheet, options)
    first = int(table.has_row_names)
    owners = table.cells(first)
    if (unnamed := sheet.is_empty(owners)).any():
        raise sheet.row(table.rows[unnamed.argmax()]).error("the node's name is missing")
    cells, positions = sheet.cells(table.rows)
    rows = np.cumsum(positions == 0) - 1
    listed = (positions > first) & ~sheet.is_empty(cells)
    listed &= ~names.absent_in_r(sheet, owners, cells)
    nodes = names.read_nodes(sheet, owners, cells[listed], may_hold_lists=False)
    u, v = nodes.codes[rows[listed]], nodes.codes[len(owners) :]

    texts = nodes.distinct
    leading = {texts[code] for code in nodes.codes[: len(owners)].tolist()}
    cells_read = ((text, names.members(text, leading)) for text in texts if text not in leading)
    if lists := {text: members for text, members in cells_read if members is not None}:
        pairs = ((texts[a], texts[b]) for a, b in zip(u.tolist(), v.tolist(), strict=True))
        graph = network(leading, [(a, name) for a, b in pairs for name in lists.get(b, [b])])
    else:
        graph = indexed_network(texts, u, v)
    notes = ["an adjacency list: each row is a node and its neighbours", *table.notes()]
    if rowless := graph.size - len(leading):
        example = next(name for name in graph.names if name not in leading)
        warn(
            f"{shown(sheet.path)}: {counted(rowless, 'neighbour')}, such as {example!r}, "
            "without a row of their own are read as nodes"
        )
    return ParsedGraph(graph, [*notes], ("header",))


def _list_table(sheet: Sheet, options: ReadOptions) -> Table:
    if options.header is not None:
        return under_line(sheet, options.header)
    if table := headed(sheet):
        return table
    row = sheet.row(0)
    if len(sheet) == 1 or any(sheet.occurs_below(0, cell) for cell in row.cells[:TOP]):
        return Table(sheet, 0)
    if any(_LIST_HEADER.fullmatch(plain(cell)) for cell in row.cells):
        return Table(sheet, 1)
    if len(row.cells) > 1 and not all(map(NUMBER.fullmatch, row.cells)):
        raise title_or_nodes(row)
    return Table(sheet, 0)
