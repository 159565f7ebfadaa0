"""GAL, the adjacency format of PySAL and GeoDa.

The header is "N" or "0 N source key". Each node has a line "name count", and a line of that
many neighbours, which may be blank or absent if there are none.
"""

from __future__ import annotations

import re
from pathlib import Path

from model.graph import network
from sweep.errors import InputError
from sweep.readers.options import ParsedGraph
from sweep.readers.tables.table import skipped
from sweep.readers.text import Row, shown
from sweep.remedies import Text


def read_gal(path: Path, text: str) -> ParsedGraph:
    lines = enumerate(text.split("\n"), 1)
    split = [Row(path, n, re.findall(r'[^\s,;"]+', line)) for n, line in lines]
    comments = [row for row in split if row.cells and row.cells[0].startswith("#")]
    filled = [row for row in split if row.cells and not row.cells[0].startswith("#")]
    start = next((k for k, row in enumerate(filled) if row.cells[0].isdecimal()), None)
    if start is None:
        raise InputError(f"{shown(path)} has no GAL header: a line with the number of nodes")
    header, rows = filled[start], iter(filled[start + 1 :])
    size = header.cells[min(1, len(header.cells) - 1)]
    if not _is_count(size) or (len(header.cells) > 1 and header.cells[0] != "0"):
        raise header.error(f"expected the header 'N' or '0 N source key', not {header}")

    neighbors: dict[str, Row] = {}
    for row in rows:
        if len(row.cells) > 2 and _is_count(row.cells[-1]) and not row.cells[0].isdecimal():
            raise row.error(
                f"the name {' '.join(row.cells[:-1])!r} has a space, which GAL cannot hold; "
                f"write {'_'.join(row.cells[:-1])} throughout"
            )
        if len(row.cells) != 2 or not _is_count(row.cells[1]):
            raise row.error(f"expected a node's name and its number of neighbours, not {row}")
        name, count = row.cells[0], int(row.cells[1])
        if name in neighbors:
            raise row.error(f"node {name} is listed twice")
        none = row._replace(cells=[])
        neighbors[name] = listed = next(rows, none) if count else none
        if len(listed.cells) != count:
            spaces = len(listed.cells) > count and not "".join(listed.cells).isdecimal()
            raise listed.error(
                f"node {name} should have {count} neighbours, not {len(listed.cells)}"
                + "; if a name has a space, write _ in its place throughout" * spaces
            )
    if len(neighbors) != int(size):
        raise header.error(f"the header promises {size} nodes, but the file has {len(neighbors)}")
    for row in neighbors.values():
        if strangers := [cell for cell in row.cells if cell not in neighbors]:
            raise row.error(f"neighbour {strangers[0]} is not a node of this file")
    graph = network(neighbors, [(u, v) for u, row in neighbors.items() for v in row.cells])
    key = header.cells[-1] if len(header.cells) > 3 else ""
    notes: list[Text] = [f"GAL, with nodes named by {key}" if key else "GAL"]
    notes += skipped("a title", filled[:start]) + skipped("a comment", comments)
    return ParsedGraph(graph, notes, key=key)


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 20
