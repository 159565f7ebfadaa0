"""GAL, the adjacency format of PySAL and GeoDa.

The header is "N" or "0 N source key". Each node has a line "name count", and a line of that
many neighbours, which may be blank or absent if there are none.
"""

from __future__ import annotations

import re
from pathlib import Path

from model.graph import Graph, network
from sweep.errors import InputError
from sweep.readers.text import Row, read_text


def read_gal(path: Path) -> Graph:
    lines = enumerate(read_text(path).split("\n"), 1)
    split = (Row(path, n, re.findall(r'[^\s,;"]+', line)) for n, line in lines)
    rows = (row for row in split if row.cells and not row.cells[0].startswith("#"))
    header = next((row for row in rows if row.cells[0].isdecimal()), None)
    if header is None:
        raise InputError(f"{path} has no GAL header: a line with the number of nodes")
    size = header.cells[min(1, len(header.cells) - 1)]
    if not size.isdecimal() or (len(header.cells) > 1 and header.cells[0] != "0"):
        raise header.error(f"expected the header 'N' or '0 N source key', not {header}")

    neighbors: dict[str, Row] = {}
    for row in rows:
        if len(row.cells) != 2 or not row.cells[1].isdecimal():
            raise row.error(f"expected a node's name and its number of neighbours, not {row}")
        name, count = row.cells[0], int(row.cells[1])
        if name in neighbors:
            raise row.error(f"node {name} is listed twice")
        none = row._replace(cells=[])
        neighbors[name] = listed = next(rows, none) if count else none
        if len(listed.cells) != count:
            raise listed.error(
                f"node {name} should have {count} neighbours, not {len(listed.cells)}"
            )
    if len(neighbors) != int(size):
        raise header.error(f"the header promises {size} nodes, but the file has {len(neighbors)}")
    for row in neighbors.values():
        if strangers := [cell for cell in row.cells if cell not in neighbors]:
            raise row.error(f"neighbour {strangers[0]} is not a node of this file")
    return network(neighbors, [(u, v) for u, row in neighbors.items() for v in row.cells])
