"""A graph from a map: its rows' names, their neighbours and their outlines."""

from __future__ import annotations

import dataclasses
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.graph import Name, indexed_network
from sweep.errors import InputError, warn
from sweep.readers.graphs.mapfiles import load_map
from sweep.readers.options import ParsedGraph, ReadOptions, counted, find_column, some
from sweep.readers.text import shown
from sweep.remedies import Message, Option, Text
from sweep.spec import shapes

_OPTIONS = ("node_name", "contiguity", "layer")


def read_map(source: Any, options: ReadOptions) -> ParsedGraph:
    """Each row is a node. Neighbours share a point (queen) or a stretch of border (rook)."""
    is_file = isinstance(source, Path)
    where, table = (shown(source), load_map(source, options)) if is_file else ("topology", source)
    if not len(table):
        raise InputError(f"{where} has no rows")
    columns = {str(c): table[c].tolist() for c in table.columns if c != table.geometry.name}
    names, notes = _names(where, table, columns, options)
    areas = _areas(where, table, names, notes)
    contiguity = options.contiguity or "queen"
    graph = indexed_network(names, *_neighbors(areas, contiguity))
    row_of = {name: row for row, name in enumerate(names)}
    outlines = [_rings(areas[row_of[name]]) for name in graph.names]
    in_degrees = _are_in_degrees(areas, table.crs)
    graph = dataclasses.replace(graph, shapes=shapes.encode(shapes.Shapes(outlines, in_degrees)))
    notes.insert(0, f"a map of {counted(len(names), 'area')}, joined by {contiguity} contiguity")
    other_names = {
        column: texts
        for column, values in columns.items()
        if len(set(texts := [str(_name(value)) for value in values])) == len(names)
    }
    by_node = {column: dict(zip(names, cells, strict=True)) for column, cells in columns.items()}
    return ParsedGraph(graph, notes, _OPTIONS, other_names=other_names, columns=by_node)


def _names(
    where: str, table: Any, columns: dict[str, list[Any]], options: ReadOptions
) -> tuple[list[Name], list[Text]]:
    given, source, hint = table.index.tolist(), "their index", Message()
    if options.node_name and options.node_name != table.index.name:
        column = find_column(where, "node_name", options.node_name, columns)
        given, source = columns[column], f"column {column!r}"
    elif given == list(range(len(given))):
        source = "their row, from 0"
        hint = "; " + Option("node_name", "COLUMN") + " would use a column"
    names = [_name(value) for value in given]
    if "" in names:
        raise InputError(f"{where}: row {names.index('')} has no name in {source}")
    if not all(isinstance(name, int) for name in names):
        names = list(map(str, names))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{where}: {count} rows have the name {name!r} in {source}; "
            "name the nodes by a column that tells them apart, or dissolve those rows"
        )
    return names, [f"nodes are named by {source}" + hint]


def _name(value: Any) -> Name:
    """A table of shapes often stores whole numbers as floats."""
    if value is None or str(value) in ("nan", "<NA>"):
        return ""
    if isinstance(value, int | float) and abs(value) < 2**63 and value == int(value):
        return int(value)
    return str(value).strip().replace("\0", "")


def _areas(where: str, table: Any, names: list[Name], notes: list[Text]) -> NDArray[Any]:
    """A valid multipolygon for each row."""
    import shapely

    given = shapely.force_2d(np.asarray(table.geometry.values, object))
    lacking = shapely.is_missing(given) | shapely.is_empty(given)
    if (flat := ~lacking & (shapely.get_dimensions(given) < 2)).any() or lacking.all():
        what = f"is a {given[flat][0].geom_type}" if flat.any() else "has no shape"
        raise InputError(f"{where}: node {names[flat.argmax()]} {what}; a map needs polygons")
    if (invalid := ~lacking & ~shapely.is_valid(given)).any():
        notes.append(f"mended the invalid shapes of {some(np.array(names)[invalid])}")
        given[invalid] = shapely.make_valid(given[invalid])
    if lacking.any():
        warn(f"{where}: no shape, and so no neighbours, for {some(np.array(names)[lacking])}")
    areas = np.empty(len(given), object)
    for row, geometry in enumerate(given):
        parts = shapely.get_parts(shapely.get_parts(geometry))
        polygons = [part for part in parts if part.geom_type == "Polygon"]
        areas[row] = shapely.orient_polygons(shapely.MultiPolygon(polygons))
    return areas


def _neighbors(areas: NDArray[Any], contiguity: str) -> NDArray[np.intp]:
    import shapely

    pairs: NDArray[np.intp] = shapely.STRtree(areas).query(areas, predicate="intersects")
    pairs = pairs[:, pairs[0] < pairs[1]]
    if contiguity == "rook":  # interiors that overlap, or borders that share a line
        relations = shapely.relate(areas[pairs[0]], areas[pairs[1]])
        pairs = pairs[:, [code[0] == "2" or code[4] == "1" for code in relations]]
    return pairs


def _rings(area: Any) -> list[shapes.Ring]:
    rings = (ring for polygon in area.geoms for ring in (polygon.exterior, *polygon.interiors))
    return [np.array(ring.coords) for ring in rings]


def _are_in_degrees(areas: NDArray[Any], crs: Any) -> bool:
    """Guess the unit, for the proportions of pictures. GeoJSON claims degrees even for metres."""
    import shapely

    west, south, east, north = shapely.total_bounds(areas)
    if not (-180.001 <= west <= east <= 360.001 and -90.001 <= south <= north <= 90.001):
        return False
    return bool(crs.is_geographic if crs else north - south < abs(north + south) / 4)
