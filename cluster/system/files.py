"""Files that survive a power cut, and that Windows lets go of.

Windows refuses to delete, rename or replace a file that anybody has open. Our own readers hold a
file only briefly, as do virus scanners, so such a refusal is waited out.
"""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeVar

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_T = TypeVar("_T")
PATIENCE_SECONDS = 60.0
_OPENING_SECONDS = 0.5  # for which a file that is being replaced cannot be opened


def sync(descriptor: int) -> None:
    """Make a file's content safe from a power cut."""
    if sys.platform == "darwin":  # where fsync leaves it in the drive's cache
        with contextlib.suppress(OSError):  # not every filesystem has this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(path: Path) -> None:
    """Make the names in a folder safe from a power cut. Windows has no way to ask for that."""
    with contextlib.suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            sync(folder)
        finally:
            os.close(folder)


def start_writing_back(descriptor: int, offset: int, length: int) -> None:
    """Have the disk start on a part of a file, where the system takes such advice."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.posix_fadvise(descriptor, offset, length, os.POSIX_FADV_DONTNEED)


def try_lock(descriptor: int) -> bool:
    """Lock a file until it is closed. Return False if another has, or raise if nobody can."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def replace(source: Path, target: Path) -> None:
    """Rename a file or a folder, also over a file that exists."""
    _patiently(lambda: source.replace(target), target if target.exists() else source)


def delete(path: Path) -> None:
    """Delete a file, if there is one."""
    _patiently(lambda: path.unlink(missing_ok=True), path)


def open_to_read(path: Path) -> BinaryIO:
    """Open a file that another process may be replacing just now."""
    deadline = time.monotonic() + _OPENING_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return path.open("rb")
        time.sleep(0.01)
    return path.open("rb")


def duplicate(source: Path, target: Path) -> None:
    """Copy a file that is never edited, so that reading the copy hinders nobody's replacing it."""
    if sys.platform != "win32":  # where a file is open under all of its names
        with contextlib.suppress(OSError):
            return os.link(source, target)
    shutil.copyfile(source, target)
    return None


def _patiently(change: Callable[[], _T], path: Path) -> _T:
    started = time.monotonic()
    while True:
        try:
            return change()
        except PermissionError as error:
            if error.errno != errno.EACCES or not os.access(path.parent, os.W_OK):
                raise  # which is about rights, and will not pass
            if (waited := time.monotonic() - started) >= PATIENCE_SECONDS:
                reason = f"{path.name} is open in a program or is read-only; close it"
                raise PermissionError(errno.EACCES, reason, str(path)) from None
            time.sleep(min(0.01 + waited / 10, 0.5))
