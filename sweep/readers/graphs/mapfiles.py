"""Knowing and opening a map: a shapefile, also zipped, GeoJSON or a GeoPackage."""

from __future__ import annotations

import contextlib
import io
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.readers.options import ReadOptions, some
from sweep.readers.text import decode, shown
from sweep.remedies import Option

_SUFFIXES = (".shp", ".geojson", ".gpkg")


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


def load_map(path: Path, options: ReadOptions) -> Any:
    """Read a map as a GeoDataFrame."""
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
            member = members[_layer(path, list(members), options)]
            return geopandas.read_file(f"/vsizip/{path.resolve()}/{member}")
        if path.suffix.lower().endswith("json"):
            return _load_geojson(path)
        layers = geopandas.list_layers(path.resolve()).dropna()["name"].tolist()
        return geopandas.read_file(path.resolve(), layer=_layer(path, layers, options))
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
        table = geopandas.read_file(io.BytesIO(text.encode()))
    except RuntimeError:
        json.loads(text)  # whose error has the line
        raise InputError(f"{shown(path)} is JSON, but no map") from None
    try:
        features = json.loads(text)["features"]
    except (ValueError, KeyError):  # GDAL also takes a last comma, or a feature to a line
        return table
    if len(features) > len(table):
        raise InputError(
            f"{shown(path)}: only {len(table):,} of its {len(features):,} features can be read; "
            'each needs "type": "Feature"'
        )
    return table


def _layer(path: Path, layers: list[str], options: ReadOptions) -> str:
    if not layers:
        raise InputError(f"{shown(path)} has no shapes")
    if options.layer in layers or (len(layers) == 1 and options.layer is None):
        return options.layer or layers[0]
    raise InputError(
        f"{shown(path)} has the layers {some(layers, 40)}; "
        f"choose one, as in " + Option("layer", layers[0])
    )


def _maps_in(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.lower().endswith(_SUFFIXES)]
    return [name for name in members if not name.startswith("__MACOSX/")]
