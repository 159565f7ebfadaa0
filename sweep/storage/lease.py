"""A claim on a folder that needs no lock from the filesystem, and no clocks that agree.

A lease is a marker file that names its holder, who touches it every second. It is taken over at
once if the holder has died on the same host, and from another host after it has lain still for a
while. A holder that was only frozen for that long finds out before it writes again.
"""

from __future__ import annotations

import contextlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cluster.system import files

PULSE_SECONDS = 1.0
_STILL_SECONDS = 15.0  # all contenders must agree on this, in every release
# Earlier releases read and write the same text, through the library filelock.
_TEXT = "filelock/2\npid={}\nhost={}\nmode=lease\ntoken={}\nduration={}\n"


class _Sighting(NamedTuple):
    text: bytes
    touched: int


class Lease:
    def __init__(self, marker: Path) -> None:
        self.marker = marker
        holder = os.getpid(), socket.gethostname(), uuid.uuid4().hex
        self._text = _TEXT.format(*holder, _STILL_SECONDS).encode(errors="replace")
        self._released = threading.Event()

    def acquire(
        self, has_lock: bool, say: Callable[[str], None], between_tries: Callable[[], None]
    ) -> bool:
        """Take the lease, unless its holder shows that it is alive.

        ``has_lock`` says that we hold the system's lock, which no holder on this host then does.
        """
        started, first, told = time.monotonic(), None, False
        while not self._create():
            if (seen := self._look()) is None:
                continue
            if first is None or first.text != seen.text:
                started, first = time.monotonic(), seen
            if seen.touched != first.touched:
                return False
            still = time.monotonic() - started
            # A power cut can leave the marker empty.
            limit = _STILL_SECONDS if seen.text else 2 * PULSE_SECONDS
            if still > limit or _has_died_here(seen.text, has_lock):
                self._remove_if(seen.text)
                continue
            if still > 2 * PULSE_SECONDS and not told:
                told = True
                say(f"waiting {limit:g} s to be sure that {self.marker.parent} is not in use")
            between_tries()
            time.sleep(PULSE_SECONDS / 10)
        threading.Thread(target=self._keep_touching, name="lease", daemon=True).start()
        return True

    def is_ours(self) -> bool:
        return (seen := self._look()) is not None and seen.text == self._text

    def release(self) -> None:
        self._released.set()
        with contextlib.suppress(OSError):
            if self.is_ours():
                files.delete(self.marker)

    def _create(self) -> bool:
        try:
            with self.marker.open("xb") as file:
                file.write(self._text)
        except FileExistsError:
            return False
        return True

    def _look(self) -> _Sighting | None:
        try:
            with files.open_to_read(self.marker) as file:  # NFS may answer a mere stat from memory
                return _Sighting(file.read(), os.fstat(file.fileno()).st_mtime_ns)
        except FileNotFoundError:
            return None

    def _remove_if(self, text: bytes) -> None:
        """Move the marker aside first, since a rival may just have put its own in that place."""
        aside = self.marker.with_name(f".{uuid.uuid4().hex}.tmp")
        with contextlib.suppress(FileNotFoundError):
            files.replace(self.marker, aside)
            if aside.read_bytes() != text:
                files.replace(aside, self.marker)
        files.delete(aside)

    def _keep_touching(self) -> None:
        while not self._released.wait(PULSE_SECONDS):
            with contextlib.suppress(OSError):
                if self.is_ours():
                    os.utime(self.marker)


def _has_died_here(text: bytes, has_lock: bool) -> bool:
    lines = text.decode(errors="replace").splitlines()
    fields = dict(line.partition("=")[::2] for line in lines)
    if fields.get("host") != socket.gethostname() or not fields.get("pid", "").isdecimal():
        return False
    import psutil

    return has_lock or not psutil.pid_exists(int(fields["pid"]))
