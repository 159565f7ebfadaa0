"""Opening netCDF-4 files, which are HDF5 files, on any filesystem and from any thread.

All of it goes through h5py, which serialises its calls. The netCDF library does not, and it
cannot do without file locks, nor open a path that is not UTF-8.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from sweep.errors import InputError
from sweep.signals import signals_held
from sweep.spec.variables import DEFLATE_LEVEL

_File = TypeVar("_File")
_WRITE_BEHIND_BYTES = 32 << 20
_PLACEHOLDER = "This is a netCDF dimension but not a netCDF variable."
_HIDDEN = {
    *("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"),
    *("_Netcdf4Coordinates", "_Netcdf4Dimid", "_NCProperties", "_nc3_strict"),
}


def open_for_reading(opener: Callable[..., _File], path: Path) -> _File:
    """Open a file with ``h5py.File`` or ``h5netcdf.File``, locked where the filesystem can.

    The lock comes first because HDF5 wants all handles of a process to agree, and others lock.
    """
    try:
        return opener(os.fspath(path), "r")
    except OSError as error:
        if error.errno == errno.EAGAIN:
            raise InputError(f"{path} is open for writing in another program; close it") from None
    try:
        return opener(os.fspath(path), "r", locking=False)
    except OSError as error:
        if error.errno:
            raise InputError(f"cannot read {path} ({os.strerror(error.errno)})") from None
        reason = "it is cut short" if "truncated" in str(error) else "it is not sound netCDF-4"
        raise InputError(f"{path} is not a results file of schelling-sweep: {reason}") from None


class _Sink(io.FileIO):
    """A file that keeps a failure to itself. HDF5 cannot close a file that fails to write."""

    failure: OSError | None = None
    _handed_on = 0  # bytes that are on their way to the disk

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def keep_up(self) -> None:
        """Check, and have the disk start on what is written, so that the final sync is short."""
        self.check()
        fresh = os.fstat(self.fileno()).st_size - self._handed_on
        if fresh >= _WRITE_BEHIND_BYTES and sys.platform == "linux":
            with contextlib.suppress(OSError):  # it is only advice
                os.posix_fadvise(self.fileno(), self._handed_on, fresh, os.POSIX_FADV_DONTNEED)
            self._handed_on += fresh


@contextlib.contextmanager
def creating(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """A new file, and a function to call often, which raises for a failed write or a signal.

    Nobody else knows the name, so the file needs no lock. HDF5 writes through our Python, and
    h5py would swallow an exception raised there and leave a damaged file. So signals wait.
    """
    with signals_held() as deliver_signals, _Sink(path, "w+") as sink:

        def keep_up() -> None:
            sink.keep_up()
            deliver_signals()

        try:
            with h5py.File(sink, "w", track_order=True) as file:
                yield file, keep_up
        finally:
            sink.check()


class Schema:
    """Adds netCDF variables to a new file, and their dimensions when they are first named.

    To netCDF, a dimension is an HDF5 dimension scale with a number: the variable of its name,
    or else a placeholder. h5netcdf writes the same, but takes longer than a small sweep does.
    """

    def __init__(self, file: Any) -> None:
        self._file = file
        self._scales: dict[str, Any] = {}
        self.lengths: dict[str, int] = {}

    def add(
        self,
        name: str,
        dims: tuple[str, ...],
        shape: tuple[int, ...],
        dtype: str,
        fill: float | None = None,
        chunks: tuple[int, ...] | None = None,
    ) -> Any:
        """A variable that is shuffled and deflated. A coordinate must precede its users."""
        created = self._create(name, shape, dtype, fill, chunks)
        for axis, (dim, length) in enumerate(zip(dims, shape, strict=True)):
            if dim == name:
                self._add_dimension(dim, length, created, name)
            elif dim not in self._scales:
                placeholder = self._create(dim, (length,), ">f4")
                self._add_dimension(dim, length, placeholder, f"{_PLACEHOLDER}{length:10}")
            if name not in dims:  # a scale cannot have scales
                h5py.h5ds.attach_scale(created.id, self._scales[dim].id, axis)
        numbers = [list(self._scales).index(dim) for dim in dims]
        created.attrs["_Netcdf4Coordinates"] = np.array(numbers, "i4")
        if fill is not None:
            created.attrs["_FillValue"] = np.array([fill], dtype)
        return created

    def _create(
        self, name: str, shape: tuple[int, ...], dtype: str, fill: Any = None, chunks: Any = None
    ) -> Any:
        return self._file.create_dataset(
            name,
            shape,
            dtype,
            chunks=chunks or True,
            maxshape=tuple(length or None for length in shape),  # only unlimited ones may be empty
            fillvalue=fill,
            shuffle=True,
            compression=DEFLATE_LEVEL,
            track_order=True,
        )

    def _add_dimension(self, dim: str, length: int, scale: Any, title: str) -> None:
        scale.make_scale(title)
        scale.attrs["_Netcdf4Dimid"] = np.int32(len(self._scales))
        self._scales[dim], self.lengths[dim] = scale, length


def variables(file: Any) -> list[str]:
    """The names of the variables and groups."""
    return [
        name
        for name, member in file.items()
        if not str(attribute(member, "NAME")).startswith(_PLACEHOLDER)
    ]


def has_dimensions(variable: Any, scales: Sequence[Any]) -> bool:
    """Whether the variable lies along these coordinates, in this order."""
    return variable.ndim == len(scales) and all(
        h5py.h5ds.is_attached(variable.id, scale.id, axis) for axis, scale in enumerate(scales)
    )


def is_shuffled_and_deflated(variable: Any) -> bool:
    """Whether its chunks have these two filters alone, and this machine's byte order."""
    settings = variable.id.get_create_plist()
    filters = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
    ours = [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
    return filters == ours and bool(variable.dtype.isnative)


def set_attributes(owner: Any, values: Mapping[str, Any]) -> None:
    """Text gets a fixed length: variable-length strings break HDF5 in a file opened twice."""
    attrs = owner.attrs
    for name, value in values.items():
        attrs[name] = np.bytes_(value.encode()) if isinstance(value, str) else np.array([value])


def attribute(owner: Any, name: str) -> Any:
    """As plain Python, however a program chose to store it; None if there is none."""
    value = owner.attrs.get(name)
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def attributes(owner: Any) -> dict[str, Any]:
    """Those that netCDF shows."""
    return {name: attribute(owner, name) for name in owner.attrs if name not in _HIDDEN}
