"""Making a netCDF file with its dimensions, attributes and constants, but no runs yet.

netCDF4 does this, and h5py then fills the chunks. Where netCDF4 cannot be used, h5netcdf takes the
same calls and writes an equivalent file, in about three times as long.
"""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep import threads
from sweep.signals import signals_held
from sweep.spec.grid import slab_shape
from sweep.spec.variables import Variable
from sweep.storage.chunks.codec import DEFLATE_LEVEL
from sweep.storage.netcdf import hdf5

_PADDED_CHUNK_VALUES = 1 << 16
_NETCDF_LOCK = threading.Lock()
_AS_TEXT, _AS_BOOL = {"_Encoding": "utf-8"}, {"dtype": "bool"}  # xarray's conventions


class Constant(NamedTuple):
    variable: Variable
    values: NDArray[Any]


class Padded(NamedTuple):
    """A constant whose rows differ in length. It is never held whole, nor its padding written."""

    variable: Variable
    shape: tuple[int, ...]  # for text, the last is the bytes of the longest
    rows: Callable[[], Iterator[NDArray[Any]]]


class Chunked(NamedTuple):
    """A variable that is filled later. Its dimensions are those of constants."""

    variable: Variable
    chunk_shape: tuple[int, ...]


class Definition(NamedTuple):
    attributes: Mapping[str, Any]
    constants: Mapping[str, Constant | Padded]
    chunked: Mapping[str, Chunked]


def define(path: Path, definition: Definition) -> None:
    if _suits_netcdf4(path):
        # It fails where files cannot be locked, and gives no true reason for a full disk.
        with contextlib.suppress(OSError, RuntimeError):
            return _define_with_netcdf4(path, definition)
        path.unlink(missing_ok=True)  # the library may still hold that file, and write to it
    from h5netcdf import legacyapi

    with hdf5.writing(path, "w", legacyapi.Dataset) as writing:
        return _declare(writing.file, definition)


def _suits_netcdf4(path: Path) -> bool:
    """The library is not thread-safe, and no lock covers all that xarray does with it.

    It also takes a backslash for a separator, # for part of a URL, and guesses the encoding of
    a name.
    """
    is_plain = all(part.isascii() and not re.search(r"[\\#]", part) for part in path.parts[1:])
    return is_plain and not threads.caller_has_others()


def _define_with_netcdf4(path: Path, definition: Definition) -> None:
    import netCDF4

    # Made in memory and written as it closes, so that a failure leaves nothing half defined.
    with (
        _NETCDF_LOCK,
        signals_held(),
        netCDF4.Dataset(os.fspath(path), "w", diskless=True, persist=True) as file,
    ):
        _declare(file, definition)


def _declare(file: Any, definition: Definition) -> None:
    _set_attributes(file, definition.attributes)
    for name, constant in definition.constants.items():
        if isinstance(constant, Padded):
            _add_padded(file, name, *constant)
        else:
            _add_constant(file, name, *constant)
    flags = []
    for name, (variable, chunk_shape) in definition.chunked.items():
        is_flag = variable.dtype == "bool"
        created = _create(file, name, variable, 0 if is_flag else variable.fill, chunk_shape)
        _set_attributes(created, variable.attrs | (_AS_BOOL if is_flag else {}))
        flags += [created] if is_flag else []
    # An unwritten chunk of flags must read as false, and xarray must not mask false as missing.
    # HDF5 keeps its fill value when the attribute goes after the variable has been laid out.
    file.sync()
    for flag in flags:
        if hasattr(type(flag), "delncattr"):
            flag.delncattr("_FillValue")
        else:
            del flag.attrs["_FillValue"]


def _add_constant(file: Any, name: str, variable: Variable, values: NDArray[Any]) -> None:
    is_text = values.dtype.kind == "U"
    values = _characters(values) if is_text else values
    created = _lay_out(file, name, variable, values.shape, is_text, None)
    if values.size:
        created[...] = values.astype(variable.stored) if variable.dtype == "bool" else values
    encoding = _AS_TEXT if is_text else _AS_BOOL if variable.dtype == "bool" else {}
    _set_attributes(created, variable.attrs | encoding)


def _add_padded(
    file: Any,
    name: str,
    variable: Variable,
    shape: tuple[int, ...],
    rows: Callable[[], Iterator[NDArray[Any]]],
) -> None:
    is_text = variable.dtype == "U"
    chunk_shape = (1, *slab_shape(shape[1:], _PADDED_CHUNK_VALUES)) if all(shape) else None
    created = _lay_out(file, name, variable, shape, is_text, chunk_shape)
    for k, row in enumerate(rows()):
        if row.size:
            values = _characters(row) if is_text else row.astype(variable.dtype, copy=False)
            created[k, *map(slice, values.shape)] = values
    _set_attributes(created, variable.attrs | (_AS_TEXT if is_text else {}))


def _characters(texts: NDArray[Any]) -> NDArray[Any]:
    """Text is stored as characters, for the reason that `_set_attributes` gives."""
    return np.char.encode(texts, "utf-8")[..., None].view("S1")


def _lay_out(
    file: Any,
    name: str,
    variable: Variable,
    shape: tuple[int, ...],
    is_text: bool,
    chunk_shape: tuple[int, ...] | None,
) -> Any:
    """Create the variable of a constant, and those of its dimensions that are new."""
    if is_text:
        characters = "character" if name == "node" else f"{name}_character"
        variable = variable._replace(dims=(*variable.dims, characters), dtype="S1")
    for dim, length in zip(variable.dims, shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, length)
    return _create(file, name, variable, variable.fill, chunk_shape)


def _create(
    file: Any, name: str, variable: Variable, fill: Any, chunk_shape: tuple[int, ...] | None = None
) -> Any:
    return file.createVariable(
        name,
        variable.stored,
        variable.dims,
        zlib=True,
        complevel=DEFLATE_LEVEL,
        shuffle=True,
        chunksizes=chunk_shape,
        fill_value=fill,
    )


def _set_attributes(owner: Any, values: Mapping[str, Any]) -> None:
    """Text gets a fixed length: variable-length strings break HDF5 in a file opened twice."""
    for name, value in values.items():
        is_text = isinstance(value, str)
        owner.setncattr(name, np.bytes_(value.encode()) if is_text else np.array([value]))
