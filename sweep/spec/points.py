"""The setting ``points``: a table as users give it, checked cell by cell. This reads no file."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.graph import Graph
from sweep.errors import InputError
from sweep.spec import parameters, topology, values
from sweep.spec.grid import SEED, SWEEPABLE, flat, nested
from sweep.spec.messages import brief, unknown
from sweep.spec.settings import (
    MAX_ROWS,
    SETTINGS,
    as_axis,
    declared,
    plain_name,
    spelled,
)
from sweep.spec.table import MAY_BE_NONE, WORDS

_ROW_NAMES = re.compile(r"|unnamed:_\d+|x(\.\d+)?|\.\.\.\d+|index|level_0|point|id|row\.?(names?)?")
_GAPS = {"", "na", "nan", "<na>", "n/a", "#n/a", "null"}
SHARES = ("epsilon", "epsilon_b", "rho", "delta", "share_b", "noise")
_FORMS = 'a DataFrame, a list of rows such as {"epsilon": 0.3}, or a list for each column'
_FEW = 200  # cells, which are read sooner one by one than at once


class TableSource(NamedTuple):
    """How a message names a table and one of its rows."""

    name: str = "points"
    row: Callable[[int], str] = "row {} (counting from 0)".format

    def error(self, row: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.row(row)}, column {column}: {problem}")


IN_MEMORY = TableSource()


class PointColumns(dict[str, NDArray[Any]]):
    """Checked cells by setting. None is NaN, and a graph is still as it was given."""

    def __init__(self, cells: Mapping[str, NDArray[Any]], source: TableSource = IN_MEMORY) -> None:
        super().__init__(cells)
        self.source = source


def parse_columns(table: Any, wanted: Collection[str]) -> PointColumns:
    """``wanted`` are the parameters that a column may give, here and below."""
    if isinstance(table, PointColumns):
        return table
    headings, cells = _split(table, wanted)
    names = settings_named(headings, wanted, IN_MEMORY)
    return PointColumns({n: parse_column(n, cells[k], IN_MEMORY) for n, k in names.items()})


def _split(table: Any, wanted: Collection[str]) -> tuple[list[Any], list[Any]]:
    """Return the headings of a table, and the cells under each."""
    if hasattr(table, "iloc") and table.ndim == 2:
        levels = [name for name in table.index.names if setting_named(name, wanted)]
        headings = [*levels, *table.columns]
        cells = [table.index.get_level_values(name) for name in levels]
        cells += [table.iloc[:, k] for k in range(table.shape[1])]
    elif names := getattr(getattr(table, "dtype", None), "names", None):
        headings, cells = list(names), [table[name] for name in names]
    elif isinstance(table, Mapping):
        headings, cells = list(table), list(table.values())
    elif isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        check_rows(len(table), IN_MEMORY)
        headings = list(dict.fromkeys(name for row in table for name in row))
        settings_named(headings, wanted, IN_MEMORY)  # first, or each wrong name makes a column
        cells = [[row.get(name, "") for row in table] for name in headings]
    elif isinstance(table, np.ndarray | list | tuple):
        raise InputError(f"points: the columns have no names; give {_FORMS}")
    else:
        raise InputError(f"points = {brief(table)}: must be {_FORMS}")
    if not all(isinstance(c, Sized) and not isinstance(c, str | Mapping | set) for c in cells):
        raise InputError(f"points: must be {_FORMS}")
    if len(lengths := set(map(len, cells))) > 1:
        counts = ", ".join(f"{n} has {len(c):,}" for n, c in zip(headings, cells, strict=True))
        raise InputError(f"points: the columns differ in length: {counts}")
    check_rows(max(lengths, default=0), IN_MEMORY)
    return headings, cells


def check_rows(count: int, source: TableSource) -> None:
    if not count:
        raise InputError(f"{source.name} has no rows")
    if count > MAX_ROWS:
        raise InputError(
            f"{source.name} has {count:,} rows, and the limit is {MAX_ROWS:,}; split the table"
        )


def setting_named(heading: Any, wanted: Collection[str]) -> str | None:
    """Return the setting or parameter that a heading stands for, if any. R writes _ as a point."""
    return spelled(str(heading).replace(".", "_"), [*SETTINGS, *wanted])


def names_rows(heading: str) -> bool:
    """Return whether a heading is one that programs give to the names of the rows."""
    return bool(_ROW_NAMES.fullmatch(plain_name(heading)))


def is_gap(cell: Any) -> bool:
    return str(cell).strip().lower() in _GAPS


def settings_named(
    headings: Sequence[Any], wanted: Collection[str], source: TableSource
) -> dict[str, int]:
    """Return the position of each setting among some headings. Names of rows are left out."""
    found: dict[str, int] = {}
    for position, heading in enumerate(map(str, headings)):
        name, where = setting_named(heading, wanted), f"{source.name}, column {position + 1}"
        is_row_name = names_rows(heading) and (heading or not found)
        if is_row_name and heading not in wanted and name and name in map(str, headings):
            continue  # such as the X that R adds, beside a parameter x
        if name is None:
            if not is_row_name:
                known = [*SWEEPABLE, SEED, *wanted]
                raise InputError(f"{where}: {unknown('setting', heading[:60], known)}")
        elif name in found:
            raise InputError(
                f"{where}: {name} is given twice, here and in column {found[name] + 1}"
            )
        elif name in SETTINGS and name not in (*SWEEPABLE, SEED):
            raise InputError(f"{where}: {name} holds for all rows; give it beside the table")
        elif is_row_name and heading not in wanted:
            raise InputError(
                f"{where}: {heading} may be the parameter {name} or the names of the rows; "
                f"call it {name}, or leave it out"
            )
        else:
            found[name] = position
    if not found:
        raise InputError(f"{source.name} has no column for a setting, such as epsilon")
    return found


def parse_column(name: str, given: Any, source: TableSource) -> NDArray[Any]:
    """Check the cells of one setting. Each gets the value that it would have in a grid."""
    cells = np.asarray(given) if hasattr(given, "__array__") else np.fromiter(given, object)
    if cells.ndim != 1:
        raise InputError(f"{source.name}, column {name}: must have one value in each row")
    if name in ("topology", SEED, *WORDS):
        column, rows = np.empty(len(cells), object), np.arange(len(cells))
    else:
        column = _plain_numbers(name, cells)
        rows = np.flatnonzero(np.isnan(column))
    known: dict[Any, Any] = {}
    for row, cell in zip(rows.tolist(), cells[rows], strict=True):
        key = (type(cell), cell) if isinstance(cell, str | int | float | np.number) else id(cell)
        if key not in known:
            try:
                known[key] = _parse_cell(name, cell)
            except ValueError as error:
                raise source.error(row, name, str(error)) from None
        column[row] = known[key]
    return column.astype(declared(name).dtype) if name in ("L", SEED) else column


def _plain_numbers(name: str, cells: NDArray[Any]) -> NDArray[np.float64]:
    """Read the shares that hold no surprise, as nearly all of a sampler's do. The rest is NaN."""
    is_plain = cells.dtype == np.float64 or set(map(type, cells)) <= {str, float, np.float64}
    if name in SHARES and len(cells) > _FEW and (is_plain or cells.dtype == np.float32):
        with contextlib.suppress(ValueError):
            exact = cells.astype(str) if cells.dtype == np.float32 else cells
            return values.plain_shares(exact.astype(np.float64))
    return np.full(len(cells), np.nan)


