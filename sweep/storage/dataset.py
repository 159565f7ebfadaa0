"""A results file as an xarray Dataset."""

from __future__ import annotations

import weakref
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from sweep.storage.netcdf import ResultFile

IN_MEMORY_BYTES = 256 << 20


class _Source(xr.backends.NetCDF4DataStore):
    """Unlike its base it can be weakly referenced. It lives as long as any lazy array from it."""


def as_dataset(path: Path, cleanup: ExitStack) -> xr.Dataset:
    """Read a results file. If it is read lazily, ``cleanup`` waits until it is out of use."""
    with ResultFile(path) as file:
        if file.spec.grid.size * file.spec.run_bytes <= IN_MEMORY_BYTES:
            return xr.load_dataset(path, engine="netcdf4")
    source = _Source.open(path)  # type: ignore[no-untyped-call]
    weakref.finalize(source, cleanup.pop_all().close)
    return xr.open_dataset(source, chunks={})
