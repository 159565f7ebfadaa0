"""A results file as an xarray Dataset."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from sweep.errors import InputError
from sweep.spec.grid import DIMS, slab_shape
from sweep.storage.netcdf import ResultFile

IN_MEMORY_BYTES = 256 << 20
_CHUNK_VALUES = 8 << 20


class _Source(xr.backends.NetCDF4DataStore):
    """Unlike its base it can be weakly referenced. It lives as long as any lazy array from it."""


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _open_unchanged(path: str, stamp: tuple[int, int], mode: str) -> Any:
    """Lazy arrays reopen a file by name, and would index an extended grid with the old one's."""
    data = netCDF4.Dataset(path)
    if _stamp(Path(path)) != stamp:
        data.close()
        raise InputError(f"{path} has changed since it was opened; open it again")
    return data


def in_chunks(results: xr.Dataset) -> xr.Dataset:
    """Dask arrays of whole runs, cut alike in all variables as much of xarray requires.

    The file's own chunks are so small that Dask would spend most of its time on scheduling.
    """
    sizes = {dim: results.sizes[dim] for dim in DIMS if dim in results.dims}
    run_values = max(results.sizes.get(dim, 1) for dim in ("time", "node"))
    box = slab_shape(tuple(sizes.values()), _CHUNK_VALUES // run_values)
    return results.chunk(dict(zip(sizes, box, strict=True)))


def _source(opener: Callable[..., Any], *arguments: object) -> _Source:
    """A handle of our own. Given a path, xarray would share that of a file since replaced."""
    manager = xr.backends.CachingFileManager(opener, *arguments, mode="r", lock=NETCDF4_PYTHON_LOCK)
    return _Source(manager, mode="r")  # type: ignore[no-untyped-call]


def as_dataset(path: Path, cleanup: ExitStack) -> xr.Dataset:
    """Read a results file. If it is read lazily, ``cleanup`` waits until it is out of use."""
    with ResultFile(path) as file:
        if file.spec.grid.size * file.spec.run_bytes <= IN_MEMORY_BYTES:
            with xr.open_dataset(_source(netCDF4.Dataset, str(path))) as results:
                return results.load()
    source = _source(_open_unchanged, str(path), _stamp(path))
    weakref.finalize(source, cleanup.pop_all().close)
    results = in_chunks(xr.open_dataset(source, cache=False))
    results.set_close(source.close)
    return results
