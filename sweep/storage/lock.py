"""One writer at a time, also on filesystems where flock fails or holds within one node only.

A writer holds two things. The system's lock, where there is one, refuses a rival at once. A
*lease* is a marker file that its holder touches every second. It is taken over at once if the
holder has died on the same host, and from another host after it has lain still for a while.
A holder that was only frozen for that long finds out before it writes again.
"""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from sweep.errors import InputError, SweepError
from sweep.signals import signals_held

_PULSE_SECONDS = 1.0
_LEASE_SECONDS = 15.0  # all contenders must agree on this, in every release


class Hold:
    """The right to write in a folder."""

    def __init__(self, lease: filelock.SoftFileLease) -> None:
        self._lease = lease
        self._confirmed = time.time()

    def confirm(self, within: float = _PULSE_SECONDS) -> None:
        """Raise unless it was still ours at most ``within`` seconds ago."""
        if 0 <= time.time() - self._confirmed < within:
            return
        if not _is_ours(self._lease):
            folder = Path(self._lease.lock_file).parent
            raise SweepError(f"{folder} was removed, or another process has taken it over")
        self._confirmed = time.time()


@contextlib.contextmanager
def exclusively(folder: Path, refusal: str, say: Callable[[str], None]) -> Iterator[Hold]:
    """Hold a folder, or raise `InputError` with ``refusal`` if somebody else does."""
    lease = filelock.SoftFileLease(
        folder / "lease",
        lease_duration=_LEASE_SECONDS,
        heartbeat_interval=_PULSE_SECONDS,
        thread_local=False,
    )
    # A lease that an interruption left half taken or half released would refuse this very process.
    stack = contextlib.ExitStack()
    try:
        with signals_held() as deliver_signals:
            try:
                folder.mkdir(exist_ok=True)
                stack.enter_context(_system_lock(folder / "lock", refusal))
                if not _acquire(lease, say, deliver_signals):
                    raise InputError(refusal)
            except OSError as error:
                raise InputError(f"cannot write to {folder} ({error.strerror})") from None
            stack.callback(lease.release)
        yield Hold(lease)
    finally:
        with signals_held():
            stack.close()


@contextlib.contextmanager
def _system_lock(path: Path, refusal: str) -> Iterator[None]:
    with path.open("ab") as file:
        with contextlib.suppress(OSError):  # the filesystem has no locks
            if not filelock.lock_descriptor(file.fileno(), blocking=False):
                raise InputError(refusal)
        try:
            yield
        finally:
            # Unlinked while held, so that nobody can hold an old lock beside a new one.
            with contextlib.suppress(OSError):
                path.unlink()


def _acquire(
    lease: filelock.SoftFileLease, say: Callable[[str], None], between_tries: Callable[[], None]
) -> bool:
    """Take the lease, unless its holder shows that it is alive."""
    marker, start, told = Path(lease.lock_file), time.monotonic(), False
    pulses: set[int] = set()
    while len(pulses) < 2 and (waited := time.monotonic() - start) < 2 * _LEASE_SECONDS:
        with contextlib.suppress(filelock.Timeout):
            lease.acquire(timeout=_PULSE_SECONDS / 4)
            return True
        between_tries()
        with contextlib.suppress(FileNotFoundError), marker.open("rb") as file:
            pulses.add(os.fstat(file.fileno()).st_mtime_ns)  # NFS may answer a stat from memory
        # A power cut can leave the marker empty, and filelock never takes over an empty one.
        if waited > 2 * _PULSE_SECONDS and len(pulses) == 1 and _is_empty(marker):
            marker.unlink(missing_ok=True)
        elif waited > 2 * _PULSE_SECONDS and not told:
            told = True
            say(f"waiting {_LEASE_SECONDS:g} s to be sure that {marker.parent} is not in use")
    return False


def _is_empty(path: Path) -> bool:
    try:
        return not path.read_bytes()
    except FileNotFoundError:
        return False


def _is_ours(lease: filelock.SoftFileLease) -> bool:
    owner = lease.owner
    return owner is not None and owner.token == lease.token
