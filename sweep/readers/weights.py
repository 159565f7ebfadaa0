"""Weights per node: rows of a name and a number."""

from __future__ import annotations

import re
from pathlib import Path

from model.graph import Graph
from sweep.readers.text import Row, read_rows
from sweep.spec import values


def read_weights(path: Path, graph: Graph) -> dict[str, float]:
    rows = read_rows(path)
    names = {str(name) for name in graph.nodes}
    columns, first = (0, 1), 0
    for row in rows:  # titles and the header
        words = [cell.lower() for cell in row.cells]
        if len(words) > 1 and "weight" in words:
            value = words.index("weight")
            named = [k for k, word in enumerate(words) if word in ("node", "name", "id")]
            columns = (named[0] if named else int(value == 0), value)
        elif columns[0] < len(row.cells) and row.cells[columns[0]] in names:
            break
        elif re.fullmatch(r"[\d.,]+", row.cells[-1]) or first == len(rows) - 1:
            break  # data, for a node that the graph lacks
        first += 1
    header = rows[first - 1].cells if first else []

    weights: dict[str, float] = {}
    for row in rows[first:]:
        if row.cells == header:
            continue
        if not max(columns) < len(row.cells) <= max(2, len(header)):
            raise row.error(f"expected a node's name and its weight, not {row}")
        name, weight = row.cells[columns[0]], _number(row, row.cells[columns[1]])
        if name not in names:
            raise row.error(f"the graph has no node {name!r}")
        if weights.setdefault(name, weight) != weight:
            raise row.error(f"node {name} has two different weights")
    return weights


def _number(row: Row, text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise row.error(
            f"in {text} the comma could mark decimals or thousands; use a point or nothing"
        )
    # Of two kinds of mark, the last one marks the decimals.
    thousands = "." if text.rfind(",") > text.rfind(".") else ","
    grouped = re.fullmatch(rf"\d{{1,3}}([{thousands} ']\d{{3}})+([.,]\d+)?", text)
    plain = re.sub(rf"[{thousands} ']", "", text) if grouped else text
    try:
        return float(values.number(plain.replace(",", ".")))
    except ValueError:
        raise row.error(f"the weight {text!r} is not a number") from None
