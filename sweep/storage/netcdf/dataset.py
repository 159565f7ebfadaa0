"""A results file as an xarray Dataset."""

from __future__ import annotations

import functools
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from sweep.errors import InputError
from sweep.spec.grid import slab_shape
from sweep.storage import atomic
from sweep.storage.netcdf import hdf5
from sweep.threads import synchronized

IN_MEMORY_BYTES = 256 << 20
_CHUNK_VALUES = 8 << 20


class _Source(xr.backends.H5NetCDFStore):
    """Unlike its base it can be weakly referenced. It lives as long as any lazy array from it."""


def _open(path: Path) -> Any:
    return hdf5.open_for_reading(functools.partial(h5netcdf.File, decode_vlen_strings=True), path)


def _open_unchanged(path: Path, stamp: object, mode: str) -> Any:
    """Lazy arrays reopen a file by name, and would index an extended grid with the old one's."""
    data = _open(path)
    if atomic.stamp(path) != stamp:
        data.close()
        raise InputError(f"{path} has changed since it was opened; open it again")
    return data


def in_chunks(results: xr.Dataset) -> xr.Dataset:
    """Dask arrays of whole runs, cut alike in all variables as much of xarray requires.

    The file's own chunks are so small that Dask would spend most of its time on scheduling.
    """
    sizes = {dim: results.sizes[dim] for dim in results["completed"].dims}
    run_values = max(results.sizes.get(dim, 1) for dim in ("time", "level"))
    run_values = max(run_values, results.sizes.get("kind", 1) * results.sizes.get("node", 1))
    box = slab_shape(tuple(sizes.values()), _CHUNK_VALUES // run_values)
    labels = {
        name: results.variables[name].compute()
        for name in results.coords
        if name not in results.dims
    }
    chunked = results.chunk(dict(zip(sizes, box, strict=True)) | _by_graph(results))
    return chunked.assign_coords(labels)  # the columns of a table, which selections need


def _by_graph(results: xr.Dataset) -> dict[Any, Any]:
    """Cuts where each graph ends, so that a small one is read without its padding."""
    if "nodes" not in results.coords or not {"topology", "node"} <= set(results.dims):
        return {}
    width = results.sizes["node"]
    ends = np.unique([0, *results["nodes"].values.clip(max=width).flat, width])
    return {"topology": 1, "node": tuple(np.diff(ends).tolist())}


@synchronized
def as_dataset(path: Path, cleanup: ExitStack) -> xr.Dataset:
    """Read a results file. If it is read lazily, ``cleanup`` waits until it is out of use."""
    with _open(path) as data:
        results = xr.open_dataset(_Source(data, mode="r"))
        if results.nbytes <= IN_MEMORY_BYTES:
            with results:
                return results.load()
    # A handle of our own. Given a path, xarray would share that of a file since replaced.
    manager = xr.backends.CachingFileManager(_open_unchanged, path, atomic.stamp(path), mode="r")
    source = _Source(manager, mode="r")
    weakref.finalize(source, cleanup.pop_all().close)
    results = in_chunks(xr.open_dataset(source, cache=False))
    results.set_close(source.close)
    return results
