"""Reading and filling netCDF-4 files, which are HDF5 files, on any filesystem and in any thread.

This goes through h5py, which serialises its calls, can do without file locks, opens any path, and
moves chunks without opening them.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import h5py
import numpy as np

from cluster.system import files
from sweep.errors import InputError
from sweep.signals import signals_held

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
        reason = "it is cut short" if "truncated" in str(error) else "it is not valid netCDF-4"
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
        if fresh >= _WRITE_BEHIND_BYTES:
            files.start_writing_back(self.fileno(), self._handed_on, fresh)
            self._handed_on += fresh


class Writing(NamedTuple):
    file: Any
    keep_up: Callable[[], None]  # to be called often


@contextlib.contextmanager
def writing(path: Path, mode: str, opener: Callable[..., Any] = h5py.File) -> Iterator[Writing]:
    """Open a file whose name nobody else knows, so that it needs no lock. ``mode`` is w or r+.

    HDF5 writes through our Python, and h5py would swallow an exception raised there and leave a
    damaged file. So failures and signals wait until `Writing.keep_up` is called, or until the end.
    """
    with signals_held() as deliver_signals, _Sink(path, f"{mode[0]}+") as sink:

        def keep_up() -> None:
            sink.keep_up()
            deliver_signals()

        try:
            with opener(sink, mode) as file:
                yield Writing(file, keep_up)
        finally:
            sink.check()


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


def attribute(owner: Any, name: str) -> Any:
    """Return an attribute as plain Python, however it was stored, or None if there is none."""
    value = owner.attrs.get(name)
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.tolist()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def attributes(owner: Any) -> dict[str, Any]:
    """Return the attributes that netCDF shows."""
    return {name: attribute(owner, name) for name in owner.attrs if name not in _HIDDEN}