def _parse_cell(name: str, cell: Any) -> Any:
    if cell is None and name in MAY_BE_NONE:
        return np.nan
    if cell is None or (not isinstance(cell, Mapping) and is_gap(cell)):
        advice = ", or none to leave it out" if name in MAY_BE_NONE else ""
        raise ValueError(f"there is a gap; give a value{advice}")
    if name == "topology":
        return cell
    is_list = isinstance(cell, Iterable) and not isinstance(cell, str)
    if is_list or re.search(r"[,;:\[]|\w\s+\w", str(cell)):
        raise ValueError(f"{brief(cell)} is not one value")
    try:
        (value,) = as_axis(declared(name).domain.parse(cell))
    except ValueError as error:
        raise ValueError(
            f"{brief(cell)} {error}" if name in (*WORDS, "count_self") else error
        ) from None
    return np.nan if value is None else value


def distinct_graphs(cells: NDArray[Any]) -> tuple[list[Any], list[int], NDArray[np.intp]]:
    """Return the distinct cells of a column of graphs, the first row of each, and each row's."""
    numbers: dict[Any, int] = {}
    written = {id(cell): cell for cell in cells if isinstance(cell, dict)}
    texts = {key: repr(cell) for key, cell in written.items()}  # once, however many rows share it
    keys = (cell if isinstance(cell, str) else texts.get(id(cell), id(cell)) for cell in cells)
    of_row = np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.intp)
    firsts = np.unique(of_row, return_index=True)[1]
    return list(cells[firsts]), firsts.tolist(), of_row


