"""The one layer of a map that the user means, as a GeoDataFrame."""

from __future__ import annotations

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError, warn
from sweep.readers.maps import files, geojson
from sweep.readers.options import some
from sweep.readers.text import shown
from sweep.remedies import Option

UNCLOSED = "unclosed"
"""The key in a table's ``attrs`` of the rows whose rings were closed for them."""


class _Layer(NamedTuple):
    file: files.MapFile
    copy: Path
    inner: str | None  # its name within a GeoPackage

    @property
    def name(self) -> str:
        return self.inner or self.file.name.stem

    @property
    def full_name(self) -> str:
        return f"{self.file.name}/{self.inner}" if self.inner else str(self.file.name)


def load_map(path: Path, wanted: str | None) -> Any:
    try:
        import geopandas  # noqa: F401
    except ImportError:
        raise InputError(
            f"{shown(path)} is a map, and reading one needs geopandas: "
            "install it with pip install geopandas"
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        try:
            with files.maps_in(path) as found:
                if not found:
                    raise files.why_no_map(path)
                layers = [layer for file in found for layer in _layers(file, folder)]
            return _read(path, _chosen(path, layers, wanted))
        except InputError:
            raise
        except (*files.UNREADABLE, ValueError, sqlite3.Error) as error:
            reason = str(error).split("; It might help")[0].replace(folder, "").rstrip(".")
            raise InputError(f"cannot read the map {shown(path)}: {reason}") from None


def _layers(file: files.MapFile, folder: str) -> list[_Layer]:
    import geopandas

    copy = file.lay_out(Path(tempfile.mkdtemp(dir=folder)))
    if file.form != files.GEOPACKAGE:
        return [_Layer(file, copy, None)]
    _refuse_references(copy)
    return [_Layer(file, copy, name) for name in geopandas.list_layers(copy).dropna()["name"]]


def _refuse_references(package: Path) -> None:
    """A virtual table, other than an index, may stand for another file."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"
    with contextlib.closing(sqlite3.connect(package)) as database:
        for name, definition in database.execute(query):
            modules = re.findall(r"\busing\b\s*(\w*)", definition.lower())
            if not all(re.fullmatch(r"rtree|fts\d", module) for module in modules):
                raise ValueError(f"its table {name} is virtual, and may refer to another file")


def _chosen(path: Path, layers: list[_Layer], wanted: str | None) -> _Layer:
    if not layers:
        raise InputError(f"{shown(path)} has no shapes")
    meant = [each for each in layers if wanted in (None, each.name, each.full_name)]
    meant = meant or [each for each in layers if wanted == each.file.name.stem]
    if len(meant) == 1:
        return meant[0]
    uses = Counter(each.name for each in layers)
    names = [each.name if uses[each.name] == 1 else each.full_name for each in layers]
    raise InputError(
        f"{shown(path)} has the layers {some(names, 40)}; "
        "choose one, as in " + Option("layer", names[0])
    )


def _read(path: Path, layer: _Layer) -> Any:
    if layer.file.form == files.SHAPEFILE and ".shx" not in layer.file.parts:
        raise ValueError(
            f"{layer.file.name.stem}.shx is missing; keep a shapefile's parts together"
        )
    if layer.file.form != files.GEOJSON:
        return _table(path, str(layer.copy), layer=layer.inner)
    driver, features = geojson.clean(layer.copy, path)
    table = _table(path, f"{driver}:{layer.copy}")
    if features and features > len(table):
        raise InputError(
            f"{shown(path)}: only {len(table):,} of its {features:,} features can be read; "
            'each needs "type": "Feature"'
        )
    return table


def _table(path: Path, source: str, **options: Any) -> Any:
    import geopandas
    from shapely.errors import GEOSException

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Non closed ring")
            return geopandas.read_file(source, **options)
    except UnicodeDecodeError:
        if "encoding" in options or not source.endswith(files.SHAPEFILE):
            raise
        warn(
            f"{shown(path)}: its text is not in the encoding that it declares, so it is read as "
            "Windows-1252; if names look wrong, correct its .cpg file"
        )
        return _table(path, source, **options, encoding="cp1252")
    except GEOSException:
        strict, table = (_table(path, source, **options, on_invalid=x) for x in ("ignore", "fix"))
        table.attrs[UNCLOSED] = (strict.geometry.isna() & table.geometry.notna()).to_numpy()
        return table
