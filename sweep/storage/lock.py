"""One writer at a time, also on filesystems where flock fails or holds within one node only.

A writer holds two things: the system's lock where there is one, which refuses a rival at once,
and a `Lease`, which works everywhere.
"""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from cluster.system import files
from sweep.errors import InputError, SweepError
from sweep.signals import signals_held
from sweep.storage.lease import PULSE_SECONDS, Lease


class Hold:
    """The right to write in a folder."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease
        self._confirmed = time.time()  # which, unlike a monotonic clock, counts a laptop's sleep

    def confirm(self, within: float = PULSE_SECONDS) -> None:
        """Raise unless it was still ours at most ``within`` seconds ago."""
        if 0 <= time.time() - self._confirmed < within:
            return
        if not self._lease.is_ours():
            folder = self._lease.marker.parent
            raise SweepError(f"{folder} was removed, or another process has taken it over")
        self._confirmed = time.time()


@contextlib.contextmanager
def exclusively(folder: Path, refusal: str, say: Callable[[str], None]) -> Iterator[Hold]:
    """Hold a folder, or raise `InputError` with ``refusal`` if somebody else does."""
    lease = Lease(folder / "lease")
    # A lease that an interruption left half taken or half released would refuse this very process.
    stack = contextlib.ExitStack()
    try:
        with signals_held() as deliver_signals:
            try:
                folder.mkdir(exist_ok=True)
                has_lock = stack.enter_context(_system_lock(folder / "lock", refusal))
                if not lease.acquire(has_lock, say, deliver_signals):
                    raise InputError(refusal)
            except OSError as error:
                raise InputError(f"cannot write to {folder} ({error.strerror})") from None
            stack.callback(lease.release)
        yield Hold(lease)
    finally:
        with signals_held():
            stack.close()


@contextlib.contextmanager
def _system_lock(path: Path, refusal: str) -> Iterator[bool]:
    """Yield whether we hold the lock, which we do unless the filesystem has none."""
    with path.open("ab") as file:
        try:
            if not files.try_lock(file.fileno()):
                raise InputError(refusal)
            # A lock on a file that its last holder has just deleted keeps nobody out.
            has_lock = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except OSError:
            has_lock = False
        try:
            yield has_lock
        finally:
            # Deleted while held, so that nobody can hold an old lock beside a new one. Windows
            # deletes only what nobody has open, which comes to the same.
            with contextlib.suppress(OSError):
                try:
                    path.unlink()
                except PermissionError:
                    file.close()
                    path.unlink()