def graphs_of(columns: PointColumns, listed: Any) -> tuple[list[Graph], NDArray[np.intp]]:
    """Return the graphs of a table, and which each row has. A cell may name one of ``listed``."""
    known = {graph.label: graph for graph in listed or ()}
    cells, rows, of_row = distinct_graphs(columns["topology"])
    graphs = [
        known[cell]
        if isinstance(cell, str) and cell in known
        else parse_graph_cell(cell, row, columns.source)
        for row, cell in zip(rows, cells, strict=True)
    ]
    return graphs, of_row


def parse_graph_cell(cell: Any, row: int, source: TableSource) -> Graph:
    try:
        return topology.parse(cell)
    except ValueError as error:
        raise source.error(row, "topology", f"{brief(cell)} {error}") from None


def given_twice(name: str) -> str:
    return f"{name} is given twice: as a column of points, and beside it"


def check_beside(columns: PointColumns, settings: Mapping[str, Any]) -> None:
    """Refuse the settings that cannot stand beside a table."""
    if "resolution" in settings:
        raise InputError("resolution needs a grid along epsilon, and points is a table")
    if SEED in columns and SEED in settings:
        raise InputError(given_twice(SEED))
    for name, value in flat(settings).items():
        if name not in columns:
            if len(as_axis(value)) > 1:
                raise InputError(
                    f"{name} has several values, but beside points it holds for all rows; "
                    "give one value, or make it a column"
                )
        elif name != "topology" or isinstance(value, Graph):
            raise InputError(given_twice(name))


def with_columns(settings: Mapping[str, Any], base: Mapping[str, Any] = {}) -> dict[str, Any]:
    """Parse the table of points among some settings, which may take their formula from ``base``."""
    if (table := settings.get("points")) is None:
        return {**settings}
    return {**settings, "points": parse_columns(table, parameters.wanted_by({**base, **settings}))}


def overriding(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Override settings with others. Each parameter counts as a setting of its own."""
    both = parameters.given_in(base) | parameters.given_in(given)
    return {**base, **given} | ({"parameters": both} if both else {})


def replacing(base: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Override the JSON of a spec with settings, among which a table's columns count too.

    A column of the spec's table that a new table lacks still holds.
    """
    given = with_columns(given, base)
    if (columns := given.get("points")) is None:
        return overriding(base, given)
    kept = {n: v for n, v in flat(base).items() if n not in columns or n == "topology"}
    if "topology" in columns and not isinstance(kept.get("topology"), list):
        kept.pop("topology", None)
    beside = {*given, *parameters.given_in(given)}
    for name, cells in (base.get("points") or {}).items():
        if name in columns or name in beside:
            continue
        if len(set(cells)) > 1:
            raise InputError(
                f"{columns.source.name} has no column {name}, and the rows that it adds to differ "
                "in that; add the column"
            )
        kept.setdefault(name, cells[0])
    others = {name: value for name, value in base.items() if name not in (*SWEEPABLE, *columns)}
    return overriding(others | nested(kept), given)
