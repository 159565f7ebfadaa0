"""Knowing a map by its content, and laying its files out for GDAL, however they were packed.

GDAL picks a driver by content, follows references to other files and to URLs, and reads marks
such as ! in a path. So it sees only files whose content we have recognized, under names of ours.
"""

from __future__ import annotations

import contextlib
import functools
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from sweep.errors import InputError
from sweep.readers.text import MAX_FILE_BYTES, open_unpacked, shown

SHAPEFILE, GEOPACKAGE, FLATGEOBUF, GEOJSON = ".shp", ".gpkg", ".fgb", ".geojson"
_STARTS = {
    SHAPEFILE: rb"\x00\x00\x27\x0a(?!\xff).{24}\xe8\x03",  # and not the index that ArcGIS adds
    GEOPACKAGE: rb"SQLite format 3\x00.{52}GP",
    FLATGEOBUF: rb"fgb.fgb",
}
_JSON = rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x1e]*\{.*"(Feature(Collection)?|features)"'
_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")
UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
"""What opening and unpacking may raise. An encrypted archive gives a RuntimeError."""

Opener = Callable[[], IO[bytes]]


class MapFile(NamedTuple):
    name: PurePosixPath  # within its archive, if it is in one
    form: str  # the usual suffix of its format
    parts: dict[str, Opener]  # by suffix

    def lay_out(self, folder: Path) -> Path:
        """Copy it to an empty folder, and return the path of its main part."""
        for suffix, opener in self.parts.items():
            with opener() as source, (folder / f"map{suffix}").open("wb") as copy:
                _copy(source, copy)
        return folder / f"map{self.form}"


def _copy(source: IO[bytes], copy: IO[bytes]) -> None:
    while block := source.read(2**20):
        copy.write(block)
        if copy.tell() > 10 * MAX_FILE_BYTES:
            raise OSError(f"it holds more than {10 * MAX_FILE_BYTES // 10**9} GB")


def is_map(source: Any) -> bool:
    """Whether this is a GeoDataFrame, or a file that holds a map or is named as one."""
    if not isinstance(source, Path):
        return hasattr(source, "geometry") and hasattr(source, "columns")
    if source.suffix.lower() in (*_STARTS, GEOJSON, ".geoparquet"):
        return True
    with contextlib.suppress(InputError, *UNREADABLE):
        if source.is_file() and source.suffix.lower() not in _PARTS:  # a pipe can be read only once
            with maps_in(source) as found:
                if found:
                    return True
    return _is_geoparquet(source)


@contextlib.contextmanager
def maps_in(path: Path) -> Iterator[list[MapFile]]:
    """Yield the map that a file is, or those in a zip archive."""
    with open_unpacked(path) as file:
        is_archive = file.read(4) == b"PK\x03\x04"
    if is_archive:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not _is_clutter(name)]
            members = {PurePosixPath(n): functools.partial(archive.open, n) for n in names}
            yield [found for name in members if (found := _map_file(name, members))]
        return
    found = _on_disk(path)
    if found and found.form == SHAPEFILE and ".shx" not in found.parts:
        found = _on_disk(path.resolve())  # only its main part is a link
    yield [found] if found else []


def why_no_map(path: Path) -> InputError:
    if _is_geoparquet(path):
        return InputError(
            f"{shown(path)} is GeoParquet, which is not read; save it as a GeoPackage"
        )
    return InputError(
        f"cannot read the map {shown(path)}: whatever its name says, it is no GeoJSON, shapefile, "
        "GeoPackage or FlatGeobuf"
    )


def _is_geoparquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        if file.read(4) == b"PAR1":
            file.seek(max(0, path.stat().st_size - 2**20))
            return b"primary_column" in file.read()
    return False


def _is_clutter(name: str) -> bool:
    return name.endswith("/") or any(
        part.startswith(("._", "__MACOSX")) for part in name.split("/")
    )


def _on_disk(path: Path) -> MapFile | None:
    beside = [path]
    with contextlib.suppress(OSError):
        beside += [other for other in path.parent.iterdir() if other.suffix.lower() in _PARTS]
    files = {PurePosixPath(file.name): functools.partial(open_unpacked, file) for file in beside}
    return _map_file(PurePosixPath(path.name), files)


def _map_file(name: PurePosixPath, files: dict[PurePosixPath, Any]) -> MapFile | None:
    if name.suffix.lower() in _PARTS or not (form := _format(name, files[name])):
        return None
    parts = {form: files[name]}
    if form in (SHAPEFILE, GEOPACKAGE):
        stem = str(name.with_suffix(""))
        own = [other for other in files if str(other.with_suffix("")).lower() == stem.lower()]
        own.sort(key=lambda other: str(other).startswith(stem))  # the same letter case wins
        parts |= {
            other.suffix.lower(): files[other] for other in own if other.suffix.lower() in _PARTS
        }
    return MapFile(name, form, parts)


def _format(name: PurePosixPath, opener: Opener) -> str | None:
    with opener() as file:
        start = file.read(4096)
    for form, pattern in _STARTS.items():
        if re.match(pattern, start, re.DOTALL):
            return form
    is_json = re.match(_JSON, start.replace(b"\0", b""), re.DOTALL)  # as in UTF-16
    return GEOJSON if is_json or name.suffix.lower() == GEOJSON else None
