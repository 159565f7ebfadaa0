"""Weights per node: a table with a column of names and a column of numbers."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from sweep.readers.options import ParsedGraph, ReadOptions
from sweep.readers.tables import nodetable, numerals
from sweep.readers.tables.sheet import Sheet
from sweep.readers.tables.table import Table, plain
from sweep.readers.text import read_text
from sweep.remedies import Option, Text, joined

_OPTION = "weight_columns"


def read_weights(
    path: Path, graph: ParsedGraph, options: ReadOptions
) -> tuple[dict[str, float], list[str]]:
    """The weights, and notes on what was used and what was skipped."""
    sheet = Sheet(path, read_text(path))
    table = nodetable.node_table(sheet, graph.nodes, _OPTION, options.weight_columns or ["weight"])
    table.check_widths()
    names, weights = _columns(table, graph, options)
    nodetable.keep_nodes(table, graph, names, [weights])
    found = nodetable.numbers_by_node(table, graph, names, weights, "weight", numerals.OF_WEIGHTS)
    _warn_of_thousands(table, weights)
    used = (
        f"weights from column {table.label(weights)}, for the nodes in column {table.label(names)}"
    )
    return found, [used, *table.notes([names, weights])]


def _warn_of_thousands(table: Table, column: int) -> None:
    texts = table.texts(column)
    if doubtful := numerals.may_be_thousands(texts.distinct):
        table.sheet.row(table.rows[texts.tolist().index(doubtful)]).warn(
            f"{doubtful} is read as a decimal; if the point marks thousands, leave it out"
        )


def _columns(table: Table, graph: ParsedGraph, options: ReadOptions) -> tuple[int, int]:
    if table.width < 2:
        raise table.sample[0].error(f"expected a node's name and its weight, not {table.sample[0]}")
    chosen = table.find(_OPTION, options.weight_columns or ())
    if len(chosen) == 2:
        return chosen[0], chosen[1]
    if table.width > 2 and len(table.names) < table.width:
        raise table.refusal(
            "not every column has a name, so which two are meant is in doubt",
            "if a decimal comma has split the weights, write a point; otherwise give the numbers "
            "of the two, as in " + _by_number(table, graph),
        )
    chosen = chosen or [k for k, name in enumerate(table.names) if plain(name) == "weight"]
    if len(chosen) != 1:
        chosen = []
    names = nodetable.name_column(
        table, graph, chosen, options.node_name, partial(_advice, table, chosen)
    )
    others = [k for k in range(table.width) if k != names]
    if len(others) > 1:
        others = [k for k in others if k or not table.has_row_names]
    numeric = [k for k in others if any(map(nodetable.is_numeral, table.examples(k)))]
    if len(candidates := chosen or numeric or others) > 1:
        raise table.refusal(
            "cannot tell which column holds the weights",
            "give "
            + joined(" or ", (table.option(_OPTION, names, k) for k in candidates[::-1][:3])),
        )
    return names, candidates[0]


def _advice(table: Table, chosen: list[int], names: int) -> Text:
    """The option that takes the names from a column. That of the weights may be only an example."""
    others = chosen or [k for k in range(table.width) if k != names]
    option = table.option(_OPTION, names, others[-1])
    is_example = sum(k > 0 or not table.has_row_names for k in others) > 1
    return option + " (or another column of weights)" if is_example else option


def _by_number(table: Table, graph: ParsedGraph) -> Option:
    """An example of the option: the last column of names, and the last other one."""
    nodes = set(graph.nodes)
    held = [len(nodes.intersection(table.examples(k))) for k in range(table.width - 1)]
    names = max(range(table.width - 1), key=lambda k: (held[k], k))
    return Option(_OPTION, names + 1, table.width)
