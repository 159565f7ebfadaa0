"""A graph from a map: a shapefile, GeoJSON, a GeoPackage or a GeoDataFrame."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import json
import re
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.graph import Name, indexed_network
from sweep.errors import InputError
from sweep.readers.reading import Reading, Understood, counted, find_column, flag, some
from sweep.readers.text import decode, shown
from sweep.spec import shapes

_SUFFIXES = (".shp", ".geojson", ".gpkg")
_OPTIONS = ("node_name", "contiguity", "layer")


def is_map(source: Any) -> bool:
    if not isinstance(source, Path):
        return hasattr(source, "geometry") and hasattr(source, "columns")
    suffix = source.suffix.lower()
    with contextlib.suppress(OSError, zipfile.BadZipFile):
        if suffix == ".zip":
            return bool(_maps_in(source))
        if suffix == ".json":
            with source.open("rb") as file:
                start = file.read(4096).replace(b"\0", b"")  # as in UTF-16
            return re.search(rb'"FeatureCollection"|"features"', start) is not None
    return suffix in _SUFFIXES


def read_map(source: Any, reading: Reading) -> Understood:
    """Each row is a node. Neighbours share a point (queen) or a stretch of border (rook)."""
    is_file = isinstance(source, Path)
    where, frame = (shown(source), _load(source, reading)) if is_file else ("topology", source)
    if not len(frame):
        raise InputError(f"{where} has no rows")
    columns = {str(c): frame[c].tolist() for c in frame.columns if c != frame.geometry.name}
    names, notes = _names(where, frame, columns, reading)
    areas = _areas(where, frame, names, notes)
    contiguity = reading.contiguity or "queen"
    graph = indexed_network(names, *_neighbors(areas, contiguity))
    row_of = {name: row for row, name in enumerate(names)}
    outlines = [_rings(areas[row_of[name]]) for name in graph.names]
    in_degrees = _are_in_degrees(areas, frame.crs)
    graph = dataclasses.replace(graph, shapes=shapes.encode(shapes.Shapes(outlines, in_degrees)))
    notes.insert(0, f"a map of {counted(len(names), 'area')}, joined by {contiguity} contiguity")
    other_names = {
        column: texts
        for column, values in columns.items()
        if len(set(texts := [str(_name(value)) for value in values])) == len(names)
    }
    by_node = {column: dict(zip(names, cells, strict=True)) for column, cells in columns.items()}
    return Understood(graph, notes, _OPTIONS, other_names=other_names, columns=by_node)


def _maps_in(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.lower().endswith(_SUFFIXES)]
    return [name for name in members if not name.startswith("__MACOSX/")]


def _load(path: Path, reading: Reading) -> Any:
    try:
        import geopandas
    except ImportError:
        raise InputError(
            f"{shown(path)} is a map, and reading one needs geopandas: "
            "install it with pip install 'schelling-sweep[maps]'"
        ) from None
    try:
        if path.suffix.lower() == ".zip":
            members = {Path(member).stem: member for member in _maps_in(path)}
            member = members[_layer(path, list(members), reading)]
            return geopandas.read_file(f"/vsizip/{path.resolve()}/{member}")
        if path.suffix.lower().endswith("json"):
            return _load_geojson(path)
        layers = geopandas.list_layers(path.resolve()).dropna()["name"].tolist()
        return geopandas.read_file(path.resolve(), layer=_layer(path, layers, reading))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        reason = str(error).split("; It might help")[0].split(" Set SHAPE_")[0].rstrip(".")
        raise InputError(f"cannot read the map {shown(path)}: {reason}") from None


def _load_geojson(path: Path) -> Any:
    """GDAL knows no encoding but UTF-8, and passes over what it does not take for a feature."""
    import geopandas

    text = decode(path, path.read_bytes())
    if not text.lstrip("\x1e \t\r\n").startswith("{"):
        raise InputError(f"{shown(path)} is no GeoJSON, which starts with {{")
    try:
        frame = geopandas.read_file(io.BytesIO(text.encode()))
    except RuntimeError:
        json.loads(text)  # whose error has the line
        raise InputError(f"{shown(path)} is JSON, but no map") from None
    try:
        features = json.loads(text)["features"]
    except (ValueError, KeyError):  # GDAL also takes a last comma, or a feature to a line
        return frame
    if len(features) > len(frame):
        raise InputError(
            f"{shown(path)}: only {len(frame):,} of its {len(features):,} features can be read; "
            'each needs "type": "Feature"'
        )
    return frame


def _layer(path: Path, layers: list[str], reading: Reading) -> str:
    if not layers:
        raise InputError(f"{shown(path)} has no shapes")
    if reading.layer in layers or (len(layers) == 1 and reading.layer is None):
        return reading.layer or layers[0]
    raise InputError(
        f"{shown(path)} has the layers {some(layers, 40)}; "
        f"choose one, as in {flag('layer', layers[0])}"
    )


def _names(
    where: str, frame: Any, columns: dict[str, list[Any]], reading: Reading
) -> tuple[list[Name], list[str]]:
    given, source = frame.index.tolist(), "their index"
    if reading.node_name and reading.node_name != frame.index.name:
        column = find_column(where, "node_name", reading.node_name, columns)
        given, source = columns[column], f"column {column!r}"
    elif given == list(range(len(given))):
        source = f"their row, from 0; {flag('node_name', 'COLUMN')} would use a column"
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
    return names, [f"nodes are named by {source}"]


def _name(value: Any) -> Name:
    """A table of shapes often stores whole numbers as floats."""
    if value is None or str(value) in ("nan", "<NA>"):
        return ""
    if isinstance(value, int | float) and abs(value) < 2**63 and value == int(value):
        return int(value)
    return str(value).strip().replace("\0", "")


def _areas(where: str, frame: Any, names: list[Name], notes: list[str]) -> NDArray[Any]:
    """A valid multipolygon for each row."""
    import shapely

    given = shapely.force_2d(np.asarray(frame.geometry.values, object))
    lacking = shapely.is_missing(given) | shapely.is_empty(given)
    if (flat := ~lacking & (shapely.get_dimensions(given) < 2)).any() or lacking.all():
        what = f"is a {given[flat][0].geom_type}" if flat.any() else "has no shape"
        raise InputError(f"{where}: node {names[flat.argmax()]} {what}; a map needs polygons")
    if (invalid := ~lacking & ~shapely.is_valid(given)).any():
        notes.append(f"mended the invalid shapes of {some(np.array(names)[invalid])}")
        given[invalid] = shapely.make_valid(given[invalid])
    if lacking.any():
        warnings.warn(
            f"{where}: no shape, and so no neighbours, for {some(np.array(names)[lacking])}",
            stacklevel=2,
        )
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
    """It decides only the proportions of pictures. GeoJSON claims degrees even if it has metres."""
    import shapely

    west, south, east, north = shapely.total_bounds(areas)
    if not (-180.001 <= west <= east <= 360.001 and -90.001 <= south <= north <= 90.001):
        return False
    return bool(crs.is_geographic if crs else north - south < abs(north + south) / 4)
